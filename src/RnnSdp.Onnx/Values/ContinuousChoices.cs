using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// Exact identities for a <c>Where(condition, then, otherwise)</c> whose result does not jump when the condition flips. In
/// general such a choice has no Lipschitz constant near its threshold. These identities remove the switch, so no range is needed.
/// Each method returns null where its identity does not apply.
/// </summary>
internal static class ContinuousChoices
{
    /// <summary>
    /// The first branch, if both are the same function. <c>torch.lerp</c> chooses between h + z·(n − h) and n − (1 − z)·(n − h),
    /// which differ only in their rounding. Multiplied out in the gate z, both have the intercept h and the coefficient n − h.
    /// </summary>
    public static Affine? AsOneBranch(Circuit circuit, Affine then, Affine otherwise)
    {
        if (ReferenceEquals(then, otherwise))
        {
            return then;
        }

        if (AffineEquality.AreSame(then, otherwise))
        {
            // The result rounds as either branch does. It is a new map, since the first branch may be known not to round at all.
            var either = circuit.Combine([1], [then]);
            circuit.MergeRounding(kept: either, dropped: otherwise);
            return either;
        }

        if (ExpandInGate(circuit, then) is not { } a || ExpandInGate(circuit, otherwise) is not { } b)
        {
            return null;
        }

        bool areSame = a.GateSignal == b.GateSignal
            && AffineEquality.AreSame(a.Intercept, b.Intercept)
            && AffineEquality.AreSame(a.Coefficient, b.Coefficient);
        return areSame ? then : null;
    }

    /// <summary>
    /// Where(u &gt; 0, f(u), g(u)) = f(max(u, 0)) + g(min(u, 0)) − f(0), provided that f(0) = g(0). On each side of 0, one of the
    /// two terms is constant and cancels f(0). An example is minGRU's f(u) = u + ½ and g(u) = σ(u), which meet at ½.
    /// The condition is a boolean signal: a switch on u.
    /// </summary>
    public static Affine? AsJoinedBranches(Circuit circuit, Affine condition, Affine then, Affine otherwise)
    {
        if (!circuit.Comparisons.ContainsKey(condition)
            || circuit.BareUnit(condition) is not ActivationUnit { Function: StairActivation } comparison)
        {
            return null;
        }

        var u = comparison.Argument;
        if (AsFunctionOf(circuit, then, u) is not { } above || AsFunctionOf(circuit, otherwise, u) is not { } below)
        {
            return null;
        }

        bool meetExactly = above.ValueAtZero.IsPoint && above.ValueAtZero == below.ValueAtZero;
        if (!meetExactly)
        {
            return null;
        }

        var positivePart = circuit.Activate(Activation.Relu, u);
        var negativePart = circuit.Clip(u, double.NegativeInfinity, 0);
        var upperBranch = above.ApplyTo(positivePart);
        var lowerBranch = below.ApplyTo(negativePart);
        return circuit.Combine([1, 1], [upperBranch, lowerBranch], -above.ValueAtZero);
    }

    /// <summary>
    /// Multiplies out a map whose last signal is a blend or a gated product; null for any other map. The last signal is the
    /// newest, and so the one that a branch's final product has made. The expansion is exact whichever signal is taken.
    /// </summary>
    private static GateExpansion? ExpandInGate(Circuit circuit, Affine map)
    {
        if (map.IsConstant)
        {
            return null;
        }

        int last = map.Signals[^1];
        if (AsGatedUnit(circuit, circuit[last]) is not { } unit || unit.Gate.Signals is not [int gateSignal])
        {
            return null;
        }

        // The map is rest + w·last, where last = from + gate·change and gate = p·z + q for the signal z. So it equals
        // (map − w·last + w·from + w·q·change) + z·(w·p·change).
        var w = map.Weights[^1];
        var p = unit.Gate.Weights[0];
        var q = unit.Gate.Bias;
        var intercept = Affine.Combine([1, -w, w, w * q], [map, Affine.Signal(last), unit.From, unit.Change]);
        return new(gateSignal, intercept, Coefficient: w * p * unit.Change);
    }

    /// <summary>A blend, or a product with a gate as one factor, in their common form; null for anything else.</summary>
    private static GatedUnit? AsGatedUnit(Circuit circuit, Unit? unit)
    {
        if (unit is BlendUnit blend)
        {
            return new(blend.Gate, blend.From, Change: blend.To - blend.From);
        }

        if (unit is not ProductUnit product)
        {
            return null;
        }

        if (IsGate(circuit, product.Left))
        {
            return new(Gate: product.Left, From: Affine.Zero, Change: product.Right);
        }

        if (IsGate(circuit, product.Right))
        {
            return new(Gate: product.Right, From: Affine.Zero, Change: product.Left);
        }

        return null;
    }

    /// <summary>A gate is a sigmoid, or the clip that a hard sigmoid is read as.</summary>
    private static bool IsGate(Circuit circuit, Affine factor) =>
        circuit.SoleUnit(factor) is ActivationUnit { Function: SigmoidActivation or ClipActivation };

    /// <summary>A branch as a function of u, if it is a constant, a line in u, or weight · φ(k·u) + bias.</summary>
    private static BranchFunction? AsFunctionOf(Circuit circuit, Affine branch, Affine u)
    {
        if (branch.IsConstant)
        {
            return new(branch.Bias, _ => branch);
        }

        if (AsLineIn(circuit, branch, u) is { } line)
        {
            return new(line.Offset, argument => circuit.Combine([line.Slope], [argument], line.Offset));
        }

        if (circuit.SoleUnit(branch) is not ActivationUnit unit || ExactValueAtZero(unit.Function) is not { } valueAtZero)
        {
            return null;
        }

        if (AsLineIn(circuit, unit.Argument, u) is not { Offset.IsZero: true } innerLine)
        {
            return null;
        }

        var weight = branch.Weights[0];
        return new((weight * valueAtZero) + branch.Bias, ApplyTo);

        Affine ApplyTo(Affine argument)
        {
            var activated = circuit.Activate(unit.Function, circuit.Scale(innerLine.Slope, argument));
            return circuit.Combine([weight], [activated], branch.Bias);
        }
    }

    /// <summary>The slope and the offset, if a map is known to be slope · u + offset.</summary>
    private static Line? AsLineIn(Circuit circuit, Affine map, Affine u)
    {
        // With map = mapBase + mapShift and u = uBase + uShift, either form of the map may be a multiple of either form of u.
        var (mapBase, mapShift) = circuit.Unshift(map);
        var (uBase, uShift) = circuit.Unshift(u);
        if (Rewrites.Ratio(circuit, map, u) is { } mapOverU)
        {
            return new(mapOverU, 0);
        }

        if (Rewrites.Ratio(circuit, mapBase, u) is { } baseOverU)
        {
            return new(baseOverU, mapShift);
        }

        if (Rewrites.Ratio(circuit, map, uBase) is { } mapOverBase)
        {
            return new(mapOverBase, -(mapOverBase * uShift));
        }

        if (Rewrites.Ratio(circuit, mapBase, uBase) is { } baseOverBase)
        {
            return new(baseOverBase, mapShift - (baseOverBase * uShift));
        }

        return null;
    }

    /// <summary>
    /// The value of an activation at 0, or null if it is not known exactly. Branches must meet exactly, so an enclosure will not
    /// do.
    /// </summary>
    private static double? ExactValueAtZero(Activation function) => function switch
    {
        SigmoidActivation => 0.5,
        ExpActivation => 1,
        TanhActivation or SoftsignActivation or AtanActivation or SelfGatedActivation or RectifierActivation => 0,
        PowerActivation { Exponent: 2 } => 0,
        _ => null,
    };

    /// <summary>A unit as from + gate · change.</summary>
    private sealed record GatedUnit(Affine Gate, Affine From, Affine Change);

    /// <summary>A map as intercept + z · coefficient, where z is the gate's signal.</summary>
    private sealed record GateExpansion(int GateSignal, Affine Intercept, Affine Coefficient);

    /// <summary>slope · u + offset.</summary>
    private sealed record Line(Interval Slope, Interval Offset);

    /// <summary>A branch as a function f of the compared value u.</summary>
    /// <param name="ValueAtZero">The value f(0).</param>
    /// <param name="ApplyTo">Builds f of another map in the circuit.</param>
    private sealed record BranchFunction(Interval ValueAtZero, Func<Affine, Affine> ApplyTo);
}
