using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>
/// The root of a sum of squares, such as a spectrum's magnitude. Its slope is at most 1 even at zero, where the root alone has a
/// pole, so the checkers take the whole of it as one function.
/// </summary>
internal static class EuclideanNorm
{
    /// <summary>
    /// If a unit is such a root, the terms that it is the length of, each as a factor and a map. Otherwise null.
    /// </summary>
    public static List<(Interval Factor, Affine Map)>? TermsOf(Network network, Unit unit)
    {
        if (unit is not ActivationUnit { Function: PowerActivation { Exponent: 0.5 }, Argument: { Bias.Lo: >= 0 } sum })
        {
            return null;
        }

        List<(Interval, Affine)> terms = sum.Bias.IsZero ? [] : [(sum.Bias.Sqrt(), Affine.Constant(1))];
        for (int k = 0; k < sum.Signals.Length; k++)
        {
            var read = network.Units.ElementAtOrDefault(sum.Signals[k] - network.FirstUnit);
            if (sum.Weights[k].Lo < 0 || read is not ActivationUnit { Function: PowerActivation { Exponent: 2 } } square)
            {
                return null;
            }

            terms.Add((sum.Weights[k].Sqrt(), square.Argument));
        }

        return terms;
    }

    /// <summary>Holds the length of every vector whose entries lie in these ranges.</summary>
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

    /// <summary>Holds the derivative by one entry, which is that entry over the length.</summary>
    public static Interval Slope(Interval entry, Interval length) =>
        length.Lo > 0 ? (entry / length).Intersect(new(-1, 1)) : new(-1, 1);
}
