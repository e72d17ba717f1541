using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Comparisons of signals, and choices by them. A truth is a signal of 0 or 1, which has a bound only where it cannot flip. A
/// choice that is continuous where its condition flips becomes a rectifier instead.
/// </summary>
internal static class Switches
{
    public static Tensor Compare(NodeCall call) =>
        Truths(Arithmetic.Zip(call, call[0], call[1], (a, b) => call.Node.OpType switch
        {
            "Greater" => Above(call, Stairs.Positive, a, b),
            "Less" => Above(call, Stairs.Positive, b, a),
            "GreaterOrEqual" => Above(call, Stairs.NotNegative, a, b),
            "LessOrEqual" => Above(call, Stairs.NotNegative, b, a),
            _ => call.Circuit.Subtract(Above(call, Stairs.NotNegative, a, b), Above(call, Stairs.Positive, a, b)),
        }));

    public static Tensor IsNotZero(NodeCall call, Tensor source) => Truths(Arithmetic.Map(call, source, x =>
        call.Circuit.Add(Above(call, Stairs.Positive, x, Affine.Zero), Above(call, Stairs.Positive, Affine.Zero, x))));

    public static Tensor Not(NodeCall call) =>
        Truths(Arithmetic.Map(call, call[0], a => call.Circuit.Subtract(Affine.Constant(1), a)));

    public static Tensor Connect(NodeCall call) => Truths(Arithmetic.Zip(call, AsNumbers(call[0]), AsNumbers(call[1]), (a, b) =>
        call.Node.OpType switch
        {
            "And" => call.Circuit.Multiply(a, b),
            "Or" => call.Circuit.Combine([1, 1, -1], [a, b, call.Circuit.Multiply(a, b)]),
            _ => call.Circuit.Combine([1, 1, -2], [a, b, call.Circuit.Multiply(a, b)]),
        }));

    public static Tensor Where(NodeCall call, int[] shape)
    {
        if (!call[1].IsFloat || call[1].Type != call[2].Type)
        {
            throw Refusal.NotLipschitz("It picks integers by a value that depends on the inputs");
        }

        Affine[][] maps = [.. Enumerable.Range(0, 3).Select(index => call.Maps(call.Rearranger.Broadcast(call[index], shape)))];
        return call.Build(call[1].Type, shape, i => Choose(call.Circuit, maps[0][i], maps[1][i], maps[2][i]));
    }

    private static Affine Choose(Circuit circuit, Affine truth, Affine then, Affine otherwise) =>
        Rewrites.AsRectifier(circuit, truth, then, otherwise)
        ?? AsContinuous(circuit, truth, then, otherwise)
        ?? (Maps.IsFinite(then) && Maps.IsFinite(otherwise)
            ? circuit.Blend(circuit.OwnCopy(truth), otherwise, then)
            : throw Refusal.NotLipschitz("It picks an infinite value by one that depends on the inputs"));

    private static Affine? AsContinuous(Circuit circuit, Affine truth, Affine then, Affine otherwise)
    {
        if (circuit.Edition != Edition.Latest || truth.IsConstant || !Maps.IsFinite(then) || !Maps.IsFinite(otherwise))
        {
            return null;
        }

        return ContinuousChoices.AsOneBranch(circuit, then, otherwise)
            ?? ContinuousChoices.AsJoinedBranches(circuit, truth, then, otherwise);
    }

    private static Affine Above(NodeCall call, Stairs kind, Affine a, Affine b)
    {
        var truth = call.Functions.Compare(kind, a, b);
        call.Circuit.Comparisons[truth] = (a, b);
        return truth;
    }

    /// <summary>Truths that all turn out constant are integers, as other constant truths are.</summary>
    private static Tensor Truths(Tensor numbers) => numbers with
    {
        Type = DataType.Bool,
        Data = numbers.IsVariable ? numbers.Data : Array.ConvertAll(numbers.Numbers, n => (SymbolicInteger)(long)Constants.Point(n)),
    };

    private static Tensor AsNumbers(Tensor truths) => truths.IsVariable ? truths
        : truths with { Data = Array.ConvertAll(truths.Counts, truth => (Core.Numerics.Interval)(truth.Known > 0 ? 1 : 0)) };
}
