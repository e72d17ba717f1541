using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// One of the values of a final softmax. It exists only while a graph is read: a network applies such softmaxes last.
/// </summary>
internal sealed record SoftmaxUnit(int Group, int GroupSize, Affine Argument) : Unit
{
    public override IReadOnlyList<Affine> Operands => [Argument];

    public override double Evaluate(ReadOnlySpan<double> signals) => throw new NotSupportedException();

    public override Unit Map(Func<Affine, Affine> map) => this with { Argument = map(Argument) };
}

/// <summary>
/// A softmax was taken for final, and is not. It never leaves the reader, which begins again and spells them all out.
/// </summary>
internal sealed class SoftmaxNotLastException : Exception;

/// <summary>
/// Softmax, from log(eᵃ + eᵇ) = a + softplus(b − a). Its units have bounded slopes, and saturate where it does.
/// </summary>
internal static class Softmaxes
{
    public static Affine LogSumExp(Circuit circuit, Affine[] terms) => terms.Length == 1 ? terms[0]
        : Join(circuit, LogSumExp(circuit, terms[..(terms.Length / 2)]), LogSumExp(circuit, terms[(terms.Length / 2)..]));

    /// <summary>A logit of minus infinity is masked, and has no share.</summary>
    public static Affine[] Of(Circuit circuit, Affine[] logits)
    {
        int[] open = [.. Enumerable.Range(0, logits.Length).Where(i => !Maps.IsMask(logits[i]))];
        Affine[] own = Array.ConvertAll(open, i => logits[i]), result = [.. logits.Select(_ => Affine.Zero)];
        if (own is [] || !own.All(Maps.IsFinite))
        {
            throw Refusal.NotFinite("A logit is infinite.");
        }

        foreach (var (i, share) in open.Zip(Shares(circuit, own)))
        {
            circuit.Shares.Add(result[i] = share);
        }

        return result;
    }

    private static Affine Join(Circuit circuit, Affine a, Affine b) =>
        circuit.Combine([1, 1], [a, circuit.Activate(Activation.Softplus, circuit.Combine([1, -1], [b, a]))]);

    private static Affine[] Shares(Circuit circuit, Affine[] logits)
    {
        if (logits is [var first, var second])
        {
            var share = circuit.Activate(Activation.Sigmoid, circuit.Subtract(second, first));
            return [circuit.Subtract(Affine.Constant(1), share), share];
        }

        int group = circuit.SignalCount;
        return logits.Length == 1 ? [Affine.Constant(1)]
            : circuit.SpellsOutSoftmax ? [.. Against(circuit, new(circuit, logits), null)]
            : Array.ConvertAll(logits, logit => circuit.NewUnit(new SoftmaxUnit(group, logits.Length, logit)));
    }

    /// <summary>A share is σ(its logit − log Σ exp of the others).</summary>
    private static IEnumerable<Affine> Against(Circuit circuit, Tree tree, Affine? others)
    {
        Affine With(Tree sibling) => others is null ? sibling.Total : Join(circuit, others, sibling.Total);
        return tree is { Left: { } left, Right: { } right }
            ? Against(circuit, left, With(right)).Concat(Against(circuit, right, With(left)))
            : [circuit.Activate(Activation.Sigmoid, circuit.Combine([1, -1], [tree.Total, others!]))];
    }

    private sealed class Tree
    {
        public Tree(Circuit circuit, Affine[] logits)
        {
            int half = logits.Length / 2;
            (Left, Right) = half == 0 ? (null, null) : (new Tree(circuit, logits[..half]), new Tree(circuit, logits[half..]));
            Total = half == 0 ? logits[0] : Join(circuit, Left!.Total, Right!.Total);
        }

        public Tree? Left { get; }

        public Tree? Right { get; }

        public Affine Total { get; }
    }
}
