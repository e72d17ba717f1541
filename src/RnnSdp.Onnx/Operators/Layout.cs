using RnnSdp.Core;
using RnnSdp.Core.Witnesses.Traces;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Operators that change a tensor's shape, or repeat or join its elements.</summary>
internal static class Layout
{
    public static Handler? Find(string type) => type switch
    {
        "Identity" => Handler.Of(call => call.Value(0), 1),
        "Dropout" => Handler.Of(Dropout, 3, "ratio", "seed"),
        "Transpose" => Handler.Of(Transpose, 1, "perm"),
        "Squeeze" => Handler.Of(Squeeze, 2, "axes"),
        "Unsqueeze" => Handler.Of(Unsqueeze, 2, "axes"),
        "Reshape" => Handler.Of(Reshape, 2, "allowzero"),
        "Flatten" => Handler.Of(Flatten, 1, "axis"),
        "Expand" => Handler.Of(Expand, 2),
        "Tile" => Handler.Of(Tile, 2),
        "Concat" => Handler.Of(Concat, OperatorTable.Many, "axis"),
        _ => null,
    };

    private static Tensor Dropout(NodeCall call) =>
        call.Has(2) && call.Count(2) != 0
            ? throw Refusal.Unsupported("It is in training mode.", "Export the model in evaluation mode.")
        : call[0];

    private static Tensor Transpose(NodeCall call)
    {
        int rank = call[0].Rank;
        int[] order = call.Ints("perm") is { } perm ? Shapes.Axes(perm, rank) : [.. Enumerable.Range(0, rank).Reverse()];
        return order.Length == rank ? call.Rearranger.Transpose(call[0], order)
            : throw Refusal.Malformed("'perm' must name every axis.");
    }

    private static Tensor Squeeze(NodeCall call)
    {
        int[] shape = call[0].Shape;

        // Without axes a free length of 1 would be dropped too. That changes the rank, which matters if anything follows.
        bool isLast = call.Interpreter.IsLast(call.Node);
        int[] axes = call.Ints(1, "axes") is { Length: > 0 } named ? Shapes.Axes(named, shape.Length)
            : [.. Enumerable.Range(0, shape.Length).Where(axis => (isLast ? shape[axis] : call.SizeOf(shape[axis]).Known) == 1)];
        return axes.All(axis => Shapes.Extent(shape[axis]) == 1)
            ? call[0].Reshape([.. shape.Where((_, axis) => !axes.Contains(axis))])
            : throw Refusal.Malformed("An axis that is squeezed does not have size 1.");
    }

    private static Tensor Unsqueeze(NodeCall call)
    {
        long[] axes = call.Ints(1, "axes") ?? throw NodeCall.Missing("axes");
        return Shapes.Axes(axes, call[0].Rank + axes.Length).Order()
            .Aggregate(call[0], (tensor, axis) => Rearranger.Insert(tensor, axis, 1));
    }

    private static Tensor Reshape(NodeCall call)
    {
        var source = call[0];
        bool keepsZero = call.Flag("allowzero");
        SymbolicInteger[] sizes = [.. call.Counts(1).Take(Limits.Rank + 1).Select((size, axis) => size != 0 || keepsZero ? size
            : axis < source.Rank ? call.SizeOf(source.Shape[axis])
            : throw Refusal.Malformed("A 0 in the shape has no axis to copy."))];
        int inferred = Array.IndexOf(sizes, -1);
        if (inferred >= 0)
        {
            sizes[inferred] = 1;
            sizes[inferred] = Quotient(Product(source.Shape.Select(call.SizeOf)), Product(sizes));
        }

        return Regroup(call, source, sizes);
    }

    private static Tensor Flatten(NodeCall call)
    {
        var source = call[0];
        long named = call.Int("axis", 1);
        int axis = named == source.Rank ? source.Rank : Shapes.Axis(named, source.Rank);
        return Regroup(
            call, source, [Product(source.Shape[..axis].Select(call.SizeOf)), Product(source.Shape[axis..].Select(call.SizeOf))]);
    }

    /// <summary>
    /// The marked axis survives within one axis, with as many elements before and after each step as there were.
    /// </summary>
    private static Tensor Regroup(NodeCall call, Tensor source, SymbolicInteger[] sizes)
    {
        if (!source.HasTime)
        {
            return source.Reshape(Shapes.From(sizes.Select(size => size.Known)));
        }

        int mark = source.Shape[source.TimeAxis], lag = AxisMarks.Lag(mark);
        long before = (long)Shapes.Size(source.Shape.AsSpan(0, source.TimeAxis)) * AxisMarks.Factors(mark).Outer;
        long after = (long)Shapes.Stride(source.Shape, source.TimeAxis) * AxisMarks.Factors(mark).Inner;
        bool mayMerge = lag == 0 && (call.Interpreter.IsProbing || call.Interpreter.Library.Edition != Edition.First);
        for (int time = 0; time < sizes.Length; time++)
        {
            int outer = Share(before, Product(sizes[..time])), inner = Share(after, Product(sizes[(time + 1)..]));
            int? kept = outer == 1 && inner == 1 ? AxisMarks.Lagged(lag)
                : mayMerge && outer > 0 && inner > 0 ? AxisMarks.Merged(outer, inner)
                : null;
            if (kept is { } marked && sizes[time] == call.SizeOf(marked))
            {
                return source.Reshape([.. sizes.Select((size, axis) => axis == time ? marked : Shapes.Dimension(size.Known))]);
            }
        }

        throw NotAStepException.Merges();

        static int Share(long whole, SymbolicInteger part) =>
            part is { IsKnown: true, Offset: > 0 } && whole % part.Offset == 0 ? (int)(whole / part.Offset) : 0;
    }

    private static SymbolicInteger Product(IEnumerable<SymbolicInteger> sizes) => sizes.Aggregate((SymbolicInteger)1, (product, size) => product * size);

    /// <summary>Of two products of sizes, each of which is a number or a multiple of the free length.</summary>
    private static SymbolicInteger Quotient(SymbolicInteger whole, SymbolicInteger part) => (whole, part) switch
    {
        ({ IsKnown: true }, { IsKnown: true, Offset: > 0 }) when whole.Offset % part.Offset == 0 => whole.Offset / part.Offset,
        ({ IsKnown: true }, { IsKnown: true }) => throw Refusal.Malformed("The new shape does not fit the tensor."),
        ({ Offset: 0 }, { IsKnown: true, Offset: > 0 }) when whole.PerLength % part.Offset == 0 =>
            new SymbolicInteger(0, (int)(whole.PerLength / part.Offset)),
        ({ Offset: 0 }, { Offset: 0, PerLength: > 0, PerStep: 0 }) when whole.PerLength % part.PerLength == 0 =>
            whole.PerLength / part.PerLength,
        _ => throw NotAStepException.UsesCount(),
    };

    private static Tensor Expand(NodeCall call)
    {
        var source = call[0];
        SymbolicInteger[] sizes = [.. call.Counts(1).Take(Limits.Rank + 1)];
        int time = source.HasTime ? source.TimeAxis + sizes.Length - source.Rank : -1;
        int mark = source.HasTime ? source.Shape[source.TimeAxis] : 0;
        int[] shape = [.. sizes.Select((size, axis) => axis == time && size == call.SizeOf(mark) ? mark : call.Dimension(size))];
        return call.Rearranger.Broadcast(source, Shapes.Broadcast(source.Shape, shape));
    }

    private static Tensor Tile(NodeCall call)
    {
        var tiled = call[0];
        var repeats = call.Counts(1);
        if (repeats.Length != tiled.Rank)
        {
            throw Refusal.Malformed("'repeats' must have one entry for each axis.");
        }

        foreach (var (axis, times) in repeats.Index().Where(repeat => repeat.Item != 1))
        {
            int size = Shapes.Extent(tiled.Shape[axis]);
            tiled = size == 1 ? call.Rearranger.Broadcast(tiled, Shapes.With(tiled.Shape, axis, call.Dimension(times)))
                : call.Rearranger.Select(tiled, axis, Shapes.Dimension(checked(size * times.Known)), k => k % size);
        }

        return tiled;
    }

    private static Tensor Concat(NodeCall call)
    {
        var (parts, axis) = (call.Tensors(), Shapes.Axis(call.Int("axis"), call[0].Rank));
        return Caches.Join(call, parts, axis) ?? call.Rearranger.Concat(parts, axis);
    }
}
