using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// Linearizes an activation φ by its secant over the whole range of its argument. Where that range holds a kink, the secant
/// misses half as much as a tangent does. A gain cannot use it, because its linearization must hold for every size of the
/// disturbance. See Lemma 23 of docs/proof.md.
/// </summary>
internal static class Secant
{
    /// <summary>With this many pieces, the enclosure of a smooth function's error is within a few percent of its range.</summary>
    private const int Pieces = 8;

    /// <summary>
    /// A slope, and an interval that holds φ(a + z) − value − slope · z for every z in a range. The interval is not finite if φ
    /// has no bounded slope there.
    /// </summary>
    /// <param name="function">The function φ.</param>
    /// <param name="argument">The point a.</param>
    /// <param name="value">A number near φ(a).</param>
    /// <param name="change">The range of z. It must be finite.</param>
    public static (double Slope, Interval Error) Of(Activation function, double argument, double value, Interval change)
    {
        double rise = function.Value(argument + change.Hi) - function.Value(argument + change.Lo);
        double slope = rise / (change.Hi - change.Lo);
        if (!double.IsFinite(slope))
        {
            return (0, Interval.Everything);
        }

        double left = change.Lo;
        var atLeft = Missed(left);
        var error = atLeft;
        for (int piece = 1; piece <= Pieces; piece++)
        {
            // The last piece ends exactly at the range's end, however the others were rounded.
            double planned = change.Lo + ((change.Hi - change.Lo) * piece / Pieces);
            double right = piece == Pieces ? change.Hi : Math.Clamp(planned, left, change.Hi);
            var atRight = Missed(right);
            var slopes = (function.Slopes(argument + new Interval(left, right)) - slope).Hull(0);
            if (!slopes.IsFinite || !atLeft.IsFinite || !atRight.IsFinite)
            {
                return (0, Interval.Everything);
            }

            var length = (Interval)right - left;
            error = error.Hull(new(-Highest(-atLeft, -atRight, -slopes, length), Highest(atLeft, atRight, slopes, length)));
            left = right;
            atLeft = atRight;
        }

        return (slope, error);

        Interval Missed(double z) => function.ValueAt((Interval)argument + z) - value - ((Interval)slope * z);
    }

    /// <summary>
    /// At least the largest value of a function on a piece, given its values at the ends and its slopes [m, M], which hold 0. It
    /// lies below the line with the slope M through its left end, and below the line with the slope m through its right end. So
    /// it lies below the point where those lines cross. For a single kink, that is its exact height.
    /// </summary>
    private static double Highest(Interval atLeft, Interval atRight, Interval slopes, Interval length)
    {
        if (slopes.Lo == 0)
        {
            return atRight.Hi;
        }

        if (slopes.Hi == 0)
        {
            return atLeft.Hi;
        }

        Interval rising = slopes.Hi;
        Interval falling = -slopes.Lo;
        return (((falling * atLeft.Hi) + (rising * atRight.Hi) + (rising * falling * length)) / (rising + falling)).Hi;
    }
}
