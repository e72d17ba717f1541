namespace RnnSdp.Core.Numerics;

/// <summary>Holds a buffer from a <see cref="Workspace"/>.</summary>
internal interface IBorrower
{
    /// <summary>Hands the buffer over and forgets it, so that any later use throws.</summary>
    double[] GiveBack();
}

/// <summary>
/// A pool for the memory of large matrices. Left to the garbage collector, that memory costs as much time as all the arithmetic.
/// A matrix that is made within <see cref="Run"/> borrows its buffer, and loses it when that call ends. A result that must
/// outlive the call is made within <see cref="Unpooled"/>. One workspace serves one thread at a time.
/// </summary>
internal sealed class Workspace
{
    /// <summary>Smaller arrays stay off the large object heap, and are cheap.</summary>
    private const int MinPooledLength = 10_000;

    /// <summary>The most doubles (512 MiB) that a pool keeps. Further buffers are left to the garbage collector.</summary>
    private const long MaxTotalLength = 1 << 26;

    /// <summary>The workspace whose <see cref="Run"/> this thread is in, or null if buffers are not pooled now.</summary>
    [ThreadStatic]
    private static Workspace? current;

    private readonly Dictionary<int, Stack<double[]>> freeByLength = [];
    private readonly List<IBorrower> borrowers = [];

    /// <summary>The summed length of all buffers of this pool, whether free or lent.</summary>
    private long totalLength;

    /// <summary>A buffer from this thread's current workspace if it can lend one, and otherwise a new array.</summary>
    public static double[] Take(int length, IBorrower borrower, bool isCleared)
    {
        double[]? buffer = length >= MinPooledLength ? current?.Lend(length, borrower) : null;
        if (buffer is null)
        {
            return isCleared ? new double[length] : GC.AllocateUninitializedArray<double>(length);
        }

        if (isCleared)
        {
            Array.Clear(buffer);
        }

        return buffer;
    }

    /// <summary>Runs a function with pooling off, so that its matrices outlive an enclosing <see cref="Run"/>.</summary>
    public static T Unpooled<T>(Func<T> make) => RunIn(null, make);

    /// <summary>Runs a function with pooling on. The matrices that it makes on this thread must not be used afterwards.</summary>
    public T Run<T>(Func<T> work)
    {
        var result = RunIn(this, work);
        foreach (var borrower in borrowers)
        {
            double[] buffer = borrower.GiveBack();
            freeByLength[buffer.Length].Push(buffer);
        }

        borrowers.Clear();
        return result;
    }

    private static T RunIn<T>(Workspace? workspace, Func<T> work)
    {
        var outer = current;
        current = workspace;
        try
        {
            return work();
        }
        finally
        {
            current = outer;
        }
    }

    /// <summary>Lends a free buffer or a new one. Returns null if none is free and the pool may not grow.</summary>
    private double[]? Lend(int length, IBorrower borrower)
    {
        freeByLength.TryAdd(length, []);
        if (!freeByLength[length].TryPop(out double[]? buffer))
        {
            if (totalLength + length > MaxTotalLength)
            {
                return null;
            }

            buffer = GC.AllocateUninitializedArray<double>(length);
            totalLength += length;
        }

        borrowers.Add(borrower);
        return buffer;
    }
}
