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
        "ReduceMean" => Reduction(Mean, (_, _) => throw Refusal.Unsupported("A mean of integers is not supported.")),
        "ReduceProd" => Reduction((circuit, terms) => Tree(terms, circuit.Multiply), (a, b) => a * b),
        "ReduceMax" => Reduction(Max, Count.Max),
        "ReduceMin" => Reduction((circuit, terms) => Tree(terms, circuit.Min), Count.Min),
        "ReduceLogSumExp" => Reduction(LogSumExp, (_, _) => throw Refusal.Unsupported("It is read for real numbers only.")),
        "ReduceL2" => Reduction(Norm, (_, _) => throw Refusal.Unsupported("A norm of integers is not supported.")),
        "GlobalAveragePool" => Handler.Layer(call => Pool(call, Mean), 1),
        "GlobalMaxPool" => Handler.Layer(call => Pool(call, Max), 1),
        "CumSum" => Handler.Of(CumSum, 2, "exclusive", "reverse"),
        _ => null,
    };

    public static Affine Sum(Circuit circuit, Affine[] terms) => circuit.Combine([.. terms.Select(_ => (Interval)1)], terms);

    public static Affine Max(Circuit circuit, Affine[] terms) => Tree(terms, circuit.Max);

    /// <summary>Pair by pair, as log(eᵃ + eᵇ) = a + softplus(b − a).</summary>
    public static Affine LogSumExp(Circuit circuit, Affine[] terms) => Tree(
        terms, (a, b) => circuit.Combine([1, 1], [a, circuit.Activate(Activation.Softplus, circuit.Combine([1, -1], [b, a]))]));

    /// <summary>For each position along the other axes in turn, the elements that differ only along these.</summary>
    public static IEnumerable<int[]> Groups(Call call, Tensor source, int[] axes)
    {
        int size = Shapes.Size([.. axes.Select(axis => Shapes.Extent(source.Shape[axis]))]);
        if (size == 0)
        {
            throw Refusal.Unsupported("It works along an axis of size 0.");
        }

        call.Budget.Objects(source.Size);
        var numbered = call.Mover.Numbered(source.Shape);
        var moved = call.Mover.Transpose(numbered, [.. Enumerable.Range(0, source.Rank).Except(axes), .. axes]);
        return moved.Counts.Select(count => (int)count.Offset).Chunk(size);
    }

    private static Affine Mean(Circuit circuit, Affine[] terms) => circuit.Scale((Interval)1 / terms.Length, Sum(circuit, terms));

    /// <summary>Of weights, as weight normalisation needs it.</summary>
    private static Affine Norm(Circuit circuit, Affine[] terms)
    {
        var squares = terms.All(term => term.IsConstant)
            ? Sum(circuit, Array.ConvertAll(terms, term => circuit.Multiply(term, term))).Bias
            : throw Refusal.Unsupported("A norm of signals is not supported.");
        return Affine.Constant(squares.Intersect(new(0, double.PositiveInfinity)).Sqrt());
    }

    private static Affine Tree(Affine[] terms, Func<Affine, Affine, Affine> join) =>
        terms.Length == 1 ? terms[0] : join(Tree(terms[..(terms.Length / 2)], join), Tree(terms[(terms.Length / 2)..], join));

    private static Handler Reduction(Func<Circuit, Affine[], Affine> real, Func<Count, Count, Count> whole) =>
        Handler.Of(call => Reduce(call, real, whole), 2, "axes", "keepdims", "noop_with_empty_axes");

    private static Tensor Reduce(Call call, Func<Circuit, Affine[], Affine> real, Func<Count, Count, Count> whole)
    {
        var source = call[0];
        int[] axes = call.Ints(1, "axes") is { Length: > 0 } named ? Shapes.Axes(named, source.Rank)
            : [.. Enumerable.Range(0, call.Flag("noop_with_empty_axes") ? 0 : source.Rank)];
        bool keepsAxes = call.Flag("keepdims", true);
        int[] shape = [.. source.Shape.Index().Where(axis => keepsAxes || !axes.Contains(axis.Index))
            .Select(axis => axes.Contains(axis.Index) ? 1 : axis.Item)];
        if (source.Data is not Count[])
        {
            return Reduce(call, axes, shape, real);
        }

        var counts = source.Counts;
        var results = Groups(call, source, axes).Select(group => group.Select(i => counts[i]).Aggregate(whole));
        return new(source.Type, shape, results.Select(n => n.IsKnown ? DataTypes.Wrap(n.Offset, source.Type) : n).ToArray());
    }

    private static Tensor Reduce(Call call, int[] axes, int[] shape, Func<Circuit, Affine[], Affine> reduce)
    {
        var maps = call.Maps(call[0]);
        int[][] groups = [.. Groups(call, call[0], axes)];
        return call.Build(call[0].Type, shape, g => reduce(call.Circuit, Array.ConvertAll(groups[g], i => maps[i])));
    }

    private static Tensor Pool(Call call, Func<Circuit, Affine[], Affine> reduce) => call[0].Rank < 3
        ? throw Refusal.Malformed("Its input needs a batch axis, a channel axis and at least one more.")
        : Reduce(call, [.. Enumerable.Range(2, call[0].Rank - 2)], [.. call[0].Shape.Select((size, axis) => axis < 2 ? size : 1)],
            reduce);

    private static Tensor CumSum(Call call)
    {
        var source = call[0];
        bool isExclusive = call.Flag("exclusive"), isReversed = call.Flag("reverse");
        var maps = call.Maps(source);
        var result = new Affine[maps.Length];
        foreach (int[] group in Groups(call, source, [Shapes.Axis(call.Count(1).Known, source.Rank)]))
        {
            var total = Affine.Zero;
            foreach (int i in isReversed ? Enumerable.Reverse(group) : group)
            {
                var next = call.Circuit.Add(total, maps[i]);
                (result[i], total) = (isExclusive ? total : next, next);
            }
        }

        return Tensor.Of(source.Type, source.Shape, result);
    }
}
