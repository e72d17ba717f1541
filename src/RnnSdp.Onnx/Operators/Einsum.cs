using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Einsum of two tensors, as in <c>bth,oh->bto</c>. Both operands are broadcast to one axis for each label, with the result's
/// labels first: here b, t, o, h. Each element of the result is then the dot product of two runs of adjacent elements. In such an
/// equation each letter labels an axis, and labels that the result lacks are summed over: the example is result[b, t, o] = Σₕ
/// left[b, t, h] · right[o, h]. A term is the list of labels of one tensor, in which "..." stands for any further axes.
/// </summary>
internal static class Einsum
{
    private const string Ellipsis = "...";

    /// <summary>Three terms of the highest rank fit into this, with their ellipses and separators.</summary>
    private const int LongestEquation = 4 * Limits.Rank;

    public static Tensor Run(NodeCall call)
    {
        var (leftTerm, rightTerm, resultTerm) = ParseEquation(call);
        var left = call.Input(0);
        string leftLabels = LabelsOf(leftTerm, left.Rank);
        var right = call.Input(1);
        string rightLabels = LabelsOf(rightTerm, right.Rank);

        int unnamedAxes = Math.Max(leftLabels.Count(IsUnnamed), rightLabels.Count(IsUnnamed));
        string resultLabels = resultTerm.Replace(Ellipsis, UnnamedLabels(unnamedAxes), StringComparison.Ordinal);
        string allLabels = string.Concat((resultLabels + leftLabels + rightLabels).Distinct());

        // allLabels holds each label once, so it begins with the result's labels only if none of those repeats.
        bool resultRepeatsLabel = !allLabels.StartsWith(resultLabels, StringComparison.Ordinal);
        bool resultHasNewLabel = resultLabels.Except(leftLabels + rightLabels).Any();
        if (resultRepeatsLabel || resultHasNewLabel || left.Type != right.Type)
        {
            throw Refusal.Malformed("The equation does not fit its operands.");
        }

        Linear.RequireNoWeightsFromInputs(call, left, right);
        var alignedLeft = Align(call, left, leftLabels, allLabels);
        var alignedRight = Align(call, right, rightLabels, allLabels);
        int[] shape = Shapes.Broadcast(alignedLeft.Shape, alignedRight.Shape);

        // The weights are the constant operand. If both are signals, the left one takes their place.
        var weights = right.IsVariable ? alignedLeft : alignedRight;
        var signals = right.IsVariable ? alignedRight : alignedLeft;
        bool multipliesSignals = left.IsVariable && right.IsVariable;
        return SumProducts(call, weights, signals, shape, resultLabels.Length, multipliesSignals);
    }

    private static (string Left, string Right, string Result) ParseEquation(NodeCall call)
    {
        string equation = call.String("equation", "").Replace(" ", "", StringComparison.Ordinal);
        if (equation.Length > LongestEquation
            || equation.Split("->") is not [var operands, var result]
            || operands.Split(',') is not [var left, var right])
        {
            throw Refusal.Unsupported("Only an equation with two operands and '->' is read.", "Write it as a matrix product.");
        }

        return (left, right, result);
    }

    /// <summary>Multiplies two aligned operands, and sums over all axes after the result's.</summary>
    private static Tensor SumProducts(
        NodeCall call, Tensor weights, Tensor signals, int[] shape, int resultRank, bool multipliesSignals)
    {
        int[] resultShape = shape[..resultRank];
        int termCount = Shapes.Size(Array.ConvertAll(shape[resultRank..], Shapes.Extent));
        var maps = call.Maps(call.Rearranger.Broadcast(signals, shape));
        var broadcastWeights = call.Rearranger.Broadcast(weights, shape);
        if (!multipliesSignals)
        {
            var numbers = broadcastWeights.RealConstants;
            return call.Build(signals.Type, resultShape, i =>
                call.Circuit.Combine(numbers.AsSpan(i * termCount, termCount), maps.AsSpan(i * termCount, termCount)));
        }

        var factors = call.Maps(broadcastWeights);
        return call.Build(signals.Type, resultShape, i =>
        {
            int first = i * termCount;
            var products = new Affine[termCount];
            for (int k = 0; k < termCount; k++)
            {
                products[k] = call.Circuit.Multiply(factors[first + k], maps[first + k]);
            }

            return Reductions.Sum(call.Circuit, products);
        });
    }

    /// <summary>
    /// Labels for the axes under an ellipsis: the characters numbered count, …, 2, 1. They clash with no letter, and line up
    /// from the right as broadcasting does.
    /// </summary>
    private static string UnnamedLabels(int count) => string.Concat(Enumerable.Range(1, count).Reverse().Select(k => (char)k));

    private static bool IsUnnamed(char label) => !char.IsAsciiLetter(label);

    /// <summary>One label for each axis of an operand, with the term's ellipsis expanded.</summary>
    private static string LabelsOf(string term, int rank)
    {
        string named = term.Replace(Ellipsis, "", StringComparison.Ordinal);
        string labels = term.Replace(Ellipsis, UnnamedLabels(Math.Max(rank - named.Length, 0)), StringComparison.Ordinal);
        if (!named.All(char.IsAsciiLetter) || labels.Length != rank || labels.Distinct().Count() != rank)
        {
            throw Refusal.Unsupported("An operand's labels repeat, or do not fit its rank.", "Write it as a matrix product.");
        }

        return labels;
    }

    /// <summary>The operand with one axis for each label, in their order. A label that it lacks gets an axis of size 1.</summary>
    private static Tensor Align(NodeCall call, Tensor operand, string ownLabels, string allLabels)
    {
        int[] axes = [.. allLabels.Select(label => ownLabels.IndexOf(label, StringComparison.Ordinal))];
        var transposed = call.Rearranger.Transpose(operand, [.. axes.Where(axis => axis >= 0)]);
        return transposed.Reshape(Array.ConvertAll(axes, axis => axis < 0 ? 1 : operand.Shape[axis]));
    }
}
