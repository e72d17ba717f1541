using System.Diagnostics;

namespace RnnSdp.Core.Solving;

/// <summary>
/// The time limit in two parts. Once it has passed, the solver turns what it has into a proof. If that overruns too, the
/// token stops it.
/// </summary>
internal sealed class Deadline : IDisposable
{
    private static readonly TimeSpan LeastGrace = TimeSpan.FromSeconds(10);

    private readonly long start = Stopwatch.GetTimestamp();
    private readonly TimeSpan limit;
    private readonly CancellationTokenSource overrun;

    public Deadline(TimeSpan limit, CancellationToken cancellation)
    {
        this.limit = limit;
        overrun = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        if (limit < TimeSpan.FromDays(10))
        {
            overrun.CancelAfter((1.25 * limit) + LeastGrace);
        }
    }

    public CancellationToken Token => overrun.Token;

    /// <summary>Whether the solver has ever been told that the time is up, so that its result depends on the clock.</summary>
    public bool WasHit { get; private set; }

    public bool HasPassed() => WasHit |= Stopwatch.GetElapsedTime(start) >= limit;

    public void Dispose() => overrun.Dispose();
}
