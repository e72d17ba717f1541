using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Functions that jump or grow ever steeper. On constants they are folded. On signals they need ranges or traces.
/// </summary>
internal static class RealFunctions
{
    public static Handler? Find(string type) => type switch
    {
        "Sqrt" => Smooth((f, x) => f.Power(x, 0.5)),
        "Reciprocal" => Smooth((f, x) => f.Divide(One, x)),
        "Exp" => Smooth((f, x) => f.Exp(x)),
        "Log" => Smooth((f, x) => f.Log(x)),
        "Sin" => Smooth((f, x) => f.Circuit.Activate(Activation.Sin, x)),
        "Cos" => Smooth((f, x) => f.Circuit.Activate(Activation.Cos, x)),
        "Tan" => Smooth((f, x) => f.Divide(f.Circuit.Activate(Activation.Sin, x), f.Circuit.Activate(Activation.Cos, x))),
        "Atan" => Smooth((f, x) => f.Circuit.Activate(Activation.Atan, x)),
        "Asin" => Smooth(Asin),
        "Acos" => Smooth((f, x) => f.Circuit.Combine([-1], [Asin(f, x)], new(Math.PI / 2, Math.BitIncrement(Math.PI / 2)))),
        "Sinh" => Smooth((f, x) => f.Circuit.Combine([0.5, -0.5], [f.Exp(x), f.Exp(f.Circuit.Scale(-1, x))])),
        "Cosh" => Smooth((f, x) => f.Circuit.Combine([0.5, 0.5], [f.Exp(x), f.Exp(f.Circuit.Scale(-1, x))])),
        "Asinh" => Smooth((f, x) => f.Log(f.Circuit.Add(x, f.Power(f.Circuit.Shift(f.Power(x, 2), 1), 0.5)))),
        "Acosh" => Smooth((f, x) => f.Log(f.Circuit.Add(x, f.Power(f.Circuit.Shift(f.Power(x, 2), -1), 0.5)))),
        "Atanh" =>
            Smooth((f, x) => f.Circuit.Combine([0.5, -0.5], [f.Log(f.Circuit.Add(One, x)), f.Log(f.Circuit.Subtract(One, x))])),
        "Floor" => Jumping(Stairs.Floor),
        "Ceil" => Jumping(Stairs.Ceil),
        "Round" => Jumping(Stairs.Round),
        "Sign" => Jumping(Stairs.Sign),
        _ => null,
    };

    private static Affine One => Affine.Constant(1);

    private static Affine Asin(Functions f, Affine x) =>
        f.Circuit.Activate(Activation.Atan, f.Divide(x, f.Power(f.Circuit.Subtract(One, f.Power(x, 2)), 0.5)));

    private static Handler Smooth(Func<Functions, Affine, Affine> function) =>
        Handler.Layer(call => Arithmetic.Map(call, call[0], x => function(call.Functions, x)), 1);

    private static Handler Jumping(Stairs kind) => Handler.Layer(
        call =>
        {
            var (source, stairs) = (call[0], new StairActivation(kind));
            if (source.IsVariable)
            {
                return Arithmetic.Map(call, source, x => call.Functions.Jump(kind, x));
            }

            call.Budget.Objects(source.Size);
            return source.IsFloat
                ? source with { Data = Array.ConvertAll(Constants.AsRounded(source), x => Functions.Finite(stairs.Values(x))) }
                : source with { Data = Array.ConvertAll(source.Counts, n => kind == Stairs.Sign ? Math.Sign(n.Known) : n) };
        },
        1);
}
