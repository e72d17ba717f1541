namespace RnnSdp.Core.Numerics;

/// <summary>
/// Memory for a copy of some columns of a product's right factor. In a large matrix each row lies on a memory page of its own,
/// and many vectors straddle two cache lines. The kernel reads a compact, aligned copy about a third faster.
/// </summary>
internal static unsafe class StripBuffer
{
    private const int CacheLineBytes = 64;

    [ThreadStatic]
    private static double[]? buffer;

    /// <summary>This thread's buffer, which begins at a cache line. It never moves, and it lasts until the next call.</summary>
    public static double* Take(int length)
    {
        int needed = length + (CacheLineBytes / sizeof(double));
        if (buffer is null || buffer.Length < needed)
        {
            buffer = GC.AllocateUninitializedArray<double>(needed, pinned: true);
        }

        fixed (double* start = buffer)
        {
            // The address is rounded up to a multiple of the line's size. It stays valid, because the array is pinned.
            return (double*)(((nint)start + CacheLineBytes - 1) & -CacheLineBytes);
        }
    }
}
