namespace RnnSdp.Core.Traces.Solver;

/// <summary>Counts the steps that one phase of the work has taken, and reports them. Any thread may call it.</summary>
/// <param name="name">What messages call the phase.</param>
/// <param name="totalSteps">The steps that it is expected to take.</param>
/// <param name="report">Is given the progress after each call.</param>
internal sealed class PhaseProgress(string name, long totalSteps, Action<SolverProgress>? report)
{
    public const string Screening = "the screening";
    public const string QuickPass = "the quick pass";
    public const string TightPass = "the tight pass";
    public const string RadiusSearch = "the search for a radius";

    /// <summary>The tight pass may walk a run several times, so a phase is never shown as complete while it lasts.</summary>
    private const double AlmostDone = 0.99;

    /// <summary>Measures the time since the phase began. The phase has no limit of its own.</summary>
    private readonly Deadline clock = new(Timeout.InfiniteTimeSpan);

    private long steps;

    public string Name => name;

    /// <summary>The part that is done, from 0 to 1.</summary>
    public double Done => Math.Min(AlmostDone, (double)Interlocked.Read(ref steps) / Math.Max(1, totalSteps));

    /// <summary>The seconds that the whole phase takes at its pace so far; 0 before its first step.</summary>
    public double ProjectedSeconds => Done > 0 ? clock.Elapsed.TotalSeconds / Done : 0;

    public void Advance(long count)
    {
        Interlocked.Add(ref steps, count);
        report?.Invoke(new Snapshot(name, Done));
    }

    /// <summary>The overrun if the time limit ends this phase now. Its pace so far shows how long it would take.</summary>
    public Overrun Overrun(TimeSpan timeLimit)
    {
        double needed = timeLimit.TotalSeconds + (ProjectedSeconds * (1 - Done));

        // The number of runs that would fit is left at 0. Where there is no bound, the caller gets it from SizeAndTimeCheck.
        return new(name, Done, needed, 0);
    }

    private sealed record Snapshot(string Phase, double Done) : SolverProgress
    {
        public override string Describe() => $"{(int)(100 * Done)}% of {Phase}";
    }
}
