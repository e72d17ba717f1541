using System.Diagnostics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// The time limit in two parts. Once it has passed, the solver turns what it has into a proof. If that overruns too, the
/// token stops it.
/// </summary>
internal sealed class TimeBudget : IDisposable
{
    private readonly long start = Stopwatch.GetTimestamp();
    private readonly SolverOptions options;
    private readonly CancellationTokenSource overrun;

    public TimeBudget(SolverOptions options, CancellationToken cancellation)
    {
        this.options = options;
        overrun = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        if (options.TimeLimit < TimeSpan.FromDays(10))
        {
            overrun.CancelAfter(options.TimeLimit + options.Grace);
        }
    }

    public CancellationToken Token => overrun.Token;

    /// <summary>Whether the solver has ever been told that the time is up, so that its result depends on the clock.</summary>
    public bool WasHit { get; private set; }

    /// <param name="secondsToFinish">What making a proof would take. Up to a third of the limit is set aside for it.</param>
    public bool HasPassed(double secondsToFinish = 0)
    {
        double limit = options.TimeLimit.TotalSeconds;
        double reserve = Math.Clamp(secondsToFinish - options.Grace.TotalSeconds, 0, limit / 3);
        if (overrun.IsCancellationRequested || Stopwatch.GetElapsedTime(start).TotalSeconds >= limit - reserve)
        {
            WasHit = true;
        }

        return WasHit;
    }

    public void Dispose() => overrun.Dispose();
}
