using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Functions that jump or grow ever steeper. They are folded on constants, and refused on signals.</summary>
internal static class ConstantFunctions
{
    public static Handler? Find(string type) => type switch
    {
        "Sqrt" => Steep(x => x.Sqrt()),
        "Reciprocal" => Steep(x => Arithmetic.Divide(1, x)),
        "Exp" => Steep(x => Monotone(x, Math.Exp)),
        "Log" => Steep(x => Monotone(x, Math.Log)),
        "Floor" => Stairs(Math.Floor),
        "Ceil" => Stairs(Math.Ceiling),
        "Round" => Stairs(Math.Round),
        "Sign" => Stairs(x => Math.Sign(x)),
        _ => null,
    };

    /// <summary>Holds the values of a library function that only rises or only falls.</summary>
    public static Interval Monotone(Interval x, Func<double, double> function) =>
        Finite(Padded(function(x.Lo)).Hull(Padded(function(x.Hi))));

    private static Interval Padded(double result) =>
        Interval.Around(result, (Math.Abs(result) * Activation.LibraryError) + 1e-300);

    private static Interval Finite(Interval x) => x.IsFinite ? x : throw Refusal.NotFinite("It makes a weight NaN or infinite.");

    private static Handler Steep(Func<Interval, Interval> function) =>
        Fold("Its slope has no bound", tensor => tensor.Numbers.Select(function));

    private static Handler Stairs(Func<double, double> rising) =>
        Fold("Its result jumps", tensor => Constants.AsRounded(tensor).Select(x => new Interval(rising(x.Lo), rising(x.Hi))));

    private static Handler Fold(string why, Func<Tensor, IEnumerable<Interval>> function) => Handler.Of(
        call =>
        {
            var source = call[0].IsVariable ? throw Refusal.NotLipschitz(why) : call[0];
            call.Budget.Objects(source.Size);
            return source with { Data = function(source).Select(Finite).ToArray() };
        },
        1);
}
