using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Elementary functions and rounding operators. On constants they are folded. Most of them jump or have unbounded slopes, so on
/// signals a bound needs ranges or traces. Those that are no activation of the network are spelled out in the ones that are.
/// </summary>
internal static class RealFunctions
{
    private static Affine One => Affine.Constant(1);

    /// <summary>An interval that holds π/2, since Math.PI lies just below π.</summary>
    private static Interval HalfPi => new(Math.PI / 2, Math.BitIncrement(Math.PI / 2));

    public static Handler? Find(string type) => type switch
    {
        "Sqrt" => Smooth((f, x) => f.Power(x, 0.5)),
        "Reciprocal" => Smooth((f, x) => f.Divide(One, x)),
        "Exp" => Smooth((f, x) => f.Exp(x)),
        "Log" => Smooth((f, x) => f.Log(x)),
        "Sin" => Smooth(Sin),
        "Cos" => Smooth(Cos),
        "Tan" => Smooth((f, x) => f.Divide(Sin(f, x), Cos(f, x))),
        "Atan" => Smooth(Atan),
        "Asin" => Smooth(Asin),
        "Acos" => Smooth((f, x) => f.Circuit.Combine([-1], [Asin(f, x)], HalfPi)),
        "Sinh" => Smooth((f, x) => f.Circuit.Combine([0.5, -0.5], [f.Exp(x), f.Exp(f.Circuit.Scale(-1, x))])),
        "Cosh" => Smooth((f, x) => f.Circuit.Combine([0.5, 0.5], [f.Exp(x), f.Exp(f.Circuit.Scale(-1, x))])),
        "Asinh" => Smooth((f, x) => InverseHyperbolic(f, x, shift: 1)),
        "Acosh" => Smooth((f, x) => InverseHyperbolic(f, x, shift: -1)),
        "Atanh" => Smooth(Atanh),
        "Floor" => Jumping(StairKind.Floor),
        "Ceil" => Jumping(StairKind.Ceil),
        "Round" => Jumping(StairKind.Round),
        "Sign" => Jumping(StairKind.Sign),
        _ => null,
    };

    /// <summary>An operator that applies a function to each element. The function has no steps, but may have poles.</summary>
    private static Handler Smooth(Func<Functions, Affine, Affine> function) =>
        Handler.Layer(call => Arithmetic.Map(call, call.Input(0), x => function(call.Functions, x)), 1);

    private static Handler Jumping(StairKind kind) => Handler.Layer(call => Jump(call, kind), 1);

    private static Affine Sin(Functions f, Affine x) => f.Circuit.Activate(Activation.Sin, x);

    private static Affine Cos(Functions f, Affine x) => f.Circuit.Activate(Activation.Cos, x);

    private static Affine Atan(Functions f, Affine x) => f.Circuit.Activate(Activation.Atan, x);

    /// <summary>atan(x / √(1 − x²)).</summary>
    private static Affine Asin(Functions f, Affine x)
    {
        var root = f.Power(f.Circuit.Subtract(One, f.Power(x, 2)), 0.5);
        return Atan(f, f.Divide(x, root));
    }

    /// <summary>log(x + √(x² + shift)), which is asinh for a shift of 1, and acosh for −1.</summary>
    private static Affine InverseHyperbolic(Functions f, Affine x, double shift)
    {
        var root = f.Power(f.Circuit.Shift(f.Power(x, 2), shift), 0.5);
        return f.Log(f.Circuit.Add(x, root));
    }

    /// <summary>(log(1 + x) − log(1 − x)) / 2.</summary>
    private static Affine Atanh(Functions f, Affine x)
    {
        var logOfSum = f.Log(f.Circuit.Add(One, x));
        var logOfDifference = f.Log(f.Circuit.Subtract(One, x));
        return f.Circuit.Combine([0.5, -0.5], [logOfSum, logOfDifference]);
    }

    private static Tensor Jump(NodeCall call, StairKind kind)
    {
        var input = call.Input(0);
        if (input.IsVariable)
        {
            return Arithmetic.Map(call, input, x => call.Functions.Switch(kind, x));
        }

        call.Budget.ChargeObjects(input.Size);
        if (input.IsFloat)
        {
            var stairs = new StairActivation(kind);
            var numbers = FoldedConstants.WithRounded(input);
            return input with { Data = Array.ConvertAll(numbers, x => Functions.RequireFinite(stairs.Values(x))) };
        }

        // Rounding leaves an integer as it is.
        return input with { Data = Array.ConvertAll(input.IntegerValues, n => kind == StairKind.Sign ? Math.Sign(n.Known) : n) };
    }
}
