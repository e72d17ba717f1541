using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Comparisons of signals, and choices by them. A boolean signal has the value 0 or 1, so boolean operators are arithmetic on it.
/// It has a Lipschitz bound only where it cannot flip. A choice that is continuous where its condition flips is rewritten without
/// the condition, for example as a rectifier. A switch is a piecewise constant unit, such as a comparison, and a rectifier is a
/// Relu or a leaky one.
/// </summary>
internal static class Switches
{
    /// <summary>The node's comparison as zeros and ones. Equal is (a ≥ b) − (a &gt; b).</summary>
    public static Tensor Compare(NodeCall call, Tensor left, Tensor right) =>
        AsBooleans(Arithmetic.Zip(call, left, right, (a, b) => call.Node.OpType switch
        {
            "Greater" => IsGreater(call, a, b),
            "Less" => IsGreater(call, b, a),
            "GreaterOrEqual" => IsAtLeast(call, a, b),
            "LessOrEqual" => IsAtLeast(call, b, a),
            "Equal" => call.Circuit.Subtract(IsAtLeast(call, a, b), IsGreater(call, a, b)),
            var other => throw new InvalidOperationException($"{other} is not a comparison."),
        }));

    /// <summary>A cast of signals to booleans: (x &gt; 0) + (x &lt; 0).</summary>
    public static Tensor IsNotZero(NodeCall call, Tensor source)
    {
        // A switch's margin, which is how far rounding may move its argument, needs the rounding of the nodes before it.
        // SwitchInputs has that tracked only if the node itself shows that it is a switch, which CastLike and a Cast that takes
        // its type from a function's argument do not.
        if (!call.Circuit.CancelledWeights.IsTracking)
        {
            throw Refusal.Unsupported(
                "It turns a signal into a boolean by a type that is given elsewhere.", "Write a Cast to bool, or a comparison.");
        }

        return AsBooleans(Arithmetic.Map(call, source, x =>
            call.Circuit.Add(IsGreater(call, x, Affine.Zero), IsGreater(call, Affine.Zero, x))));
    }

    public static Tensor Not(NodeCall call, Tensor booleans) =>
        AsBooleans(Arithmetic.Map(call, booleans, a => call.Circuit.Subtract(Affine.Constant(1), a)));

    /// <summary>And is a·b, Or is a + b − a·b, and Xor is a + b − 2·a·b.</summary>
    public static Tensor Connect(NodeCall call, Tensor left, Tensor right) =>
        AsBooleans(Arithmetic.Zip(call, AsZeroOrOne(left), AsZeroOrOne(right), (a, b) => call.Node.OpType switch
        {
            "And" => call.Circuit.Multiply(a, b),
            "Or" => call.Circuit.Combine([1, 1, -1], [a, b, call.Circuit.Multiply(a, b)]),
            "Xor" => call.Circuit.Combine([1, 1, -2], [a, b, call.Circuit.Multiply(a, b)]),
            var other => throw new InvalidOperationException($"{other} is not a boolean operator."),
        }));

    /// <summary>X where a boolean signal is 1, and Y where it is 0, all broadcast to the given shape.</summary>
    public static Tensor Where(NodeCall call, Tensor condition, Tensor x, Tensor y, int[] shape)
    {
        if (!x.IsFloat || x.Type != y.Type)
        {
            throw Refusal.NotLipschitz("It picks integers by a value that depends on the inputs");
        }

        var conditions = call.Maps(call.Rearranger.Broadcast(condition, shape));
        var whenTrue = call.Maps(call.Rearranger.Broadcast(x, shape));
        var whenFalse = call.Maps(call.Rearranger.Broadcast(y, shape));
        return call.Build(x.Type, shape, i => Choose(call.Circuit, conditions[i], whenTrue[i], whenFalse[i]));
    }

    /// <summary>
    /// One element of a Where: without its switch if possible, and else the blend otherwise + condition · (then − otherwise).
    /// <see cref="Circuit.WithPrivateSwitch"/> says why the blend gets its own copy of the switch.
    /// </summary>
    private static Affine Choose(Circuit circuit, Affine condition, Affine then, Affine otherwise)
    {
        if (Rewrites.AsRectifier(circuit, condition, then, otherwise) is { } rectifier)
        {
            return rectifier;
        }

        if (!Maps.IsFinite(then) || !Maps.IsFinite(otherwise))
        {
            throw Refusal.NotLipschitz("It picks an infinite value by one that depends on the inputs");
        }

        return AsContinuous(circuit, condition, then, otherwise)
            ?? circuit.Blend(circuit.WithPrivateSwitch(condition), otherwise, then);
    }

    /// <summary>
    /// The choice without its switch, if it does not jump; otherwise null. Older editions keep the switch, as their proofs do.
    /// A constant condition has no switch to remove.
    /// </summary>
    private static Affine? AsContinuous(Circuit circuit, Affine condition, Affine then, Affine otherwise)
    {
        if (circuit.Edition != Edition.Latest || condition.IsConstant)
        {
            return null;
        }

        return ContinuousChoices.AsOneBranch(circuit, then, otherwise)
            ?? ContinuousChoices.AsJoinedBranches(circuit, condition, then, otherwise);
    }

    private static Affine IsGreater(NodeCall call, Affine a, Affine b) => Comparison(call, StairKind.Positive, a, b);

    private static Affine IsAtLeast(NodeCall call, Affine a, Affine b) => Comparison(call, StairKind.NotNegative, a, b);

    /// <summary>
    /// A Heaviside step of a − b. Its two sides are noted, so that a later choice between them can become a rectifier.
    /// </summary>
    private static Affine Comparison(NodeCall call, StairKind kind, Affine a, Affine b)
    {
        var result = call.Functions.Compare(kind, a, b);
        call.Circuit.Comparisons[result] = (a, b);
        return result;
    }

    /// <summary>
    /// Gives zeros and ones the boolean type. If all are constant they become integers, as constant booleans are.
    /// </summary>
    private static Tensor AsBooleans(Tensor numbers)
    {
        if (numbers.IsVariable)
        {
            return numbers with { Type = DataType.Bool };
        }

        var integers =
            Array.ConvertAll(numbers.RealConstants, number => (SymbolicInteger)(long)FoldedConstants.ExactValue(number));
        return numbers with { Type = DataType.Bool, Data = integers };
    }

    /// <summary>Booleans as the real numbers 0 and 1, which boolean signals are already.</summary>
    private static Tensor AsZeroOrOne(Tensor booleans)
    {
        if (booleans.IsVariable)
        {
            return booleans;
        }

        var numbers = Array.ConvertAll(booleans.IntegerValues, boolean => (Interval)(boolean.Known > 0 ? 1 : 0));
        return booleans with { Data = numbers };
    }
}
