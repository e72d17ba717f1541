using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// One output of a final softmax, which is one whose results go only to the graph's outputs. This unit exists only while a graph
/// is read: a network applies such softmaxes last.
/// </summary>
/// <param name="Group">Identifies the softmax, by the signal of its first output.</param>
/// <param name="GroupSize">The number of its outputs.</param>
/// <param name="Argument">The logit of this output.</param>
internal sealed record SoftmaxUnit(int Group, int GroupSize, Affine Argument) : Unit
{
    public override IReadOnlyList<Affine> Operands => [Argument];

    public override double Evaluate(ReadOnlySpan<double> signals) => throw new NotSupportedException();

    public override Unit Map(Func<Affine, Affine> map) => this with { Argument = map(Argument) };
}

/// <summary>
/// A softmax was taken for final, and is not. The exception never leaves the reader, which begins again and spells out every
/// softmax in units.
/// </summary>
internal sealed class SoftmaxNotLastException : Exception;

/// <summary>
/// Builds a softmax from units with bounded slopes, which saturate where it does. Two identities do that:
/// log(eᵃ + eᵇ) = a + softplus(b − a), and softmax(x)ᵢ = σ(xᵢ − log Σ exp xⱼ) with the sum over all j ≠ i. The sums are arranged
/// in a binary tree and shared, so the number of units grows only linearly with the number of logits.
/// </summary>
internal static class Softmaxes
{
    /// <summary>log Σ exp(term).</summary>
    public static Affine LogSumExp(Circuit circuit, Affine[] terms) => BuildTree(circuit, terms).LogSum;

    /// <summary>The softmax of the logits. A logit of minus infinity is masked, and its output is 0.</summary>
    public static Affine[] Of(Circuit circuit, Affine[] logits)
    {
        int[] unmaskedPositions = [.. Enumerable.Range(0, logits.Length).Where(i => !Maps.IsMask(logits[i]))];
        Affine[] unmasked = Array.ConvertAll(unmaskedPositions, i => logits[i]);
        if (unmasked.Length == 0 || !unmasked.All(Maps.IsFinite))
        {
            throw Refusal.NotFinite("A logit is infinite.");
        }

        Affine[] probabilities = OfUnmasked(circuit, unmasked);
        var result = new Affine[logits.Length];
        Array.Fill(result, Affine.Zero);
        for (int k = 0; k < probabilities.Length; k++)
        {
            result[unmaskedPositions[k]] = probabilities[k];
            circuit.SoftmaxOutputs.Add(probabilities[k]);
        }

        return result;
    }

    /// <summary>
    /// The softmax of finite logits. Unless it is spelled out, three or more become <see cref="SoftmaxUnit"/>s, on the assumption
    /// that the softmax is final. <see cref="SoftmaxNotLastException"/> is thrown later if it is not.
    /// </summary>
    private static Affine[] OfUnmasked(Circuit circuit, Affine[] logits)
    {
        if (logits.Length == 1)
        {
            return [Affine.Constant(1)];
        }

        // The softmax of two logits is a single sigmoid.
        if (logits is [var first, var second])
        {
            var probability = circuit.Activate(Activation.Sigmoid, circuit.Subtract(second, first));
            return [circuit.Subtract(Affine.Constant(1), probability), probability];
        }

        if (circuit.SpellsOutSoftmax)
        {
            var probabilities = new List<Affine>();
            AddProbabilities(circuit, BuildTree(circuit, logits), logSumOutside: null, probabilities);
            return [.. probabilities];
        }

        // The units are new even for equal logits, so the next signal is the first output, and each output has its own.
        int group = circuit.SignalCount;
        return Array.ConvertAll(logits, logit => circuit.NewUnit(new SoftmaxUnit(group, logits.Length, logit)));
    }

    /// <summary>log(eᵃ + eᵇ), where a null a stands for an empty sum.</summary>
    private static Affine LogAddExp(Circuit circuit, Affine? a, Affine b)
    {
        if (a is null)
        {
            return b;
        }

        var softplus = circuit.Activate(Activation.Softplus, circuit.Combine([1, -1], [b, a]));
        return circuit.Combine([1, 1], [a, softplus]);
    }

    private static SumTree BuildTree(Circuit circuit, Affine[] logits)
    {
        if (logits.Length == 1)
        {
            return new(logits[0], Left: null, Right: null);
        }

        int half = logits.Length / 2;
        var left = BuildTree(circuit, logits[..half]);
        var right = BuildTree(circuit, logits[half..]);
        return new(LogAddExp(circuit, left.LogSum, right.LogSum), left, right);
    }

    /// <summary>
    /// Appends the softmax outputs for the leaves of a subtree, in order. <paramref name="logSumOutside"/> is log Σ exp of all
    /// logits outside that subtree, and null at the root.
    /// </summary>
    private static void AddProbabilities(Circuit circuit, SumTree tree, Affine? logSumOutside, List<Affine> probabilities)
    {
        if (tree is not { Left: { } left, Right: { } right })
        {
            // The tree has at least three logits, so a leaf is never its root, and has some logits outside it.
            var logOdds = circuit.Combine([1, -1], [tree.LogSum, logSumOutside!]);
            probabilities.Add(circuit.Activate(Activation.Sigmoid, logOdds));
            return;
        }

        var outsideLeft = LogAddExp(circuit, logSumOutside, right.LogSum);
        AddProbabilities(circuit, left, outsideLeft, probabilities);
        var outsideRight = LogAddExp(circuit, logSumOutside, left.LogSum);
        AddProbabilities(circuit, right, outsideRight, probabilities);
    }

    /// <summary>A run of logits with its log Σ exp, and its two halves. A leaf is one logit, and has no halves.</summary>
    private sealed record SumTree(Affine LogSum, SumTree? Left, SumTree? Right);
}
