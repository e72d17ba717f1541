using System.Diagnostics;

namespace RnnSdp.Core;

/// <summary>
/// A time limit that runs from when it is made. All work that is limited in time asks one of these. How much work to do is
/// decided from counts and not from measured times, so that the clock changes a result only where a deadline passes.
/// </summary>
/// <param name="Limit">The time allowed, or <see cref="Timeout.InfiniteTimeSpan"/>.</param>
/// <param name="Cancellation">The caller's own token, which ends the work with an exception.</param>
internal sealed record Deadline(TimeSpan Limit, CancellationToken Cancellation = default)
{
    /// <summary>A longer limit counts as this one, about eleven days. Timers cannot wait much longer.</summary>
    public static readonly TimeSpan Longest = TimeSpan.FromSeconds(1e6);

    private readonly long start = Stopwatch.GetTimestamp();

    /// <summary>The time allowed, which is at most <see cref="Longest"/>.</summary>
    public TimeSpan Limit { get; init; } = Limit == Timeout.InfiniteTimeSpan || Limit > Longest ? Longest : Limit;

    public TimeSpan Elapsed => Stopwatch.GetElapsedTime(start);

    /// <summary>The time until the deadline, or zero once it has passed.</summary>
    public TimeSpan TimeLeft => TimeLeftWith(TimeSpan.Zero);

    /// <exception cref="OperationCanceledException">The caller has cancelled the work.</exception>
    public bool HasPassed
    {
        get
        {
            Cancellation.ThrowIfCancellationRequested();
            return Elapsed >= Limit;
        }
    }

    /// <summary>Starts a timer whose token is cancelled when the deadline passes, or when the caller cancels.</summary>
    /// <param name="grace">How long after the deadline the token is cancelled.</param>
    public CancellationTokenSource StartTimer(TimeSpan grace = default)
    {
        var timer = CancellationTokenSource.CreateLinkedTokenSource(Cancellation);
        timer.CancelAfter(TimeLeftWith(grace));
        return timer;
    }

    private TimeSpan TimeLeftWith(TimeSpan grace)
    {
        var left = Limit + grace - Elapsed;
        return left > TimeSpan.Zero ? left : TimeSpan.Zero;
    }
}
