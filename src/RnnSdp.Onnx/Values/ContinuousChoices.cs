using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses.Traces;

namespace RnnSdp.Onnx.Values;

/// <summary>Exact identities for a <c>Where</c> whose result does not jump. Each returns null where it does not apply.</summary>
internal static class ContinuousChoices
{
    /// <summary>
    /// Both branches are one function, as <c>torch.lerp</c> writes them: h + z·(n − h) and n − (1 − z)·(n − h).
    /// </summary>
    public static Affine? AsOneBranch(Circuit circuit, Affine then, Affine otherwise)
    {
        bool areSame = Maps.AreSame(then, otherwise)
            || (Expand(circuit, then), Expand(circuit, otherwise)) is ({ } a, { } b)
                && a.Gate == b.Gate && Maps.AreSame(a.Closed, b.Closed) && Maps.AreSame(a.Change, b.Change);
        return areSame ? then : null;
    }

    /// <summary>
    /// A choice by u &gt; 0 between two functions of u that meet at 0, as in minGRU's u + ½ and σ(u). It is
    /// then(max(u, 0)) + otherwise(min(u, 0)), less the value that they share.
    /// </summary>
    public static Affine? AsJoinedBranches(Circuit circuit, Affine truth, Affine then, Affine otherwise)
    {
        if (!circuit.Comparisons.ContainsKey(truth) || Maps.BareSignal(truth) < 0
            || circuit.SoleUnit(truth) is not ActivationUnit { Function: StairActivation, Argument: var u })
        {
            return null;
        }

        if ((BranchOf(circuit, then, u), BranchOf(circuit, otherwise, u)) is not ({ } above, { } below)
            || !above.AtZero.IsPoint || above.AtZero != below.AtZero)
        {
            return null;
        }

        var positivePart = circuit.Activate(Activation.Relu, u);
        var negativePart = circuit.Clip(u, double.NegativeInfinity, 0);
        return circuit.Combine([1, 1], [above.At(positivePart), below.At(negativePart)], -above.AtZero);
    }

    /// <summary>A map that reads one blend or product last, as closed + gate · change, with a signal for the gate.</summary>
    private static Gated? Expand(Circuit circuit, Affine map)
    {
        if (map.IsConstant)
        {
            return null;
        }

        int last = map.Signals[^1];
        var (gate, from, change) = circuit[last] switch
        {
            BlendUnit blend => (blend.Gate, blend.From, blend.To - blend.From),
            ProductUnit product when IsGate(product.Left) => (product.Left, Affine.Zero, product.Right),
            ProductUnit product when IsGate(product.Right) => (product.Right, Affine.Zero, product.Left),
            _ => (Affine.Zero, Affine.Zero, Affine.Zero),
        };
        if (gate.Signals is not [int signal])
        {
            return null;
        }

        var weight = map.Weights[^1];
        var closed = Affine.Combine([1, -weight, weight, weight * gate.Bias], [map, Affine.Signal(last), from, change]);
        return new(signal, closed, weight * gate.Weights[0] * change);

        bool IsGate(Affine factor) =>
            circuit.SoleUnit(factor) is ActivationUnit { Function: SigmoidActivation or ClipActivation };
    }

    /// <summary>A branch that is a constant, a line in u, or a line in a function of a multiple of u.</summary>
    private static Branch? BranchOf(Circuit circuit, Affine branch, Affine u)
    {
        if (branch.IsConstant)
        {
            return new(branch.Bias, _ => branch);
        }

        if (LineIn(circuit, branch, u) is var (slope, offset))
        {
            return new(offset, part => circuit.Combine([slope], [part], offset));
        }

        if (circuit.SoleUnit(branch) is ActivationUnit unit
            && ValueAtZero(unit.Function) is { } value
            && LineIn(circuit, unit.Argument, u) is (var factor, { IsZero: true }))
        {
            var weight = branch.Weights[0];
            return new(
                (weight * value) + branch.Bias,
                part => circuit.Combine([weight], [circuit.Activate(unit.Function, circuit.Scale(factor, part))], branch.Bias));
        }

        return null;
    }

    /// <summary>The slope and the offset, if a map is known to be slope · u + offset.</summary>
    private static (Interval Slope, Interval Offset)? LineIn(Circuit circuit, Affine map, Affine u)
    {
        var (mapBase, mapShift) = circuit.Unshift(map);
        var (uBase, uShift) = circuit.Unshift(u);
        if (Rewrites.Ratio(circuit, map, u) is { } multiple)
        {
            return (multiple, 0);
        }

        if (Rewrites.Ratio(circuit, mapBase, u) is { } ofShifted)
        {
            return (ofShifted, mapShift);
        }

        if (Rewrites.Ratio(circuit, map, uBase) is { } ofBase)
        {
            return (ofBase, -(ofBase * uShift));
        }

        return Rewrites.Ratio(circuit, mapBase, uBase) is { } slope ? (slope, mapShift - (slope * uShift)) : null;
    }

    /// <summary>Branches must meet exactly, so only functions with a known value at 0 qualify.</summary>
    private static double? ValueAtZero(Activation function) => function switch
    {
        SigmoidActivation => 0.5,
        ExpActivation => 1,
        TanhActivation or SoftsignActivation or AtanActivation or SelfGatedActivation or RectifierActivation => 0,
        PowerActivation { Exponent: 2 } => 0,
        _ => null,
    };

    private sealed record Gated(int Gate, Affine Closed, Affine Change);

    /// <param name="AtZero">Its value at u = 0.</param>
    /// <param name="At">Builds it with another map in place of u.</param>
    private sealed record Branch(Interval AtZero, Func<Affine, Affine> At);
}
