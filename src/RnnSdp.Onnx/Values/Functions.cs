using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// The functions whose slopes may have no bound, within one node. Each unit remembers the node, for the message that says so.
/// </summary>
internal sealed class Functions(Circuit circuit, string node)
{
    /// <summary>Up to here, a whole power of a constant is multiplied out.</summary>
    private const int HighestProduct = 8;

    public Circuit Circuit => circuit;

    public static Interval Finite(Interval x) => x.IsFinite ? x : throw Refusal.NotFinite("It makes a weight NaN or infinite.");

    /// <summary>The quotient of two constants, which stays exact where it can.</summary>
    public static Interval Divide(Interval a, Interval b) =>
        b.Contains(0) || !a.IsFinite || !b.IsFinite ? throw Refusal.NotFinite("It divides by zero, or a weight is infinite.")
        : a.IsPoint && b.IsPoint ? new(Rounding.DivideDown(a.Lo, b.Lo), Rounding.DivideUp(a.Lo, b.Lo))
        : a / b;

    public Affine Divide(Affine a, Affine b)
    {
        if (b.IsConstant)
        {
            return a.IsConstant ? circuit.Shift(Affine.Zero, Divide(a.Bias, b.Bias)) : circuit.Scale(Divide(1, b.Bias), a);
        }

        // 1 / (1 + eˣ) = σ(−x).
        return Rewrites.AsSoftsign(circuit, a, b)
            ?? circuit.Multiply(
                a, OnePlusExp(b) is { } x ? circuit.Activate(Activation.Sigmoid, circuit.Scale(-1, x)) : Power(b, -1));
    }

    public Affine Power(Affine a, double exponent)
    {
        bool isProduct = exponent is >= 0 and <= HighestProduct && double.IsInteger(exponent);
        if (isProduct && (a.IsConstant || exponent < 2 || circuit.Edition == Edition.First))
        {
            return Enumerable.Repeat(a, (int)exponent).Aggregate(Affine.Constant(1), circuit.Multiply);
        }

        if (a.IsConstant && exponent == 0.5)
        {
            return Affine.Constant(Finite(a.Bias.Sqrt()));
        }

        return exponent == -1 && Bare(a) is { Function: PowerActivation { Exponent: 0.5 } } root
            ? Power(root.Argument, -0.5)
            : Apply(new PowerActivation(exponent), a);
    }

    public Affine Exp(Affine a) => Apply(Activation.Exp, a);

    /// <summary>log(1 + eˣ) and log σ(x) have bounded slopes.</summary>
    public Affine Log(Affine a) =>
        OnePlusExp(a) is { } x ? circuit.Activate(Activation.Softplus, x)
        : Bare(a) is { Function: SigmoidActivation } share
            ? circuit.Scale(-1, circuit.Activate(Activation.Softplus, circuit.Scale(-1, share.Argument)))
        : Apply(Activation.Log, a);

    public Affine Jump(Stairs kind, Affine a) => Apply(new StairActivation(kind) { IsExact = circuit.Exactness.IsExact(a) }, a);

    /// <summary>A jump where a passes b.</summary>
    public Affine Compare(Stairs kind, Affine a, Affine b) =>
        Apply(new StairActivation(kind) { IsExact = circuit.Exactness.ComparesExactly(a, b) }, circuit.Subtract(a, b));

    private Affine Apply(Activation function, Affine a) =>
        a.IsConstant ? Affine.Constant(Finite(function.Values(a.Bias))) : circuit.Activate(function with { Node = node }, a);

    private ActivationUnit? Bare(Affine a) => Maps.BareSignal(a) >= 0 ? circuit.SoleUnit(a) as ActivationUnit : null;

    private Affine? OnePlusExp(Affine a) =>
        a.Bias == 1 && circuit.SoleUnit(a) is ActivationUnit { Function: ExpActivation } exp && a.Weights[0] == 1
            ? exp.Argument
            : null;
}
