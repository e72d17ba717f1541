using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Sums, means and extremes along axes.</summary>
internal static class Reductions
{
    public static Handler? Find(string type) => type switch
    {
        "ReduceSum" => Reduction(Sum, (a, b) => a + b),
        "ReduceMean" => OfReals((call, terms) => Mean(call.Circuit, terms)),
        "ReduceProd" => Reduction((circuit, terms) => Tree(terms, circuit.Multiply), (a, b) => a * b),
        "ReduceMax" => Reduction(Max, SymbolicInteger.Max),
        "ReduceMin" => Reduction((circuit, terms) => Tree(terms, circuit.Min), SymbolicInteger.Min),
        "ReduceLogSumExp" => OfReals((call, terms) => Softmaxes.LogSumExp(call.Circuit, terms)),
        "ReduceLogSum" => OfReals((call, terms) => call.Functions.Log(Sum(call.Circuit, terms))),
        "ReduceSumSquare" => OfReals(SumOfSquares),
        "ReduceL1" => OfReals(SumOfSizes),
        "ReduceL2" => OfReals(Norm),
        "GlobalAveragePool" => Handler.Layer(call => Pool(call, Mean), 1),
        "GlobalMaxPool" => Handler.Layer(call => Pool(call, Max), 1),
        "CumSum" => Handler.Of(CumSum, 2, "exclusive", "reverse"),
        _ => null,
    };

    public static Affine Sum(Circuit circuit, Affine[] terms) => circuit.Combine([.. terms.Select(_ => (Interval)1)], terms);

    public static Affine Max(Circuit circuit, Affine[] terms) => Tree(terms, circuit.Max);

    public static Affine Mean(Circuit circuit, Affine[] terms) => circuit.Scale((Interval)1 / terms.Length, Sum(circuit, terms));

    public static Affine SumOfSizes(NodeCall call, Affine[] terms) =>
        Sum(call.Circuit, Array.ConvertAll(terms, term => call.Circuit.Activate(Activation.LeakyRelu(-1), term)));

    public static Affine Norm(NodeCall call, Affine[] terms) => SumOfSquares(call, terms) is var squares && squares.IsConstant
        ? Affine.Constant(squares.Bias.Intersect(new(0, double.PositiveInfinity)).Sqrt())
        : call.Functions.Power(squares, 0.5);

    /// <summary>Applies a function to each group of elements that differ only along these axes.</summary>
    public static Tensor Along(NodeCall call, Tensor source, int[] axes, Func<Affine[], Affine[]> function)
    {
        var maps = call.Maps(source);
        var result = new Affine[maps.Length];
        foreach (int[] group in Groups(call, source, axes))
        {
            foreach (var (place, value) in group.Zip(function(Array.ConvertAll(group, i => maps[i]))))
            {
                result[place] = value;
            }
        }

        return Tensor.Of(source.Type, source.Shape, result);
    }

    /// <summary>For each position along the other axes in turn, the elements that differ only along these.</summary>
    public static IEnumerable<int[]> Groups(NodeCall call, Tensor source, int[] axes)
    {
        int size = Shapes.Size([.. axes.Select(axis => Shapes.Extent(source.Shape[axis]))]);
        if (size == 0)
        {
            throw Refusal.Unsupported("It works along an axis of size 0.");
        }

        call.Budget.Objects(source.Size);
        var numbered = call.Rearranger.Numbered(source.Shape);
        var moved = call.Rearranger.Transpose(numbered, [.. Enumerable.Range(0, source.Rank).Except(axes), .. axes]);
        return moved.Counts.Select(count => (int)count.Offset).Chunk(size);
    }

    private static Affine SumOfSquares(NodeCall call, Affine[] terms) =>
        Sum(call.Circuit, Array.ConvertAll(terms, term => call.Functions.Power(term, 2)));

    private static Affine Tree(Affine[] terms, Func<Affine, Affine, Affine> join) =>
        terms.Length == 1 ? terms[0] : join(Tree(terms[..(terms.Length / 2)], join), Tree(terms[(terms.Length / 2)..], join));

    private static Handler Reduction(Func<Circuit, Affine[], Affine> real, Func<SymbolicInteger, SymbolicInteger, SymbolicInteger> whole) =>
        Handler.Of(call => Reduce(call, real, whole), 2, "axes", "keepdims", "noop_with_empty_axes");

    private static Handler OfReals(Func<NodeCall, Affine[], Affine> real) => Handler.Of(
        call => call[0].IsFloat
            ? Reduce(call, (_, terms) => real(call, terms), (_, _) => throw NotAStepException.UsesCount())
            : throw Refusal.Unsupported("It is read for real numbers only."),
        2,
        "axes", "keepdims", "noop_with_empty_axes");

    private static Tensor Reduce(NodeCall call, Func<Circuit, Affine[], Affine> real, Func<SymbolicInteger, SymbolicInteger, SymbolicInteger> whole)
    {
        var source = call[0];
        int[] axes = call.Ints(1, "axes") is { Length: > 0 } named ? Shapes.Axes(named, source.Rank)
            : [.. Enumerable.Range(0, call.Flag("noop_with_empty_axes") ? 0 : source.Rank)];
        bool keepsAxes = call.Flag("keepdims", true);
        int[] shape = [.. source.Shape.Index().Where(axis => keepsAxes || !axes.Contains(axis.Index))
            .Select(axis => axes.Contains(axis.Index) ? 1 : axis.Item)];
        if (source.Data is not SymbolicInteger[])
        {
            return Reduce(call, axes, shape, real);
        }

        var counts = source.Counts;
        var results = Groups(call, source, axes).Select(group => group.Select(i => counts[i]).Aggregate(whole));
        return new(source.Type, shape, results.Select(n => n.IsKnown ? DataTypes.Wrap(n.Offset, source.Type) : n).ToArray());
    }

    private static Tensor Reduce(NodeCall call, int[] axes, int[] shape, Func<Circuit, Affine[], Affine> reduce)
    {
        var maps = call.Maps(call[0]);
        int[][] groups = [.. Groups(call, call[0], axes)];
        return call.Build(call[0].Type, shape, g => reduce(call.Circuit, Array.ConvertAll(groups[g], i => maps[i])));
    }

    private static Tensor Pool(NodeCall call, Func<Circuit, Affine[], Affine> reduce) => call[0].Rank < 3
        ? throw Refusal.Malformed("Its input needs a batch axis, a channel axis and at least one more.")
        : Reduce(call, [.. Enumerable.Range(2, call[0].Rank - 2)], [.. call[0].Shape.Select((size, axis) => axis < 2 ? size : 1)],
            reduce);

    private static Tensor CumSum(NodeCall call)
    {
        var source = call[0];
        bool isExclusive = call.Flag("exclusive"), isReversed = call.Flag("reverse");
        return source.Data is SymbolicInteger[] counts
            ? source with
            {
                Data = Array.ConvertAll(Totals(counts, 0, (a, b) => a + b), n =>
                n.IsKnown ? DataTypes.Wrap(n.Offset, source.Type) : n)
            }
            : Tensor.Of(source.Type, source.Shape, Totals(call.Maps(source), Affine.Zero, call.Circuit.Add));

        T[] Totals<T>(T[] values, T zero, Func<T, T, T> add)
        {
            var result = new T[values.Length];
            foreach (int[] group in Groups(call, source, [Shapes.Axis(call.Count(1).Known, source.Rank)]))
            {
                var total = zero;
                foreach (int i in isReversed ? Enumerable.Reverse(group) : group)
                {
                    var next = add(total, values[i]);
                    (result[i], total) = (isExclusive ? total : next, next);
                }
            }

            return result;
        }
    }
}
