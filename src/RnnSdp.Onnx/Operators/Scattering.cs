using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Operators that pick or place single elements by constant positions.</summary>
internal static class Scattering
{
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
    private static Tensor GatherElements(NodeCall call) => call[0].Take(call[1].Shape, ElementPositions(call));

    /// <summary>What PyTorch writes for <c>scatter</c>, and for an assignment to one entry of an axis.</summary>
    private static Tensor ScatterElements(NodeCall call)
    {
        if (!call[2].Shape.SequenceEqual(call[1].Shape))
        {
            throw Shapes.Mismatch(call[1].Shape, call[2].Shape);
        }

        return Overwrite(call, ElementPositions(call));
    }

    /// <summary>
    /// For each index in input 1, the element of input 0 that lies there along the axis, and in line with it otherwise.
    /// </summary>
    private static int[] ElementPositions(NodeCall call)
    {
        var (source, indices, shape) = (call[0], call.Counts(1), call[1].Shape);
        int axis = Shapes.Axis(call.Int("axis", 0), source.Rank);
        if (shape.Length != source.Rank
            || shape.Index().Any(size => Shapes.Extent(source.Shape[size.Index]) < size.Item && size.Index != axis))
        {
            throw Shapes.Mismatch(source.Shape, shape);
        }

        call.Budget.Work((long)indices.Length * shape.Length * shape.Length);
        return [.. Enumerable.Range(0, indices.Length).Select(Position)];

        int Position(int element) =>
            Enumerable.Range(0, shape.Length).Sum(a => Shapes.Stride(source.Shape, a) * Coordinate(element, a));

        int Coordinate(int element, int a) =>
            a == axis ? Indexing.Position(indices[element].Known, source.Shape[a]) : Shapes.Coordinate(shape, a, element);
    }

    /// <summary>Input 0, with each element of input 2 written to its target.</summary>
    private static Tensor Overwrite(NodeCall call, IEnumerable<int> targets)
    {
        if (call.String("reduction", "none") is not "none" and var reduction)
        {
            throw NodeCall.Unknown("reduction", reduction);
        }

        Tensor data = call[0], updates = call[2];
        var both = call.Rearranger.Concat([data.Reshape(data.Size), updates.Reshape(updates.Size)], 0);
        call.Budget.Elements(data.Size);
        int[] positions = [.. Enumerable.Range(0, data.Size)];
        foreach (var (update, target) in targets.Index())
        {
            if (positions[target] >= data.Size)
            {
                throw Refusal.Malformed("It writes one element twice.");
            }

            positions[target] = data.Size + update;
        }

        return both.Take(data.Shape, positions);
    }

    private static Tensor GatherND(NodeCall call)
    {
        var (source, indices) = (call[0], call.Counts(1));
        if (call.Int("batch_dims", 0) != 0 || call[1].Shape is not [.. var outer, > 0 and int depth] || depth > source.Rank)
        {
            throw Refusal.Unsupported("Its indices do not fit its input, or it has batch_dims.");
        }

        int[] starts =
            [.. indices.Chunk(depth).Select(index => Start(source, index) / Math.Max(Shapes.Stride(source.Shape, depth - 1), 1))];
        var rows = source.Reshape([Shapes.Size(source.Shape.AsSpan(0, depth)), .. source.Shape[depth..]]);
        return call.Rearranger.Select(rows, 0, starts.Length, k => starts[k]).Reshape([.. outer, .. source.Shape[depth..]]);
    }

    /// <summary>As in the mask of a causal attention.</summary>
    private static Tensor Trilu(NodeCall call)
    {
        var source = call[0];
        if (source.Shape is not [.., var height, var width])
        {
            throw Refusal.Malformed("Its input must have two axes or more.");
        }

        var (rows, columns, isUpper) = (Shapes.Extent(height), Shapes.Extent(width), call.Flag("upper", true));
        long diagonal = call.Has(1) ? call.Count(1).Known : 0;
        var zero = source.IsFloat
            ? new(source.Type, [1], new Core.Numerics.Interval[1])
            : Tensor.Scalar(source.Type, 0).Reshape(1);
        bool IsKept(int i) =>
            (i % columns) - (i / columns % rows) is var offset && (isUpper ? offset >= diagonal : offset <= diagonal);
        return call.Rearranger.Concat([source.Reshape(source.Size), zero], 0)
            .Take(source.Shape, [.. Enumerable.Range(0, source.Size).Select(i => IsKept(i) ? i : source.Size)]);
    }

    private static int Start(Tensor data, SymbolicInteger[] index) => index.Index()
        .Sum(at => Indexing.Position(at.Item.Known, Shapes.Extent(data.Shape[at.Index])) * Shapes.Stride(data.Shape, at.Index));

    /// <summary>What PyTorch writes for an assignment to a slice.</summary>
    private static Tensor ScatterND(NodeCall call)
    {
        Tensor data = call[0], updates = call[2];
        var indices = call.Counts(1);
        if (call[1].Shape is not [.. var outer, > 0 and int depth] || depth > data.Rank
            || !updates.Shape.SequenceEqual([.. outer, .. data.Shape[depth..]]))
        {
            throw Shapes.Mismatch(data.Shape, updates.Shape);
        }

        int run = Shapes.Stride(data.Shape, depth - 1);
        return Overwrite(call, indices.Chunk(depth).SelectMany(index => Enumerable.Range(Start(data, index), run)));
    }
}
