namespace RnnSdp.Core.Networks;

/// <summary>Compares affine maps, whose weights are intervals.</summary>
internal static class AffineEquality
{
    /// <summary>
    /// Whether two maps have equal intervals. A bound is proven for all weights within the intervals, so one for either map holds
    /// for the other.
    /// </summary>
    public static bool LookAlike(Affine a, Affine b) =>
        a.Bias == b.Bias && a.Signals.SequenceEqual(b.Signals) && a.Weights.SequenceEqual(b.Weights);

    /// <summary>
    /// Whether two maps are surely one function. Equal intervals are not enough: they may hold different weights.
    /// </summary>
    public static bool AreSame(Affine a, Affine b) => ReferenceEquals(a, b) || (LookAlike(a, b) && HasPointWeights(a));

    /// <summary>Whether the bias and all weights are points. This says nothing of a runtime's rounding.</summary>
    public static bool HasPointWeights(Affine map)
    {
        foreach (var weight in map.Weights)
        {
            if (!weight.IsPoint)
            {
                return false;
            }
        }

        return map.Bias.IsPoint;
    }
}
