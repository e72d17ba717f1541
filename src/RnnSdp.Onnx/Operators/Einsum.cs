using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Einsum of two tensors, as in <c>bth,oh->bto</c>.</summary>
internal static class Einsum
{
    private const string Ellipsis = "...";

    public static Tensor Run(NodeCall call)
    {
        string equation = call.String("equation", "").Replace(" ", "", StringComparison.Ordinal);
        if (equation.Length > 4 * Limits.Rank || equation.Split("->") is not [var operands, var result]
            || operands.Split(',') is not [var first, var second])
        {
            throw Refusal.Unsupported("Only an equation with two operands and '->' is read.", "Write it as a matrix product.");
        }

        string left = Spell(first, call[0].Rank), right = Spell(second, call[1].Rank);
        string kept =
            result.Replace(Ellipsis, Unnamed(Math.Max(left.Count(IsUnnamed), right.Count(IsUnnamed))), StringComparison.Ordinal);
        string labels = string.Concat(kept.Concat(left).Concat(right).Distinct());
        if (!labels.StartsWith(kept, StringComparison.Ordinal) || kept.Except(left + right).Any() || call[0].Type != call[1].Type)
        {
            throw Refusal.Malformed("The equation does not fit its operands.");
        }

        int weightsAt = call[1].IsVariable ? 0 : 1;
        Linear.RequireNoWeightsFromInputs(call, call[0], call[1]);
        Tensor[] aligned = [Align(call, call[0], left, labels), Align(call, call[1], right, labels)];
        int[] shape = Shapes.Broadcast(aligned[0].Shape, aligned[1].Shape);
        int inner = Shapes.Size([.. shape.Skip(kept.Length).Select(Shapes.Extent)]);
        var maps = call.Maps(call.Rearranger.Broadcast(aligned[1 - weightsAt], shape));
        if (call[weightsAt].IsVariable)
        {
            var others = call.Maps(call.Rearranger.Broadcast(aligned[weightsAt], shape));
            return call.Build(call[0].Type, shape[..kept.Length], i =>
                Reductions.Sum(
                    call.Circuit,
                    [.. Enumerable.Range(i * inner, inner).Select(k => call.Circuit.Multiply(others[k], maps[k]))]));
        }

        Interval[] weights = call.Rearranger.Broadcast(aligned[weightsAt], shape).Numbers;
        return call.Build(
            call[0].Type,
            shape[..kept.Length],
            i => call.Circuit.Combine(weights.AsSpan(i * inner, inner), maps.AsSpan(i * inner, inner)));
    }

    /// <summary>Labels for the axes under an ellipsis, which line up from the right.</summary>
    private static string Unnamed(int count) => string.Concat(Enumerable.Range(1, count).Reverse().Select(k => (char)k));

    private static bool IsUnnamed(char label) => !char.IsAsciiLetter(label);

    private static string Spell(string term, int rank)
    {
        string named = term.Replace(Ellipsis, "", StringComparison.Ordinal);
        string labels = term.Replace(Ellipsis, Unnamed(Math.Max(rank - named.Length, 0)), StringComparison.Ordinal);
        return named.All(char.IsAsciiLetter) && labels.Length == rank && labels.Distinct().Count() == rank ? labels
            : throw Refusal.Unsupported("An operand's labels repeat, or do not fit its rank.", "Write it as a matrix product.");
    }

    /// <summary>The operand with one axis for each label, in their order.</summary>
    private static Tensor Align(NodeCall call, Tensor operand, string own, string labels)
    {
        int[] axes = [.. labels.Select(label => own.IndexOf(label, StringComparison.Ordinal))];
        return call.Rearranger.Transpose(operand, [.. axes.Where(axis => axis >= 0)])
            .Reshape(Array.ConvertAll(axes, axis => axis < 0 ? 1 : operand.Shape[axis]));
    }
}
