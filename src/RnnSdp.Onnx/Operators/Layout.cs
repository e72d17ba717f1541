using RnnSdp.Core;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Operators that change a tensor's shape, or repeat or join its elements.</summary>
internal static class Layout
{
    /// <summary>The position of the tensor that each of these operators works on.</summary>
    private const int Data = 0;

    public static Handler? Find(string type) => type switch
    {
        "Identity" => Handler.Of(call => call.Value(Data), 1),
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

    /// <summary>A copy of an input that holds a shape. One entry beyond the highest rank is enough to have it refused.</summary>
    public static SymbolicInteger[] ShapeInput(NodeCall call, int index) => [.. call.IntegersInput(index).Take(Limits.Rank + 1)];

    /// <summary>The number of elements that a shape stands for, over all steps.</summary>
    public static SymbolicInteger ElementCount(NodeCall call, int[] shape) => Product(shape.Select(call.SizeOf));

    /// <summary>Outside training, Dropout hands its input on unchanged.</summary>
    private static Tensor Dropout(NodeCall call)
    {
        const int TrainingMode = 2;
        if (call.Has(TrainingMode) && call.IntegerInput(TrainingMode) != 0)
        {
            throw Refusal.Unsupported("It is in training mode.", "Export the model in evaluation mode.");
        }

        return call.Input(Data);
    }

    private static Tensor Transpose(NodeCall call)
    {
        var data = call.Input(Data);
        int[] order = call.Ints("perm") is { } perm
            ? Shapes.Axes(perm, data.Rank)
            : [.. Enumerable.Range(0, data.Rank).Reverse()];
        if (order.Length != data.Rank)
        {
            throw Refusal.Malformed("'perm' must name every axis.");
        }

        return call.Rearranger.Transpose(data, order);
    }

    private static Tensor Squeeze(NodeCall call)
    {
        var data = call.Input(Data);
        long[] named = call.KnownInputOrAttribute(1, "axes") ?? [];
        int[] axes = named.Length > 0 ? Shapes.Axes(named, data.Rank) : AxesOfSizeOne(call, data.Shape);
        if (axes.Any(axis => Shapes.Extent(data.Shape[axis]) != 1))
        {
            throw Refusal.Malformed("An axis that is squeezed does not have size 1.");
        }

        return data.Reshape([.. data.Shape.Where((_, axis) => !axes.Contains(axis))]);
    }

    /// <summary>
    /// The axes that a Squeeze drops if it names none. A free length of 1 would be dropped too. That changes the rank, which
    /// matters if any node follows, so every size must then be known.
    /// </summary>
    private static int[] AxesOfSizeOne(NodeCall call, int[] shape)
    {
        bool isLast = call.Interpreter.IsLast(call.Node);
        var axes = new List<int>();
        for (int axis = 0; axis < shape.Length; axis++)
        {
            // In a last node a mark is taken as it is. It is negative, so its axis is kept.
            long size = isLast ? shape[axis] : call.SizeOf(shape[axis]).Known;
            if (size == 1)
            {
                axes.Add(axis);
            }
        }

        return [.. axes];
    }

    private static Tensor Unsqueeze(NodeCall call)
    {
        long[] axes = call.KnownInputOrAttribute(1, "axes") ?? throw NodeCall.Missing("axes");
        var data = call.Input(Data);

        // The axes are positions in the result, so they are inserted in ascending order.
        foreach (int axis in Shapes.Axes(axes, data.Rank + axes.Length).Order())
        {
            data = Rearranger.Insert(data, axis, 1);
        }

        return data;
    }

    /// <summary>In the new shape, a 0 copies the old size unless allowzero is set, and a −1 takes whatever is left.</summary>
    private static Tensor Reshape(NodeCall call)
    {
        var data = call.Input(Data);
        bool allowsZero = call.Flag("allowzero");
        var shape = ShapeInput(call, 1);
        for (int axis = 0; axis < shape.Length; axis++)
        {
            if (shape[axis] != 0 || allowsZero)
            {
                continue;
            }

            if (axis >= data.Rank)
            {
                throw Refusal.Malformed("A 0 in the shape has no axis to copy.");
            }

            shape[axis] = call.SizeOf(data.Shape[axis]);
        }

        int inferred = Array.IndexOf(shape, -1);
        if (inferred >= 0)
        {
            var otherSizes = shape.Where((_, axis) => axis != inferred);
            shape[inferred] = Quotient(ElementCount(call, data.Shape), Product(otherSizes));
        }

        return ReshapeTo(call, data, shape);
    }

    private static Tensor Flatten(NodeCall call)
    {
        var input = call.Input(Data);
        long named = call.Int("axis", 1);

        // The axis says where the shape is cut in two, so it may also lie just after the last one.
        int axis = named == input.Rank ? input.Rank : Shapes.Axis(named, input.Rank);
        var rows = ElementCount(call, input.Shape[..axis]);
        var columns = ElementCount(call, input.Shape[axis..]);
        return ReshapeTo(call, input, [rows, columns]);
    }

    /// <summary>
    /// Gives a tensor new sizes. A marked axis must end up within one axis, with as many elements before and after each step as
    /// there were. That axis may take in fixed factors from its neighbours, as [2, T, 3] becomes [2·T, 3]. Each new axis is tried
    /// in turn as that axis. <see cref="AxisMarks"/> defines the outer and inner factors.
    /// </summary>
    private static Tensor ReshapeTo(NodeCall call, Tensor source, SymbolicInteger[] sizes)
    {
        if (!source.HasTime)
        {
            return source.Reshape(Shapes.From(sizes.Select(size => size.Known)));
        }

        int mark = source.Shape[source.TimeAxis];
        long elementsBefore = (long)Shapes.Size(source.Shape.AsSpan(0, source.TimeAxis)) * AxisMarks.Factors(mark).Outer;
        long elementsAfter = (long)Shapes.Stride(source.Shape, source.TimeAxis) * AxisMarks.Factors(mark).Inner;
        for (int candidate = 0; candidate < sizes.Length; candidate++)
        {
            int outer = RemainingFactor(elementsBefore, Product(sizes[..candidate]));
            int inner = RemainingFactor(elementsAfter, Product(sizes[(candidate + 1)..]));
            if (MarkFor(call, AxisMarks.Lag(mark), outer, inner) is { } newMark && sizes[candidate] == call.SizeOf(newMark))
            {
                int[] shape = [.. sizes.Select((size, axis) => axis == candidate ? newMark : Shapes.Dimension(size.Known))];
                return source.Reshape(shape);
            }
        }

        throw NotAStepException.Merges();
    }

    /// <summary>whole / part, or 0 if the part is not a known divisor.</summary>
    private static int RemainingFactor(long whole, SymbolicInteger part)
    {
        bool divides = part is { IsKnown: true, Offset: > 0 } && whole % part.Offset == 0;
        return divides ? (int)(whole / part.Offset) : 0;
    }

    /// <summary>The mark of an axis that holds the time axis between these two factors. Null if there can be none.</summary>
    private static int? MarkFor(NodeCall call, int lag, int outer, int inner)
    {
        if (outer == 1 && inner == 1)
        {
            return AxisMarks.Lagged(lag);
        }

        // The first edition did not merge the time axis with others, and its certificates are checked by its own rules.
        bool mayMerge = lag == 0 && (call.Interpreter.IsProbing || call.Interpreter.Cache.Edition != Edition.First);
        return mayMerge && outer > 0 && inner > 0 ? AxisMarks.Merged(outer, inner) : null;
    }

    private static SymbolicInteger Product(IEnumerable<SymbolicInteger> sizes) =>
        sizes.Aggregate((SymbolicInteger)1, (product, size) => product * size);

    /// <summary>The quotient of two products of sizes, each of which is a number or a multiple of the free length T.</summary>
    private static SymbolicInteger Quotient(SymbolicInteger whole, SymbolicInteger part)
    {
        if (whole.IsKnown && part.IsKnown)
        {
            if (part.Offset <= 0 || whole.Offset % part.Offset != 0)
            {
                throw Refusal.Malformed("The new shape does not fit the tensor.");
            }

            return whole.Offset / part.Offset;
        }

        // a·T / b = (a / b)·T.
        if (whole.Offset == 0 && part is { IsKnown: true, Offset: > 0 } && whole.PerLength % part.Offset == 0)
        {
            return new SymbolicInteger(0, (int)(whole.PerLength / part.Offset));
        }

        // a·T / (b·T) = a / b.
        if (whole.Offset == 0 && part is { Offset: 0, PerLength: > 0, PerStep: 0 } && whole.PerLength % part.PerLength == 0)
        {
            return whole.PerLength / part.PerLength;
        }

        throw NotAStepException.UsesLengthOrStep();
    }

    private static Tensor Expand(NodeCall call)
    {
        var input = call.Input(Data);
        var sizes = ShapeInput(call, 1);

        // Broadcasting aligns the axes from the right. A marked axis that is expanded to its own size keeps its mark.
        int markedAxis = input.HasTime ? input.TimeAxis + sizes.Length - input.Rank : -1;
        int[] shape = new int[sizes.Length];
        for (int axis = 0; axis < shape.Length; axis++)
        {
            bool keepsMark = axis == markedAxis && sizes[axis] == call.SizeOf(input.Shape[input.TimeAxis]);
            shape[axis] = keepsMark ? input.Shape[input.TimeAxis] : call.Dimension(sizes[axis]);
        }

        return call.Rearranger.Broadcast(input, Shapes.Broadcast(input.Shape, shape));
    }

    private static Tensor Tile(NodeCall call)
    {
        var tiled = call.Input(Data);
        var repeats = call.IntegersInput(1);
        if (repeats.Length != tiled.Rank)
        {
            throw Refusal.Malformed("'repeats' must have one entry for each axis.");
        }

        for (int axis = 0; axis < repeats.Length; axis++)
        {
            if (repeats[axis] != 1)
            {
                tiled = TileAxis(call, tiled, axis, repeats[axis]);
            }
        }

        return tiled;
    }

    private static Tensor TileAxis(NodeCall call, Tensor source, int axis, SymbolicInteger times)
    {
        // A single entry may also be repeated by the free length, which makes a time axis.
        int size = Shapes.Extent(source.Shape[axis]);
        if (size == 1)
        {
            return call.Rearranger.Broadcast(source, Shapes.With(source.Shape, axis, call.Dimension(times)));
        }

        return call.Rearranger.Select(source, axis, Shapes.Dimension(checked(size * times.Known)), k => k % size);
    }

    private static Tensor Concat(NodeCall call)
    {
        var inputs = call.AllInputs();
        int axis = Shapes.Axis(call.Int("axis"), inputs[0].Rank);
        return Caches.Join(call, inputs, axis) ?? call.Rearranger.Concat(inputs, axis);
    }
}
