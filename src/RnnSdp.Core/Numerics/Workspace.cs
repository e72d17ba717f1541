using RnnSdp.Core.Witnesses;

namespace RnnSdp.Core.Numerics;

/// <summary>Holds a buffer from a <see cref="Workspace"/>.</summary>
internal interface IBorrower
{
    /// <summary>Hands the buffer over and forgets it, so that any later use throws.</summary>
    double[] GiveBack();
}

/// <summary>
/// Reuses the memory of large matrices. Left to the garbage collector, it costs as much time as all their arithmetic.
/// </summary>
internal sealed class Workspace
{
    /// <summary>Smaller arrays stay off the large object heap, and are cheap.</summary>
    private const int LeastLength = 10_000;

    private const long MostHeld = 1 << 26;

    [ThreadStatic]
    private static Workspace? current;

    private readonly Dictionary<int, Stack<double[]>> free = [];
    private readonly List<IBorrower> borrowers = [];
    private long held;

    public static double[] Take(int length, IBorrower borrower, bool isCleared)
    {
        if (length >= LeastLength && current?.Lend(length, borrower) is { } buffer)
        {
            Array.Clear(buffer, 0, isCleared ? length : 0);
            return buffer;
        }

        return isCleared ? new double[length] : GC.AllocateUninitializedArray<double>(length);
    }

    /// <summary>Makes matrices that last, even within <see cref="Run"/>.</summary>
    public static T Lasting<T>(Func<T> make) => With(null, make);

    /// <summary>The matrices that the work makes on this thread last only until it ends.</summary>
    public T Run<T>(Func<T> work)
    {
        var result = With(this, work);
        foreach (double[] buffer in borrowers.Select(borrower => borrower.GiveBack()))
        {
            free[buffer.Length].Push(buffer);
        }

        borrowers.Clear();
        return result;
    }

    private static T With<T>(Workspace? workspace, Func<T> work)
    {
        (var outer, current) = (current, workspace);
        try
        {
            return work();
        }
        finally
        {
            current = outer;
        }
    }

    private double[]? Lend(int length, IBorrower borrower)
    {
        free.TryAdd(length, []);
        if (!free[length].TryPop(out double[]? buffer) && held + length <= MostHeld)
        {
            (buffer, held) = (GC.AllocateUninitializedArray<double>(length), held + length);
        }

        borrowers.AddRange(buffer is null ? [] : [borrower]);
        return buffer;
    }
}
