namespace RnnSdp.Onnx.Values;

/// <summary>
/// Shapes are arrays of sizes, in row-major order. The size <see cref="Time"/> marks the time axis, of which one symbolic
/// step is stored that stands for every step. <see cref="AxisMarks"/> has the other negative sizes.
/// </summary>
internal static class Shapes
{
    public const int Time = -1;

    /// <summary>The entries that are stored along an axis.</summary>
    public static int Stored(int size) => size < 0 ? AxisMarks.Stored(size) : size;

    /// <summary>The size of an axis that an operator is about to work along.</summary>
    public static int Extent(int size) => size < 0 ? throw NotAStepException.MixesSteps() : size;

    /// <summary>The axis that is marked, or −1.</summary>
    public static int MarkedAxis(ReadOnlySpan<int> shape) => shape.IndexOfAnyInRange(int.MinValue, Time);

    public static int Dimension(long size) =>
        size < 0 ? throw Refusal.Malformed("A shape has a negative size.")
        : size > Limits.Elements ? throw TooLarge()
        : (int)size;

    public static int[] From(IEnumerable<long> sizes) => [.. sizes.Take(Limits.Rank + 1).Select(Dimension)];

    /// <summary>The elements that are stored. It checks the limits, so that the strides of a shape cannot overflow.</summary>
    public static int Size(ReadOnlySpan<int> shape)
    {
        if (shape.Length > Limits.Rank)
        {
            throw Refusal.OverLimit("The rank of a tensor", Limits.Rank);
        }

        if (MarkedAxis(shape) != shape.LastIndexOfAnyInRange(int.MinValue, Time))
        {
            throw NotAStepException.MixesSteps();
        }

        long size = 1;
        foreach (int axis in shape)
        {
            size *= Math.Max(Stored(axis), 1);
            if (size > Limits.Elements)
            {
                throw TooLarge();
            }
        }

        return shape.Contains(0) ? 0 : (int)size;
    }

    public static int Stride(int[] shape, int axis) => Size(shape.AsSpan(axis + 1));

    /// <summary>Where along an axis an element lies.</summary>
    public static int Coordinate(int[] shape, int axis, int element) => element / Stride(shape, axis) % Stored(shape[axis]);

    /// <summary>An axis that may count from the end.</summary>
    public static int Axis(long axis, int rank) =>
        axis >= -rank && axis < rank ? (int)(axis < 0 ? axis + rank : axis)
        : throw Refusal.Malformed($"Axis {axis} does not exist in a tensor of rank {rank}.");

    public static int[] Axes(IEnumerable<long> axes, int rank)
    {
        int[] resolved = [.. axes.Select(axis => Axis(axis, rank))];
        return resolved.Distinct().Count() == resolved.Length ? resolved : throw Refusal.Malformed("An axis is named twice.");
    }

    public static int[] With(int[] shape, int axis, int size) => [.. shape[..axis], size, .. shape[(axis + 1)..]];

    public static int[] Broadcast(int[] a, int[] b)
    {
        var result = new int[Math.Max(a.Length, b.Length)];
        for (int back = 1; back <= result.Length; back++)
        {
            int x = back <= a.Length ? a[^back] : 1, y = back <= b.Length ? b[^back] : 1;
            result[^back] = x == y || y == 1 ? x : x == 1 ? y
                : x == Time || y == Time ? throw new NotAStepException("it treats the steps differently") { IsStretched = true }
                : throw Mismatch(a, b);
        }

        return result;
    }

    /// <summary>For two shapes that do not fit. If one has a time axis, the written-out window may fit yet.</summary>
    public static Exception Mismatch(int[] a, int[] b) => MarkedAxis(a) >= 0 || MarkedAxis(b) >= 0
        ? new NotAStepException("it treats the steps differently")
        : Refusal.Malformed($"The shapes [{string.Join(", ", a)}] and [{string.Join(", ", b)}] do not fit.");

    private static ModelException TooLarge() => Refusal.OverLimit("The number of elements in a tensor", Limits.Elements);
}
