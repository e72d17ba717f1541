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
    /// <exception cref="NotAStepException">The axis is marked, so the operator would mix different steps.</exception>
    public static int Extent(int size)
    {
        if (size < 0)
        {
            throw NotAStepException.MixesSteps();
        }

        return size;
    }

    /// <summary>The axis that is marked as growing with time, or −1.</summary>
    public static int MarkedAxis(ReadOnlySpan<int> shape) => shape.IndexOfAnyInRange(int.MinValue, Time);

    /// <summary>Checks a size that the file gives for an axis.</summary>
    public static int Dimension(long size)
    {
        if (size < 0)
        {
            throw Refusal.Malformed("A shape has a negative size.");
        }

        if (size > Limits.Elements)
        {
            throw TooLarge();
        }

        return (int)size;
    }

    /// <summary>
    /// A shape from the sizes in the file. Of too many axes, it keeps one more than the limit, so that <see cref="Size"/> refuses
    /// the rank.
    /// </summary>
    public static int[] From(IEnumerable<long> sizes) => [.. sizes.Take(Limits.Rank + 1).Select(Dimension)];

    /// <summary>The elements that are stored. It checks the limits, so that the strides of a shape cannot overflow.</summary>
    public static int Size(ReadOnlySpan<int> shape)
    {
        if (shape.Length > Limits.Rank)
        {
            throw Refusal.OverLimit("The rank of a tensor", Limits.Rank);
        }

        bool hasSeveralMarkedAxes = MarkedAxis(shape) != shape.LastIndexOfAnyInRange(int.MinValue, Time);
        if (hasSeveralMarkedAxes)
        {
            throw NotAStepException.MixesSteps();
        }

        long size = 1;
        foreach (int axis in shape)
        {
            // An empty axis counts as 1 here, since the other axes of an empty tensor still have strides.
            size *= Math.Max(Stored(axis), 1);
            if (size > Limits.Elements)
            {
                throw TooLarge();
            }
        }

        return shape.Contains(0) ? 0 : (int)size;
    }

    /// <summary>The distance, in stored elements, between neighbours along an axis.</summary>
    public static int Stride(int[] shape, int axis) => Size(shape.AsSpan(axis + 1));

    /// <summary>Where along an axis an element lies.</summary>
    public static int Coordinate(int[] shape, int axis, int element) => element / Stride(shape, axis) % Stored(shape[axis]);

    /// <summary>Resolves an axis that may count from the end, as −1 does for the last.</summary>
    public static int Axis(long axis, int rank)
    {
        if (axis < -rank || axis >= rank)
        {
            throw Refusal.Malformed($"Axis {axis} does not exist in a tensor of rank {rank}.");
        }

        return (int)(axis < 0 ? axis + rank : axis);
    }

    /// <summary>Resolves several axes, which must be distinct.</summary>
    public static int[] Axes(IEnumerable<long> axes, int rank)
    {
        int[] resolved = [.. axes.Select(axis => Axis(axis, rank))];
        if (resolved.Distinct().Count() != resolved.Length)
        {
            throw Refusal.Malformed("An axis is named twice.");
        }

        return resolved;
    }

    /// <summary>A copy of a shape with another size along one axis.</summary>
    public static int[] With(int[] shape, int axis, int size) => [.. shape[..axis], size, .. shape[(axis + 1)..]];

    /// <summary>The common shape by NumPy's rule: axes are matched from the end, and a size of 1 is stretched.</summary>
    public static int[] Broadcast(int[] a, int[] b)
    {
        var result = new int[Math.Max(a.Length, b.Length)];
        for (int fromEnd = 1; fromEnd <= result.Length; fromEnd++)
        {
            int sizeA = fromEnd <= a.Length ? a[^fromEnd] : 1;
            int sizeB = fromEnd <= b.Length ? b[^fromEnd] : 1;
            if (sizeA == sizeB || sizeB == 1)
            {
                result[^fromEnd] = sizeA;
            }
            else if (sizeA == 1)
            {
                result[^fromEnd] = sizeB;
            }
            else if (sizeA == Time || sizeB == Time)
            {
                throw new NotAStepException("it treats the steps differently") { IsStretched = true };
            }
            else
            {
                throw Mismatch(a, b);
            }
        }

        return result;
    }

    /// <summary>The error for two shapes that do not fit. If one has a time axis, the whole window may still fit.</summary>
    public static Exception Mismatch(int[] a, int[] b)
    {
        if (MarkedAxis(a) >= 0 || MarkedAxis(b) >= 0)
        {
            return new NotAStepException("it treats the steps differently");
        }

        return Refusal.Malformed($"The shapes [{string.Join(", ", a)}] and [{string.Join(", ", b)}] do not fit.");
    }

    private static ModelException TooLarge() => Refusal.OverLimit("The number of elements in a tensor", Limits.Elements);
}
