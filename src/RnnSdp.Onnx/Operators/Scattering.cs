using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Operators that pick or place single elements by constant indices. A position is an element's number in row-major order.
/// </summary>
internal static class Scattering
{
    // These are the numbers of the inputs of the gathers and scatters.
    private const int Data = 0;
    private const int Indices = 1;
    private const int Updates = 2;

    public static Handler? Find(string type) => type switch
    {
        "ScatterND" => Handler.Of(ScatterND, 3, "reduction"),
        "ScatterElements" => Handler.Of(ScatterElements, 3, "axis", "reduction"),
        "GatherElements" => Handler.Of(GatherElements, 2, "axis"),
        "GatherND" => Handler.Of(GatherND, 2, "batch_dims"),
        "Trilu" => Handler.Of(Trilu, 2, "upper"),
        _ => null,
    };

    /// <summary>What PyTorch writes for <c>gather</c>.</summary>
    private static Tensor GatherElements(NodeCall call) =>
        call.Input(Data).Take(call.Input(Indices).Shape, ElementPositions(call));

    /// <summary>What PyTorch writes for <c>scatter</c>, and for an assignment to one entry of an axis.</summary>
    private static Tensor ScatterElements(NodeCall call)
    {
        var updates = call.Input(Updates);
        var indices = call.Input(Indices);
        if (!updates.Shape.SequenceEqual(indices.Shape))
        {
            throw Shapes.Mismatch(indices.Shape, updates.Shape);
        }

        return Overwrite(call, ElementPositions(call));
    }

    /// <summary>
    /// The position in the data that each index names. An index gives the coordinate along the node's axis, and its own place
    /// gives the others: for axis 0, indices[i, j] names data[indices[i, j], j].
    /// </summary>
    private static int[] ElementPositions(NodeCall call)
    {
        var data = call.Input(Data);
        var indices = call.IntegersInput(Indices);
        int[] indexShape = call.Input(Indices).Shape;
        int axis = Shapes.Axis(call.Int("axis", 0), data.Rank);
        RequireIndicesFit(data.Shape, indexShape, axis);

        // Each index visits every axis, and finding that axis's stride walks the shape again.
        call.Budget.ChargeWork((long)indices.Length * data.Rank * data.Rank);
        var positions = new int[indices.Length];
        for (int element = 0; element < positions.Length; element++)
        {
            for (int a = 0; a < data.Rank; a++)
            {
                int coordinate = a == axis
                    ? Indexing.Position(indices[element].Known, data.Shape[a])
                    : Shapes.Coordinate(indexShape, a, element);
                positions[element] += Shapes.Stride(data.Shape, a) * coordinate;
            }
        }

        return positions;
    }

    private static void RequireIndicesFit(int[] dataShape, int[] indexShape, int axis)
    {
        if (indexShape.Length != dataShape.Length)
        {
            throw Shapes.Mismatch(dataShape, indexShape);
        }

        for (int a = 0; a < dataShape.Length; a++)
        {
            // Extent refuses a marked axis, so it is called for the node's own axis too.
            int size = Shapes.Extent(dataShape[a]);
            if (a != axis && indexShape[a] > size)
            {
                throw Shapes.Mismatch(dataShape, indexShape);
            }
        }
    }

    /// <summary>The data, with each element of the updates written to its target position.</summary>
    private static Tensor Overwrite(NodeCall call, IEnumerable<int> targets)
    {
        string reduction = call.String("reduction", "none");
        if (reduction != "none")
        {
            throw NodeCall.Unknown("reduction", reduction);
        }

        // The data and then the updates go into one vector, from which each result is taken by its position.
        var data = call.Input(Data);
        var updates = call.Input(Updates);
        var both = call.Rearranger.Concat([data.Reshape(data.Size), updates.Reshape(updates.Size)], 0);
        call.Budget.ChargeElements(data.Size);
        int[] positions = [.. Enumerable.Range(0, data.Size)];
        int nextUpdate = data.Size;
        foreach (int target in targets)
        {
            if (positions[target] >= data.Size)
            {
                throw Refusal.Malformed("It writes one element twice.");
            }

            positions[target] = nextUpdate;
            nextUpdate++;
        }

        return both.Take(data.Shape, positions);
    }

    /// <summary>The last axis of the indices holds tuples of coordinates. Each tuple picks one slice of the data.</summary>
    private static Tensor GatherND(NodeCall call)
    {
        var data = call.Input(Data);
        var indices = call.IntegersInput(Indices);
        if (call.Int("batch_dims", 0) != 0 || !HoldsTuples(call.Input(Indices), data))
        {
            throw Refusal.Unsupported("Its indices do not fit its input, or it has batch_dims.");
        }

        int[] indexShape = call.Input(Indices).Shape;
        int tupleLength = indexShape[^1];
        int[] sliceShape = data.Shape[tupleLength..];

        // A slice's start divided by its size is its number. An empty slice has the size 0, which must not become a divisor.
        int divisor = Math.Max(Shapes.Size(sliceShape), 1);
        int[] picked = [.. indices.Chunk(tupleLength).Select(tuple => SliceStart(data, tuple) / divisor)];
        var slices = data.Reshape([Shapes.Size(data.Shape.AsSpan(0, tupleLength)), .. sliceShape]);
        return call.Rearranger.Select(slices, 0, picked.Length, k => picked[k]).Reshape([.. indexShape[..^1], .. sliceShape]);
    }

    /// <summary>What PyTorch writes for an assignment to a slice. The indices are those of <see cref="GatherND"/>.</summary>
    private static Tensor ScatterND(NodeCall call)
    {
        var data = call.Input(Data);
        var updates = call.Input(Updates);
        var indices = call.IntegersInput(Indices);
        if (!HoldsTuples(call.Input(Indices), data))
        {
            throw Shapes.Mismatch(data.Shape, updates.Shape);
        }

        int[] indexShape = call.Input(Indices).Shape;
        int tupleLength = indexShape[^1];
        int[] sliceShape = data.Shape[tupleLength..];
        if (!updates.Shape.SequenceEqual([.. indexShape[..^1], .. sliceShape]))
        {
            throw Shapes.Mismatch(data.Shape, updates.Shape);
        }

        int sliceSize = Shapes.Size(sliceShape);
        var targets = indices.Chunk(tupleLength).SelectMany(tuple => Enumerable.Range(SliceStart(data, tuple), sliceSize));
        return Overwrite(call, targets);
    }

    /// <summary>Whether the last axis of the indices can hold coordinates along the first axes of the data.</summary>
    private static bool HoldsTuples(Tensor indices, Tensor data) =>
        indices.Rank > 0 && indices.Shape[^1] > 0 && indices.Shape[^1] <= data.Rank;

    /// <summary>The position of the first element of the slice at these coordinates.</summary>
    private static int SliceStart(Tensor data, SymbolicInteger[] tuple)
    {
        int start = 0;
        for (int axis = 0; axis < tuple.Length; axis++)
        {
            int coordinate = Indexing.Position(tuple[axis].Known, Shapes.Extent(data.Shape[axis]));
            start += coordinate * Shapes.Stride(data.Shape, axis);
        }

        return start;
    }

    /// <summary>
    /// Keeps each matrix above or below its k-th diagonal and zeroes the rest, as a causal attention's mask does.
    /// </summary>
    private static Tensor Trilu(NodeCall call)
    {
        const int K = 1;
        var input = call.Input(Data);
        if (input.Rank < 2)
        {
            throw Refusal.Malformed("Its input must have two axes or more.");
        }

        int rows = Shapes.Extent(input.Shape[^2]);
        int columns = Shapes.Extent(input.Shape[^1]);
        bool isUpper = call.Flag("upper", true);
        long k = call.Has(K) ? call.IntegerInput(K).Known : 0;

        // A zero is appended to the elements, and every position that is not kept takes it.
        // Tensor.Scalar holds only integers, so a zero of real type is made from an interval.
        var zero = input.IsFloat ? new(input.Type, [1], new Interval[1]) : Tensor.Scalar(input.Type, 0).Reshape(1);
        var withZero = call.Rearranger.Concat([input.Reshape(input.Size), zero], 0);
        var positions = new int[input.Size];
        for (int i = 0; i < positions.Length; i++)
        {
            int column = i % columns;
            int row = i / columns % rows;
            bool isKept = isUpper ? column - row >= k : column - row <= k;
            positions[i] = isKept ? i : input.Size;
        }

        return withZero.Take(input.Shape, positions);
    }
}
