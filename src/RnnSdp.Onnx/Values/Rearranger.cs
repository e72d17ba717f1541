using RnnSdp.Core.Networks;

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
        int[] strides = [.. padded.Select((size, axis) => size == 1 ? 0 : Shapes.Stride(padded, axis))];
        return Shapes.Size(shape) == source.Size ? source.Reshape(shape) : Arrange(source, shape, (axis, k) => k * strides[axis]);
    }

    /// <summary>The tensor with <paramref name="count"/> entries along an axis; entry k is the source's entry pick(k).</summary>
    public Tensor Select(Tensor source, int axis, int count, Func<int, int> pick)
    {
        Shapes.Extent(source.Shape[axis]);
        int[] strides = [.. source.Shape.Select((_, a) => Shapes.Stride(source.Shape, a))];
        return Arrange(source, Shapes.With(source.Shape, axis, count), (a, k) => (a == axis ? pick(k) : k) * strides[a]);
    }

    /// <summary>One entry along an axis, without that axis.</summary>
    public Tensor At(Tensor source, int axis, int index) =>
        Select(source, axis, 1, _ => index).Reshape([.. source.Shape[..axis], .. source.Shape[(axis + 1)..]]);

    public Tensor Concat(IReadOnlyList<Tensor> parts, int axis)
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

        if (parts.Count == 1)
        {
            return first;
        }

        int[] shape = Shapes.With(first.Shape, axis, Shapes.Dimension(parts.Sum(part => (long)Shapes.Extent(part.Shape[axis]))));
        int size = Reserve(shape), blocks = size == 0 ? 0 : Shapes.Size(shape.AsSpan(0, axis));
        budget.Work((long)blocks * parts.Count);
        Array data = parts.Any(part => part.IsVariable) ? Interleave<Affine>([.. parts.Select(p => p.Maps(budget))], blocks, size)
            : parts.All(part => part.Data is SymbolicInteger[]) ? Interleave<SymbolicInteger>([.. parts.Select(p => p.Counts)], blocks, size)
            : Interleave([.. parts.Select(p => p.Numbers)], blocks, size);
        return new(first.Type, shape, data) { IsFinal = parts.Any(part => part.IsFinal) };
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

    private static T[] Interleave<T>(T[][] parts, int blocks, int size)
    {
        var joined = new T[size];
        for (int block = 0, filled = 0; block < blocks; block++)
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

    private int Reserve(int[] shape)
    {
        int size = Shapes.Size(shape);
        budget.Elements(size);
        return size;
    }

    /// <summary>The element at (k₀, k₁, …) is the source's element number Σ offset(axis, k_axis).</summary>
    private Tensor Arrange(Tensor source, int[] shape, Func<int, int, int> offset)
    {
        int size = Reserve(shape);
        var positions = new int[size];
        for (int axis = shape.Length - 1, run = 1; axis >= 0 && size > 0; run *= Shapes.Stored(shape[axis--]))
        {
            // The first run holds the positions within the later axes, so it is changed last.
            for (int k = Shapes.Stored(shape[axis]) - 1; k >= 0; k--)
            {
                int shift = offset(axis, k);
                for (int i = 0; i < run; i++)
                {
                    positions[(k * run) + i] = positions[i] + shift;
                }
            }
        }

        return source.Take(shape, positions);
    }
}
