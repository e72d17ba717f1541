using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Sums, means, norms and extremes along axes. Each works on groups: a group holds the elements that differ only along those
/// axes, as a row of a matrix does along axis 1.
/// </summary>
internal static class Reductions
{
    /// <summary>The position of the tensor that each of these operators works on.</summary>
    private const int Data = 0;

    private static readonly string[] ReduceAttributes = ["axes", "keepdims", "noop_with_empty_axes"];

    public static Handler? Find(string type) => type switch
    {
        "ReduceSum" => OfAnyType(Sum, (a, b) => a + b),
        "ReduceMean" => OfReals((call, terms) => Mean(call.Circuit, terms)),
        "ReduceProd" => OfAnyType((circuit, terms) => JoinPairwise(terms, circuit.Multiply), (a, b) => a * b),
        "ReduceMax" => OfAnyType(Max, SymbolicInteger.Max),
        "ReduceMin" => OfAnyType((circuit, terms) => JoinPairwise(terms, circuit.Min), SymbolicInteger.Min),
        "ReduceLogSumExp" => OfReals(LogSumExp),
        "ReduceLogSum" => OfReals(LogSum),
        "ReduceSumSquare" => OfReals(SumOfSquares),
        "ReduceL1" => OfReals(L1Norm),
        "ReduceL2" => OfReals(L2Norm),
        "GlobalAveragePool" => Handler.Layer(call => GlobalPool(call, Mean), 1),
        "GlobalMaxPool" => Handler.Layer(call => GlobalPool(call, Max), 1),
        "CumSum" => Handler.Of(CumSum, 2, "exclusive", "reverse"),
        _ => null,
    };

    public static Affine Sum(Circuit circuit, Affine[] terms) => circuit.Combine([.. terms.Select(_ => (Interval)1)], terms);

    public static Affine Max(Circuit circuit, Affine[] terms) => JoinPairwise(terms, circuit.Max);

    public static Affine Mean(Circuit circuit, Affine[] terms) => circuit.Scale((Interval)1 / terms.Length, Sum(circuit, terms));

    public static Affine L1Norm(NodeCall call, Affine[] terms) =>
        Sum(call.Circuit, Array.ConvertAll(terms, term => Arithmetic.Abs(call.Circuit, term)));

    public static Affine L2Norm(NodeCall call, Affine[] terms)
    {
        // A device may round the squares and their sum to the node's type.
        var sumOfSquares = call.Rounding.Sum(() => SumOfSquares(call, terms), inType: 2);
        if (!sumOfSquares.IsConstant)
        {
            return call.Rounding.Result(call.Functions.Power(sumOfSquares, 0.5));
        }

        // The enclosure of a sum of squares may extend below zero, where the root is not defined.
        var root = sumOfSquares.Bias.Intersect(new(0, double.PositiveInfinity)).Sqrt();
        return call.Rounding.Result(Affine.Constant(root));
    }

    /// <summary>Replaces each group by as many other values, as a softmax does.</summary>
    public static Tensor Along(NodeCall call, Tensor source, int[] axes, Func<Affine[], Affine[]> function)
    {
        var maps = call.Maps(source);
        var result = new Affine[maps.Length];
        foreach (int[] group in Groups(call, source, axes))
        {
            var values = function(Array.ConvertAll(group, i => maps[i]));
            for (int k = 0; k < group.Length; k++)
            {
                result[group[k]] = values[k];
            }
        }

        return Tensor.Of(source.Type, source.Shape, result);
    }

    /// <summary>The positions of each group's elements. The groups come in the row-major order of the other axes.</summary>
    private static IEnumerable<int[]> Groups(NodeCall call, Tensor source, int[] axes)
    {
        int groupSize = Shapes.Size(Array.ConvertAll(axes, axis => Shapes.Extent(source.Shape[axis])));
        if (groupSize == 0)
        {
            throw Refusal.Unsupported("It works along an axis of size 0.");
        }

        // Once these axes are moved to the end, the elements of a group are adjacent.
        call.Budget.ChargeObjects(source.Size);
        var positions = call.Rearranger.Numbered(source.Shape);
        var otherAxes = Enumerable.Range(0, source.Rank).Except(axes);
        var moved = call.Rearranger.Transpose(positions, [.. otherAxes, .. axes]);
        return moved.IntegerValues.Select(position => (int)position.Offset).Chunk(groupSize);
    }

    private static Affine LogSumExp(NodeCall call, Affine[] terms) =>
        call.Rounding.Softmax(Softmaxes.LogSumExp(call.Circuit, terms), terms.Length);

    private static Affine LogSum(NodeCall call, Affine[] terms)
    {
        var sum = call.Rounding.Sum(() => Sum(call.Circuit, terms));
        return call.Rounding.Function(call.Functions.Log(sum));
    }

    private static Affine SumOfSquares(NodeCall call, Affine[] terms) =>
        Sum(call.Circuit, Array.ConvertAll(terms, term => call.Functions.Power(term, 2)));

    /// <summary>Joins terms in a balanced tree, so that n terms make about log₂ n layers of units and not n.</summary>
    private static Affine JoinPairwise(Affine[] terms, Func<Affine, Affine, Affine> join)
    {
        if (terms.Length == 1)
        {
            return terms[0];
        }

        int half = terms.Length / 2;
        return join(JoinPairwise(terms[..half], join), JoinPairwise(terms[half..], join));
    }

    /// <summary>A reduction of real numbers or of integers. The integers of a group are joined two at a time.</summary>
    private static Handler OfAnyType(Func<Circuit, Affine[], Affine> onReals, IntegerOperation onIntegers) =>
        Handler.Of(call => Reduce(call, onReals, onIntegers), 2, ReduceAttributes);

    private static Handler OfReals(Func<NodeCall, Affine[], Affine> onReals) =>
        Handler.Of(call => ReduceRealsOnly(call, onReals), 2, ReduceAttributes);

    private static Tensor ReduceRealsOnly(NodeCall call, Func<NodeCall, Affine[], Affine> onReals)
    {
        if (!call.Input(Data).IsFloat)
        {
            throw Refusal.Unsupported("It is read for real numbers only.");
        }

        // A tensor of a real type holds integers only if it was cast from a length or a step number.
        return Reduce(call, (_, terms) => onReals(call, terms), onIntegers: (_, _) => throw NotAStepException.UsesLengthOrStep());
    }

    private static Tensor Reduce(NodeCall call, Func<Circuit, Affine[], Affine> onReals, IntegerOperation onIntegers)
    {
        var data = call.Input(Data);
        int[] axes = ReducedAxes(call, data.Rank);
        int[] shape = ReducedShape(data.Shape, axes, call.Flag("keepdims", true));
        if (data.Data is not SymbolicInteger[] integers)
        {
            return ReduceGroups(call, data, axes, shape, onReals);
        }

        var results = new List<SymbolicInteger>();
        foreach (int[] group in Groups(call, data, axes))
        {
            var result = integers[group[0]];
            for (int k = 1; k < group.Length; k++)
            {
                result = onIntegers(result, integers[group[k]]);
            }

            results.Add(Arithmetic.Wrap(result, data.Type));
        }

        return new(data.Type, shape, results.ToArray());
    }

    /// <summary>A node that names no axes reduces all of them, or none if noop_with_empty_axes is set.</summary>
    private static int[] ReducedAxes(NodeCall call, int rank)
    {
        if (call.KnownInputOrAttribute(1, "axes") is { Length: > 0 } named)
        {
            return Shapes.Axes(named, rank);
        }

        return call.Flag("noop_with_empty_axes") ? [] : [.. Enumerable.Range(0, rank)];
    }

    private static int[] ReducedShape(int[] shape, int[] axes, bool keepsAxes)
    {
        var reduced = new List<int>();
        for (int axis = 0; axis < shape.Length; axis++)
        {
            if (!axes.Contains(axis))
            {
                reduced.Add(shape[axis]);
            }
            else if (keepsAxes)
            {
                reduced.Add(1);
            }
        }

        return [.. reduced];
    }

    private static Tensor ReduceGroups(
        NodeCall call, Tensor data, int[] axes, int[] shape, Func<Circuit, Affine[], Affine> reduce)
    {
        var maps = call.Maps(data);
        int[][] groups = [.. Groups(call, data, axes)];
        return call.Build(data.Type, shape, g => reduce(call.Circuit, Array.ConvertAll(groups[g], i => maps[i])));
    }

    /// <summary>Reduces all axes after batch and channel.</summary>
    private static Tensor GlobalPool(NodeCall call, Func<Circuit, Affine[], Affine> reduce)
    {
        var x = call.Input(Data);
        if (x.Rank < 3)
        {
            throw Refusal.Malformed("Its input needs a batch axis, a channel axis and at least one more.");
        }

        int[] axes = [.. Enumerable.Range(2, x.Rank - 2)];
        return ReduceGroups(call, x, axes, ReducedShape(x.Shape, axes, keepsAxes: true), reduce);
    }

    private static Tensor CumSum(NodeCall call)
    {
        var x = call.Input(Data);
        bool isExclusive = call.Flag("exclusive");
        bool isReversed = call.Flag("reverse");
        if (x.Data is SymbolicInteger[] integers)
        {
            var totals = RunningTotals(call, integers, 0, (a, b) => a + b, isExclusive, isReversed);
            return x with { Data = Array.ConvertAll(totals, total => Arithmetic.Wrap(total, x.Type)) };
        }

        var sums = RunningTotals(call, call.Maps(x), Affine.Zero, call.Circuit.Add, isExclusive, isReversed);
        return Tensor.Of(x.Type, x.Shape, sums);
    }

    /// <summary>
    /// The running totals of a CumSum's elements along its axis. An exclusive total leaves out its own element.
    /// </summary>
    private static T[] RunningTotals<T>(NodeCall call, T[] values, T zero, Func<T, T, T> add, bool isExclusive, bool isReversed)
    {
        var x = call.Input(Data);
        int axis = Shapes.Axis(call.IntegerInput(1).Known, x.Rank);
        var totals = new T[values.Length];
        foreach (int[] group in Groups(call, x, [axis]))
        {
            if (isReversed)
            {
                Array.Reverse(group);
            }

            var before = zero;
            foreach (int i in group)
            {
                var after = add(before, values[i]);
                totals[i] = isExclusive ? before : after;
                before = after;
            }
        }

        return totals;
    }
}
