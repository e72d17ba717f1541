using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>Measures the disturbance between the two points of a pair: its norm, and what each entry contributes.</summary>
/// <remarks>
/// Under Energy an entry contributes its square. Under Peak nearly all entries of a worst disturbance have the same size, which
/// says nothing, so an entry contributes what it adds to the response.
/// </remarks>
internal static class PairDisturbance
{
    /// <summary>The early steps of a segment are its length divided by this, which is its first quarter.</summary>
    private const int EarlyStepsDivisor = 4;

    /// <summary>The norm of the disturbance in each pair of the segment's points.</summary>
    public static Vector8 Norm(FreeSegment segment) => segment.Space.Norm.Of(ScaledDifferences(segment));

    /// <summary>The shares of the state and of each input in the pair in lane 0, which the segment has just run.</summary>
    public static (double State, double[] Inputs) Shares(FreeSegment segment)
    {
        var norm = segment.Space.Norm;
        if (norm.IsPeak)
        {
            return norm.Shares(ResponseContributions(segment));
        }

        return norm.Shares(Array.ConvertAll(ScaledDifferences(segment), difference => difference[0] * difference[0]));
    }

    /// <summary>The share of a pair's disturbance in the state and the early steps. It may overwrite the points.</summary>
    public static double EarlyShare(FreeSegment segment, CandidatePair pair)
    {
        var network = segment.Space.Problem.Network;
        double[] contributions = segment.Space.Norm.IsPeak ? ResponseContributions(segment, pair) : Energies(segment, pair);
        int earlyEntries = network.StateSize + (segment.Length / EarlyStepsDivisor * network.InputSize);
        return contributions.Take(earlyEntries).Sum() / contributions.Sum();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Vector8[] ScaledDifferences(FreeSegment segment)
    {
        var points = segment.Points;
        var differences = new Vector8[points.Length];
        for (int i = 0; i < differences.Length; i++)
        {
            double scale = segment.Domains[i].Scale;
            differences[i] = scale > 0 ? (points[i].Second - points[i].First) / scale : Vector8.Zero;
        }

        return differences;
    }

    private static double[] Energies(FreeSegment segment, CandidatePair pair)
    {
        var energies = new double[pair.Offset.Length];
        for (int i = 0; i < energies.Length; i++)
        {
            double scale = segment.Domains[i].Scale;
            double scaledOffset = scale == 0 ? 0 : pair.Offset[i] / scale;
            energies[i] = scaledOffset * scaledOffset;
        }

        return energies;
    }

    private static double[] ResponseContributions(FreeSegment segment, CandidatePair pair)
    {
        for (int i = 0; i < segment.Points.Length; i++)
        {
            segment.Points[i] = LanePair.All(pair.Centre[i] - pair.Offset[i], pair.Centre[i] + pair.Offset[i]);
        }

        segment.Respond();
        return ResponseContributions(segment);
    }

    /// <summary>
    /// What each entry of the pair in lane 0 adds to the response, judged by the gradients at the pair's two points. Where both
    /// gradients vanish, as on the two sides of a ramp, each entry counts by its size.
    /// </summary>
    private static double[] ResponseContributions(FreeSegment segment)
    {
        var gradient = new LanePair[segment.Points.Length];
        segment.Differentiate(gradient);
        double[] sizes = Array.ConvertAll(ScaledDifferences(segment), difference => Math.Abs(difference[0]));
        var contributions = new double[sizes.Length];
        for (int i = 0; i < sizes.Length; i++)
        {
            // An undisturbed entry contributes nothing, even if its gradient is not finite.
            if (sizes[i] != 0)
            {
                double slope = Math.Abs(gradient[i].First[0] + gradient[i].Second[0]);
                contributions[i] = sizes[i] * segment.Domains[i].Scale * slope;
            }
        }

        return double.IsNormal(Vectors.OneNorm(contributions)) ? contributions : sizes;
    }
}
