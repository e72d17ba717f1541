using RnnSdp.Core.Traces.Checker;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// Decides from counts, before any work is done, whether the runs can be proven at all, and in the time allowed. The times come
/// from <see cref="WorkEstimate"/>.
/// </summary>
internal sealed class SizeAndTimeCheck
{
    /// <summary>
    /// Work is refused only if its estimate is this many times the limit. On the real models that were timed, the estimates were
    /// within a factor of 1.5 of the measured times.
    /// </summary>
    public const double Margin = 2;

    /// <summary>
    /// The part of the time after screening that a suggested number of runs fills. The rest is for the witness and for slower
    /// machines.
    /// </summary>
    private const double SuggestedShare = 0.4;

    /// <summary>
    /// Work that takes less than this many seconds is tried whatever the limit, since no one waits long for it.
    /// </summary>
    private const double ShortWork = 1;

    private readonly int runCount;
    private readonly int provenCount;

    // These two times are in seconds of one core, and for all runs.
    private readonly double screeningSeconds;
    private readonly double provingSeconds;

    public SizeAndTimeCheck(RunSet set, int provenCount, CancellationToken cancellation)
    {
        runCount = set.Runs.Count;
        this.provenCount = provenCount;
        foreach (int[] alike in set.RunsOfOneShape())
        {
            cancellation.ThrowIfCancellationRequested();
            var run = set.Runs[alike[0]];
            bool isQuick = set.TakesQuickPass(run);
            if (!isQuick && !set.FitsTightPass(run))
            {
                TooWide = Math.Max(set.WidestLayerOf(run), set.SolverPlanOf(run).Width);
                return;
            }

            screeningSeconds += alike.Length * WorkEstimate.Screening(set, run, alike.Length);
            double secondsPerRun = isQuick ? WorkEstimate.QuickPass(set, run) : WorkEstimate.TightPass(set, run);
            provingSeconds += alike.Length * secondsPerRun;
        }
    }

    /// <summary>The width of a layer that neither pass can take, if there is one.</summary>
    public int? TooWide { get; }

    /// <summary>About the time that screening and proving take on this machine, in seconds.</summary>
    public double Seconds => SecondsFor(provenCount);

    /// <summary>Whether work of this many seconds clearly cannot be done within a limit.</summary>
    public static bool IsHopeless(double seconds, TimeSpan limit) => seconds > Math.Max(ShortWork, Margin * limit.TotalSeconds);

    /// <summary>The outcome for runs that are not worth beginning; null if they are.</summary>
    public TraceOutcome? Refusal(TimeSpan limit)
    {
        if (TooWide is { } width)
        {
            string detail = $"One layer has {width} signals and slopes, and the limit is {RunSet.MaxWidth}.";
            return new(StopReason.TooLarge, null) { Detail = detail };
        }

        if (IsHopeless(Seconds, limit))
        {
            // The work is not begun, so no part of it is done, and no slowdown has been seen.
            return new(StopReason.TimeLimit, null) { Overrun = new("the proof", null, Seconds, RunsThatFit(limit, 1)) };
        }

        return null;
    }

    /// <summary>How many runs can be proven comfortably within a limit. It is below the number that is proven now.</summary>
    /// <param name="limit">The time limit.</param>
    /// <param name="slowdown">How many times slower than its estimate the work is known to be.</param>
    public int RunsThatFit(TimeSpan limit, double slowdown)
    {
        double afterScreening = (limit.TotalSeconds / slowdown) - SecondsFor(0);
        double perRun = WorkEstimate.OnThisMachine(provingSeconds, runCount) / runCount;
        int runs = (int)Math.Clamp(SuggestedShare * afterScreening / perRun, 0, provenCount - 1);
        return SecondsFor(runs) * slowdown < limit.TotalSeconds ? runs : 0;
    }

    /// <summary>The seconds on this machine for screening all runs, and then proving so many of them.</summary>
    private double SecondsFor(int proven) =>
        WorkEstimate.OnThisMachine(screeningSeconds, runCount)
        + WorkEstimate.OnThisMachine(provingSeconds * proven / runCount, proven);
}
