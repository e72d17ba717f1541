using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// Exact identities that turn what a file spells out in several operators into one unit with a tighter bound. For example,
/// x·σ(x) as a product has no bounded slope unless x has a range, but as the single activation Silu it has one everywhere.
/// Each method returns null where its identity does not apply.
/// </summary>
internal static class Rewrites
{
    /// <summary>
    /// The sum a + b as a blend, from + gate · (to − from), where b is a multiple of a product. This recognises a GRU's update.
    /// </summary>
    public static Affine? AsBlend(Circuit circuit, Affine a, Affine b)
    {
        if (!b.Bias.IsZero || circuit.SoleUnit(b) is not ProductUnit product)
        {
            return null;
        }

        // Either factor may be the gate.
        var weight = b.Weights[0];
        return AsBlendWithGate(circuit, a, weight, gate: product.Left, gated: product.Right)
            ?? AsBlendWithGate(circuit, a, weight, gate: product.Right, gated: product.Left);
    }

    /// <summary>
    /// The product a · b as one activation: a square or, where b is a function of a itself, Silu, Mish, Gelu or a rectifier.
    /// </summary>
    public static Affine? AsOneUnit(Circuit circuit, Affine a, Affine b)
    {
        // Certificates of format 1 were proven with a product here.
        if (circuit.Edition != Edition.First && AffineEquality.AreSame(a, b))
        {
            return circuit.Activate(Activation.Square, a);
        }

        if (circuit.SoleUnit(b) is not ActivationUnit gate)
        {
            return null;
        }

        var mishArgument = ArgumentOfMishGate(circuit, gate);
        var u = mishArgument ?? gate.Argument;
        if (Ratio(circuit, a, u) is not { } k)
        {
            return null;
        }

        // With a = k·u and b = w·g(u) + c, the product is k·w·(u·g(u)) + k·c·u.
        var w = b.Weights[0];
        var c = b.Bias;
        var selfGated = mishArgument is null ? TimesArgument(gate.Function) : Activation.Mish;
        if (selfGated is not null)
        {
            return circuit.Combine([k * w, k * c], [circuit.Activate(selfGated, u), u]);
        }

        if (gate.Function is ErfActivation)
        {
            // Since u·erf(u) = √2·Gelu(√2·u) − u, the product is k·w·√2·Gelu(√2·u) + k·(c − w)·u.
            var root2 = new Interval(2, 2).Sqrt();
            var gelu = circuit.Activate(Activation.Gelu, circuit.Scale(root2, u));
            return circuit.Combine([k * w * root2, k * (c - w)], [gelu, u]);
        }

        return null;
    }

    /// <summary>
    /// The quotient a / b, where a = k·u and b = c + w·|u| with c and w positive. As Softsign(x) = x / (1 + |x|), it is
    /// (k/w) · Softsign(w·u/c).
    /// </summary>
    public static Affine? AsSoftsign(Circuit circuit, Affine a, Affine b)
    {
        // The absolute value is a leaky rectifier whose slope below zero is −1.
        if (circuit.SoleUnit(b) is not ActivationUnit { Function: LeakyReluActivation { Alpha: -1 } } absoluteValue)
        {
            return null;
        }

        var u = absoluteValue.Argument;
        var w = b.Weights[0];
        var c = b.Bias;
        if (Ratio(circuit, a, u) is not { } k || c.Lo <= 0 || w.Lo <= 0)
        {
            return null;
        }

        var softsign = circuit.Activate(Activation.Softsign, circuit.Scale(w / c, u));
        return circuit.Scale(k / w, softsign);
    }

    /// <summary>
    /// Where(a &gt; b, then, otherwise) as a rectifier, if the two branches are lines that meet where a = b. The condition is a
    /// boolean signal: a switch on u = a − b.
    /// </summary>
    public static Affine? AsRectifier(Circuit circuit, Affine condition, Affine then, Affine otherwise)
    {
        if (!circuit.Comparisons.TryGetValue(condition, out var sides)
            || circuit.SoleUnit(condition) is not ActivationUnit comparison)
        {
            return null;
        }

        // Where(a > b, a, b) = max(a, b).
        if (AffineEquality.AreSame(then, sides.A) && AffineEquality.AreSame(otherwise, sides.B))
        {
            return circuit.Max(then, otherwise);
        }

        // Where(a > b, b, a) = min(a, b).
        if (AffineEquality.AreSame(then, sides.B) && AffineEquality.AreSame(otherwise, sides.A))
        {
            return circuit.Min(then, otherwise);
        }

        // Where(u > 0, p·u, q·u) = (p − q)·Relu(u) + q·u.
        var u = comparison.Argument;
        if (SlopeThroughOrigin(circuit, then, u) is not { } p || SlopeThroughOrigin(circuit, otherwise, u) is not { } q)
        {
            return null;
        }

        return circuit.Combine([p - q, q], [circuit.Activate(Activation.Relu, u), u]);
    }

    /// <summary>The factor k, if a is known to be k·u because both were scaled from the same map; otherwise null.</summary>
    public static Interval? Ratio(Circuit circuit, Affine a, Affine u)
    {
        var numerator = circuit.Unscale(a);
        var denominator = circuit.Unscale(u);
        if (!AffineEquality.AreSame(numerator.Root, denominator.Root) || denominator.Factor.Contains(0))
        {
            return null;
        }

        return numerator.Factor / denominator.Factor;
    }

    /// <summary>The slope k, if a branch is known to be k·u. The constant 0 has slope 0.</summary>
    private static Interval? SlopeThroughOrigin(Circuit circuit, Affine branch, Affine u)
    {
        if (branch.IsConstant && branch.Bias.IsZero)
        {
            return (Interval)0;
        }

        return Ratio(circuit, branch, u);
    }

    /// <summary>The map u, if a unit is tanh(softplus(u)), which is the gate in Mish(u) = u·tanh(softplus(u)).</summary>
    private static Affine? ArgumentOfMishGate(Circuit circuit, ActivationUnit gate)
    {
        if (gate.Function == Activation.Tanh
            && circuit.BareUnit(gate.Argument) is ActivationUnit inner
            && inner.Function == Activation.Softplus)
        {
            return inner.Argument;
        }

        return null;
    }

    /// <summary>The activation u·g(u) for a gate g; null if there is none.</summary>
    private static Activation? TimesArgument(Activation gate)
    {
        // u·[u > 0] = u·[u ≥ 0] = Relu(u).
        if (gate is StairActivation { Kind: StairKind.Positive or StairKind.NotNegative })
        {
            return Activation.LeakyRelu(0);
        }

        // u·sign(u) = |u|.
        if (gate is StairActivation { Kind: StairKind.Sign })
        {
            return Activation.LeakyRelu(-1);
        }

        // u·σ(u) = Silu(u).
        return gate == Activation.Sigmoid ? Activation.Silu : null;
    }

    /// <summary>
    /// The sum a + weight · gate · gated as a blend. Below, z is the gate and h is weight · gated, so the sum is a + z·h.
    /// </summary>
    private static Affine? AsBlendWithGate(Circuit circuit, Affine a, Interval weight, Affine gate, Affine gated)
    {
        // The identities below hold for any z, but only a factor that is one activation, scaled or shifted, is taken for a gate.
        if (circuit.SoleUnit(gate) is not ActivationUnit)
        {
            return null;
        }

        var h = circuit.Scale(weight, gated);
        var unitOfA = circuit.BareUnit(a);

        // If a = (1 − z)·n, the sum is n + z·(h − n). The caller also tries the two summands in the other order, so it is enough
        // to take for z the one of the two gates that is a bare signal.
        if (unitOfA is ProductUnit product && Maps.BareSignal(gate) >= 0)
        {
            if (AddUpToOne(product.Left, gate))
            {
                return circuit.Blend(gate, from: product.Right, to: h);
            }

            if (AddUpToOne(product.Right, gate))
            {
                return circuit.Blend(gate, from: product.Left, to: h);
            }
        }

        // If a is already a blend n + z·(m − n), the sum is n + z·((m + h) − n). With m = 0 this is (n − z·n) + z·h.
        if (unitOfA is BlendUnit blend && AffineEquality.AreSame(blend.Gate, gate))
        {
            return circuit.Blend(gate, blend.From, circuit.Combine([1, 1], [blend.To, h]));
        }

        // In any case a + z·h = a + z·((a + h) − a). That is simpler than the product only if a cancels in a + h, as it does
        // where the file has n + z·(m − n).
        var to = circuit.Combine([1, 1], [a, h]);
        return HaveCommonSignal(to, a) ? null : circuit.Blend(gate, a, to);
    }

    private static bool HaveCommonSignal(Affine a, Affine b)
    {
        foreach (int signal in a.Signals)
        {
            if (b.Signals.BinarySearch(signal) >= 0)
            {
                return true;
            }
        }

        return false;
    }

    private static bool AddUpToOne(Affine a, Affine b)
    {
        if (!a.Signals.SequenceEqual(b.Signals))
        {
            return false;
        }

        var sum = a + b;
        return sum.IsConstant && sum.Bias == 1;
    }
}
