namespace RnnSdp.Onnx.Values;

/// <summary>Moves elements between tensors without computing anything.</summary>
internal sealed class Rearranger(ReadingBudget budget)
{
    /// <summary>A tensor whose elements are their own positions, to see where a move takes each.</summary>
    public Tensor Numbered(int[] shape)
    {
        var positions = new SymbolicInteger[Reserve(shape)];
        for (int i = 0; i < positions.Length; i++)
        {
            positions[i] = i;
        }

        return new(DataType.Int64, shape, positions);
    }

    /// <summary>Permutes the axes: axis k of the result is axis order[k] of the source.</summary>
    public Tensor Transpose(Tensor source, int[] order)
    {
        int[] shape = Array.ConvertAll(order, axis => source.Shape[axis]);
        int[] strides = Array.ConvertAll(order, axis => Shapes.Stride(source.Shape, axis));
        return Arrange(source, shape, (axis, k) => k * strides[axis]);
    }

    public Tensor Broadcast(Tensor source, int[] shape)
    {
        if (!Shapes.Broadcast(source.Shape, shape).SequenceEqual(shape))
        {
            throw Shapes.Mismatch(source.Shape, shape);
        }

        int[] padded = [.. Enumerable.Repeat(1, shape.Length - source.Rank), .. source.Shape];

        // A stride of 0 repeats the one entry of an axis that is stretched.
        int[] strides = [.. padded.Select((size, axis) => size == 1 ? 0 : Shapes.Stride(padded, axis))];
        if (Shapes.Size(shape) == source.Size)
        {
            return source.Reshape(shape);
        }

        return Arrange(source, shape, (axis, k) => k * strides[axis]);
    }

    /// <summary>The tensor with <paramref name="count"/> entries along an axis; entry k is the source's entry pick(k).</summary>
    public Tensor Select(Tensor source, int axis, int count, Func<int, int> pick)
    {
        // This throws for the time axis, whose entries are not stored.
        Shapes.Extent(source.Shape[axis]);
        int[] strides = [.. source.Shape.Select((_, each) => Shapes.Stride(source.Shape, each))];
        return Arrange(source, Shapes.With(source.Shape, axis, count), SourceOffset);

        int SourceOffset(int along, int k)
        {
            int entry = along == axis ? pick(k) : k;
            return entry * strides[along];
        }
    }

    /// <summary>One entry along an axis, without that axis.</summary>
    public Tensor At(Tensor source, int axis, int index) =>
        Select(source, axis, 1, _ => index).Reshape([.. source.Shape[..axis], .. source.Shape[(axis + 1)..]]);

    /// <summary>Joins tensors along an existing axis.</summary>
    public Tensor Concat(IReadOnlyList<Tensor> parts, int axis)
    {
        RequireJoinable(parts, axis);
        var first = parts[0];
        if (parts.Count == 1)
        {
            return first;
        }

        long joinedExtent = parts.Sum(part => (long)Shapes.Extent(part.Shape[axis]));
        int[] shape = Shapes.With(first.Shape, axis, Shapes.Dimension(joinedExtent));
        int size = Reserve(shape);

        // The result has one block for each index of the earlier axes, and each block holds a run from every part.
        int blocks = size == 0 ? 0 : Shapes.Size(shape.AsSpan(0, axis));
        budget.ChargeWork((long)blocks * parts.Count);
        return new(first.Type, shape, JoinElements(parts, blocks, size)) { IsFinal = parts.Any(part => part.IsFinal) };
    }

    /// <summary>Joins tensors along a new axis.</summary>
    public Tensor Stack(IReadOnlyList<Tensor> parts, long newAxis)
    {
        int axis = Shapes.Axis(newAxis, parts[0].Rank + 1);
        return Concat([.. parts.Select(part => Insert(part, newAxis, 1))], axis);
    }

    /// <summary>The same elements with a new axis of size 1, or a new time axis.</summary>
    public static Tensor Insert(Tensor source, long newAxis, int size)
    {
        int axis = Shapes.Axis(newAxis, source.Rank + 1);
        return source.Reshape([.. source.Shape[..axis], size, .. source.Shape[axis..]]);
    }

    /// <summary>The parts must have one type, and the same sizes along all other axes.</summary>
    private static void RequireJoinable(IReadOnlyList<Tensor> parts, int axis)
    {
        var first = parts[0];
        foreach (var part in parts)
        {
            if (part.Rank != first.Rank || !Shapes.With(part.Shape, axis, 0).SequenceEqual(Shapes.With(first.Shape, axis, 0)))
            {
                throw Shapes.Mismatch(first.Shape, part.Shape);
            }

            if (part.Type != first.Type)
            {
                throw Refusal.Malformed($"Tensors of the types {first.Type} and {part.Type} are joined.");
            }
        }
    }

    /// <summary>
    /// Cuts each part into so many equal blocks, and joins the first blocks of all parts, then the second, and so on.
    /// </summary>
    private static T[] Interleave<T>(T[][] parts, int blocks, int size)
    {
        var joined = new T[size];
        int filled = 0;
        for (int block = 0; block < blocks; block++)
        {
            foreach (var part in parts)
            {
                int run = part.Length / blocks;
                Array.Copy(part, block * run, joined, filled, run);
                filled += run;
            }
        }

        return joined;
    }

    /// <summary>Interleaves the parts' elements, in a representation that holds them all.</summary>
    private Array JoinElements(IReadOnlyList<Tensor> parts, int blocks, int size)
    {
        if (parts.Any(part => part.IsVariable))
        {
            return Interleave([.. parts.Select(part => part.Maps(budget))], blocks, size);
        }

        if (parts.All(part => part.Data is SymbolicInteger[]))
        {
            return Interleave([.. parts.Select(part => part.IntegerValues)], blocks, size);
        }

        return Interleave([.. parts.Select(part => part.RealConstants)], blocks, size);
    }

    /// <summary>Charges the budget for a tensor of this shape, and returns its number of elements.</summary>
    private int Reserve(int[] shape)
    {
        int size = Shapes.Size(shape);
        budget.ChargeElements(size);
        return size;
    }

    /// <summary>The element at (k₀, k₁, …) is the source's element number Σ offset(axis, k_axis).</summary>
    private Tensor Arrange(Tensor source, int[] shape, Func<int, int, int> offset)
    {
        int size = Reserve(shape);
        var positions = new int[size];
        if (size == 0)
        {
            return source.Take(shape, positions);
        }

        // The table grows from the last axis to the first. Its first run holds the positions within the later axes, and each
        // entry of the next axis gets a shifted copy of that run. Entry 0 overwrites the run itself, so it comes last.
        int run = 1;
        for (int axis = shape.Length - 1; axis >= 0; axis--)
        {
            int entries = Shapes.Stored(shape[axis]);
            for (int k = entries - 1; k >= 0; k--)
            {
                int shift = offset(axis, k);
                for (int i = 0; i < run; i++)
                {
                    positions[(k * run) + i] = positions[i] + shift;
                }
            }

            run *= entries;
        }

        return source.Take(shape, positions);
    }
}
