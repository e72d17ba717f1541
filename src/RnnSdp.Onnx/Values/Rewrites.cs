using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// Exact identities that turn what a file spells out into one unit with a tighter bound. Each returns null where it does not
/// apply.
/// </summary>
internal static class Rewrites
{
    /// <summary>a + b as a blend, where b is a multiple of a product.</summary>
    public static Affine? AsBlend(Circuit circuit, Affine a, Affine b)
    {
        if (!b.Bias.IsZero || circuit.SoleUnit(b) is not ProductUnit product)
        {
            return null;
        }

        return AsBlend(circuit, a, product.Left, b.Weights[0], product.Right)
            ?? AsBlend(circuit, a, product.Right, b.Weights[0], product.Left);
    }

    /// <summary>a · b as a square or, where b gates a by a function of a itself, as Silu, Gelu, Mish or a rectifier.</summary>
    public static Affine? AsOneUnit(Circuit circuit, Affine a, Affine b)
    {
        if (circuit.Edition != Edition.First && Maps.AreSame(a, b))
        {
            return circuit.Activate(Activation.Square, a);
        }

        if (circuit.SoleUnit(b) is not ActivationUnit gate)
        {
            return null;
        }

        var softplus = gate.Function == Activation.Tanh && Maps.BareSignal(gate.Argument) >= 0
            && circuit.SoleUnit(gate.Argument) is ActivationUnit inner && inner.Function == Activation.Softplus ? inner : null;
        var u = (softplus ?? gate).Argument;
        if (Ratio(circuit, a, u) is not { } k)
        {
            return null;
        }

        // a = k·u and b = w·gate + c, so a·b = k·w·(u·gate) + k·c·u.
        Interval w = b.Weights[0], c = b.Bias;
        if (gate.Function is StairActivation { Kind: Stairs.Positive or Stairs.NotNegative or Stairs.Sign } stairs)
        {
            return circuit.Combine(
                [k * w, k * c], [circuit.Activate(Activation.LeakyRelu(stairs.Kind == Stairs.Sign ? -1 : 0), u), u]);
        }

        if (softplus is not null || gate.Function == Activation.Sigmoid)
        {
            return circuit.Combine(
                [k * w, k * c], [circuit.Activate(softplus is null ? Activation.Silu : Activation.Mish, u), u]);
        }

        // u·erf(u) = √2·Gelu(√2·u) − u.
        var root2 = new Interval(2, 2).Sqrt();
        return gate.Function is ErfActivation
            ? circuit.Combine([k * w * root2, k * (c - w)], [circuit.Activate(Activation.Gelu, circuit.Scale(root2, u)), u])
            : null;
    }

    /// <summary>a / b, where a = k·u and b = c + w·|u| with c and w positive: (k/w)·Softsign(w·u/c).</summary>
    public static Affine? AsSoftsign(Circuit circuit, Affine a, Affine b)
    {
        if (circuit.SoleUnit(b) is not ActivationUnit { Function: LeakyReluActivation { Alpha: -1 }, Argument: var u }
            || Ratio(circuit, a, u) is not { } k || b.Bias.Lo <= 0 || b.Weights[0].Lo <= 0)
        {
            return null;
        }

        return circuit.Scale(k / b.Weights[0], circuit.Activate(Activation.Softsign, circuit.Scale(b.Weights[0] / b.Bias, u)));
    }

    /// <summary>A choice by a &gt; b whose two branches meet where a = b.</summary>
    public static Affine? AsRectifier(Circuit circuit, Affine truth, Affine then, Affine otherwise)
    {
        if (!circuit.Comparisons.TryGetValue(truth, out var sides)
            || circuit.SoleUnit(truth) is not ActivationUnit { Argument: var u })
        {
            return null;
        }

        if (Maps.AreSame(then, sides.A) && Maps.AreSame(otherwise, sides.B))
        {
            return circuit.Max(then, otherwise);
        }

        if (Maps.AreSame(then, sides.B) && Maps.AreSame(otherwise, sides.A))
        {
            return circuit.Min(then, otherwise);
        }

        Interval? Slope(Affine branch) => branch.IsConstant && branch.Bias.IsZero ? (Interval)0 : Ratio(circuit, branch, u);
        return (Slope(then), Slope(otherwise)) is ({ } above, { } below)
            ? circuit.Combine([above - below, below], [circuit.Activate(Activation.Relu, u), u])
            : null;
    }

    /// <summary>k, if a is known to be k·u.</summary>
    public static Interval? Ratio(Circuit circuit, Affine a, Affine u)
    {
        var (top, bottom) = (circuit.Unscale(a), circuit.Unscale(u));
        return Maps.AreSame(top.Root, bottom.Root) && !bottom.Factor.Contains(0) ? top.Factor / bottom.Factor : (Interval?)null;
    }

    /// <summary>a + weight · gate · other.</summary>
    private static Affine? AsBlend(Circuit circuit, Affine a, Affine gate, Interval weight, Affine other)
    {
        if (circuit.SoleUnit(gate) is not ActivationUnit)
        {
            return null;
        }

        var end = circuit.Scale(weight, other);
        switch (Maps.BareSignal(a) < 0 ? null : circuit.SoleUnit(a))
        {
            // (1 − z)·n + z·h. The other order of the two products comes here too, so z need only be tried as the bare one.
            case ProductUnit first when Maps.BareSignal(gate) >= 0 && AddUpToOne(first.Left, gate):
                return circuit.Blend(gate, first.Right, end);
            case ProductUnit first when Maps.BareSignal(gate) >= 0 && AddUpToOne(first.Right, gate):
                return circuit.Blend(gate, first.Left, end);

            // (n − z·n) + z·h.
            case BlendUnit blend when Maps.AreSame(blend.Gate, gate):
                return circuit.Blend(gate, blend.From, circuit.Combine([1, 1], [blend.To, end]));
        }

        // n + z·(h − n): n must cancel, or the blend would be no simpler than the product.
        var to = circuit.Combine([1, 1], [a, end]);
        return Overlap(to, a) ? null : circuit.Blend(gate, a, to);
    }

    private static bool Overlap(Affine a, Affine b) => a.Signals.ToArray().Any(signal => b.Signals.BinarySearch(signal) >= 0);

    private static bool AddUpToOne(Affine a, Affine b) =>
        a.Signals.SequenceEqual(b.Signals) && a + b is { IsConstant: true } sum && sum.Bias == 1;
}
