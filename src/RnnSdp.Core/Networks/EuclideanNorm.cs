using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>
/// Recognises and encloses the root of a sum of squares, such as a spectrum's magnitude. The root alone has an unbounded slope at
/// zero, but the norm as a whole has a slope of at most 1. So a checker that takes it as one function can bound it even there.
/// </summary>
internal static class EuclideanNorm
{
    /// <summary>
    /// If a unit is √(b + Σ wₖ·aₖ²) with b ≥ 0 and all wₖ ≥ 0, returns the entries of the vector that it is the norm of. Each is
    /// a factor times a map: √b times 1, and √wₖ times aₖ. For any other unit the result is null.
    /// </summary>
    public static List<(Interval Factor, Affine Map)>? TermsOf(Network network, Unit unit)
    {
        if (unit is not ActivationUnit { Function: PowerActivation { Exponent: 0.5 }, Argument: { Bias.Lo: >= 0 } sum })
        {
            return null;
        }

        List<(Interval, Affine)> terms = [];
        if (!sum.Bias.IsZero)
        {
            terms.Add((sum.Bias.Sqrt(), Affine.Constant(1)));
        }

        for (int k = 0; k < sum.Signals.Length; k++)
        {
            // A state or an input has no unit, and gives null here.
            var summand = network.Units.ElementAtOrDefault(sum.Signals[k] - network.FirstUnit);
            if (sum.Weights[k].Lo < 0 || summand is not ActivationUnit { Function: PowerActivation { Exponent: 2 } } square)
            {
                return null;
            }

            terms.Add((sum.Weights[k].Sqrt(), square.Argument));
        }

        return terms;
    }

    /// <summary>Encloses the length of every vector whose entries lie in these ranges.</summary>
    public static Interval Of(IEnumerable<Interval> entries)
    {
        Interval sum = 0;
        foreach (var entry in entries)
        {
            var absolute = new Interval(entry.Mignitude, entry.Magnitude);
            sum += absolute * absolute;
        }

        // The square of a tiny entry may be rounded down to below 0.
        return new Interval(Math.Max(sum.Lo, 0), sum.Hi).Sqrt();
    }

    /// <summary>Encloses the derivative by one entry, which is that entry over the length.</summary>
    public static Interval Slope(Interval entry, Interval length) =>
        length.Lo > 0 ? (entry / length).Intersect(new(-1, 1)) : new(-1, 1);
}
