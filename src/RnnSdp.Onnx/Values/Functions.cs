using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// Builds, for one node of the graph, the functions whose slopes may have no bound: quotients, powers, exponentials, logarithms
/// and switches. Each unit remembers the node, so that a message about its slope can name it. Where an identity gives a unit
/// with a bounded slope instead, that is used.
/// </summary>
internal sealed class Functions(Circuit circuit, string node)
{
    /// <summary>
    /// Up to this exponent, a whole power of a constant is multiplied out, which keeps it exact where it can be.
    /// </summary>
    private const int HighestMultipliedPower = 8;

    public Circuit Circuit => circuit;

    /// <summary>Returns a constant after checking that it is finite.</summary>
    public static Interval RequireFinite(Interval x)
    {
        if (!x.IsFinite)
        {
            throw Refusal.NotFinite("It makes a weight NaN or infinite.");
        }

        return x;
    }

    /// <summary>The quotient of two constants, which stays exact where it can.</summary>
    public static Interval Divide(Interval a, Interval b)
    {
        if (b.Contains(0) || !a.IsFinite || !b.IsFinite)
        {
            throw Refusal.NotFinite("It divides by zero, or a weight is infinite.");
        }

        if (a.IsPoint && b.IsPoint)
        {
            return new(Rounding.DivideDown(a.Lo, b.Lo), Rounding.DivideUp(a.Lo, b.Lo));
        }

        return a / b;
    }

    public Affine Divide(Affine a, Affine b)
    {
        if (a.IsConstant && b.IsConstant)
        {
            // This is the quotient as a constant map. Unlike Affine.Constant, the shift refuses one that has overflowed.
            return circuit.Shift(Affine.Zero, Divide(a.Bias, b.Bias));
        }

        if (b.IsConstant)
        {
            return circuit.Scale(Divide(1, b.Bias), a);
        }

        return Rewrites.AsSoftsign(circuit, a, b) ?? circuit.Multiply(a, Reciprocal(b));
    }

    public Affine Power(Affine a, double exponent)
    {
        // The powers 0 and 1 of a signal need no unit at all. Certificates of format 1 were proven with products for its higher
        // whole powers too.
        bool isSmallWholePower = exponent is >= 0 and <= HighestMultipliedPower && double.IsInteger(exponent);
        if (isSmallWholePower && (a.IsConstant || exponent < 2 || circuit.Edition == Edition.First))
        {
            return MultiplyOut(a, (int)exponent);
        }

        if (a.IsConstant && exponent == 0.5)
        {
            return Affine.Constant(RequireFinite(a.Bias.Sqrt()));
        }

        // 1 / √x is the single unit x^(−1/2).
        if (exponent == -1 && circuit.BareUnit(a) is ActivationUnit { Function: PowerActivation { Exponent: 0.5 } } root)
        {
            return Power(root.Argument, -0.5);
        }

        return Apply(new PowerActivation(exponent), a);
    }

    public Affine Exp(Affine a) => Apply(Activation.Exp, a);

    public Affine Log(Affine a)
    {
        // log(1 + eˣ) = softplus(x).
        if (ExponentOfOnePlusExp(a) is { } x)
        {
            return circuit.Activate(Activation.Softplus, x);
        }

        // log σ(x) = −softplus(−x).
        if (circuit.BareUnit(a) is ActivationUnit { Function: SigmoidActivation } sigmoid)
        {
            var softplus = circuit.Activate(Activation.Softplus, circuit.Scale(-1, sigmoid.Argument));
            return circuit.Scale(-1, softplus);
        }

        return Apply(Activation.Log, a);
    }

    /// <summary>A switch on a: a piecewise constant function such as its sign or its floor.</summary>
    public Affine Switch(StairKind kind, Affine a)
    {
        var function = new StairActivation(kind) { IsExact = circuit.Exactness.IsExact(a) };
        return Apply(function, a);
    }

    /// <summary>A switch on a − b, which flips where a passes b.</summary>
    public Affine Compare(StairKind kind, Affine a, Affine b)
    {
        var function = new StairActivation(kind) { IsExact = circuit.Exactness.ComparesExactly(a, b) };
        return Apply(function, circuit.Subtract(a, b));
    }

    private Affine Reciprocal(Affine a)
    {
        // 1 / (1 + eˣ) = σ(−x).
        if (ExponentOfOnePlusExp(a) is { } x)
        {
            return circuit.Activate(Activation.Sigmoid, circuit.Scale(-1, x));
        }

        return Power(a, -1);
    }

    private Affine MultiplyOut(Affine a, int exponent)
    {
        var product = Affine.Constant(1);
        for (int i = 0; i < exponent; i++)
        {
            product = circuit.Multiply(product, a);
        }

        return product;
    }

    private Affine Apply(Activation function, Affine a)
    {
        if (a.IsConstant)
        {
            return Affine.Constant(RequireFinite(function.Values(a.Bias)));
        }

        return circuit.Activate(function with { NodeLabel = node }, a);
    }

    /// <summary>The map x, if a is 1 + eˣ; otherwise null.</summary>
    private Affine? ExponentOfOnePlusExp(Affine a)
    {
        if (a.Bias == 1 && circuit.SoleUnit(a) is ActivationUnit { Function: ExpActivation } exp && a.Weights[0] == 1)
        {
            return exp.Argument;
        }

        return null;
    }
}
