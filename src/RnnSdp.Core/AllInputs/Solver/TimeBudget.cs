namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// The solver's <see cref="Deadline"/>, in two parts. Once the limit has passed, the solver turns what it has into a proof. If
/// that takes longer than the grace period, the token stops it.
/// </summary>
internal sealed class TimeBudget : IDisposable
{
    private readonly Deadline deadline;
    private readonly TimeSpan grace;
    private readonly CancellationTokenSource timer;

    public TimeBudget(SolverOptions options, CancellationToken cancellation)
    {
        deadline = new Deadline(options.TimeLimit, cancellation);
        grace = options.Grace;
        timer = deadline.StartTimer(grace);
    }

    /// <summary>It is cancelled when the grace period ends, or when the caller cancels.</summary>
    public CancellationToken Token => timer.Token;

    /// <summary>Whether the solver has ever been told that the time is up, so that its result depends on the clock.</summary>
    public bool WasHit { get; private set; }

    /// <summary>Whether the solver should stop improving its multipliers. Once this is true, it stays true.</summary>
    /// <param name="secondsToFinish">What making a proof would take. What the grace period cannot hold is set aside.</param>
    public bool HasPassed(double secondsToFinish = 0)
    {
        double largestReserve = deadline.Limit.TotalSeconds / SolverTuning.TimeReserveDivisor;
        double reserve = Math.Clamp(secondsToFinish - grace.TotalSeconds, 0, largestReserve);
        if (timer.IsCancellationRequested || deadline.TimeLeft.TotalSeconds <= reserve)
        {
            WasHit = true;
        }

        return WasHit;
    }

    public void Dispose() => timer.Dispose();
}
