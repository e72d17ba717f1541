using System.Diagnostics;

namespace RnnSdp.Core.Witnesses;

/// <summary>The last resort that ends a search. Counts of steps end it first, so that timing changes no result.</summary>
internal sealed class Deadline(TimeSpan limit, CancellationToken cancellation)
{
    private readonly long start = Stopwatch.GetTimestamp();

    /// <summary>Throws if the search was cancelled.</summary>
    public bool HasPassed
    {
        get
        {
            cancellation.ThrowIfCancellationRequested();
            return limit != Timeout.InfiniteTimeSpan && Stopwatch.GetElapsedTime(start) >= limit;
        }
    }
}
