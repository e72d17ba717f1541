using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;

namespace RnnSdp.Onnx.Operators;

/// <summary>Functions that jump or grow ever steeper. They are folded on constants, and refused on signals.</summary>
internal static class ConstantFunctions
{
    private const string Jumps = "Its result jumps", Steepens = "Its slope has no bound";

    public static Handler? Find(string type) => type switch
    {
        "Sqrt" => Fold(Steepens, x => x.Sqrt()),
        "Reciprocal" => Fold(Steepens, x => Arithmetic.Divide(1, x)),
        "Exp" => Fold(Steepens, x => Monotone(x, Math.Exp)),
        "Log" => Fold(Steepens, x => Monotone(x, Math.Log)),
        "Floor" => Fold(Jumps, x => new(Math.Floor(x.Lo), Math.Floor(x.Hi))),
        "Ceil" => Fold(Jumps, x => new(Math.Ceiling(x.Lo), Math.Ceiling(x.Hi))),
        "Round" => Fold(Jumps, x => new(Math.Round(x.Lo), Math.Round(x.Hi))),
        "Sign" => Fold(Jumps, x => new(Math.Sign(x.Lo), Math.Sign(x.Hi))),
        _ => null,
    };

    /// <summary>Holds the values of a library function that only rises or only falls.</summary>
    public static Interval Monotone(Interval x, Func<double, double> function) =>
        Finite(Padded(function(x.Lo)).Hull(Padded(function(x.Hi))));

    private static Interval Padded(double result) =>
        Interval.Around(result, (Math.Abs(result) * Activation.LibraryError) + 1e-300);

    private static Interval Finite(Interval x) => x.IsFinite ? x : throw Refusal.NotFinite("It makes a weight NaN or infinite.");

    private static Handler Fold(string why, Func<Interval, Interval> function) => Handler.Of(
        call => call[0].IsVariable ? throw Refusal.NotLipschitz(why)
            : Arithmetic.Map(call, call[0], a => Affine.Constant(Finite(function(a.Bias)))),
        1);
}
