using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// Finds a gain with the effect of rounding taken off, by a wide margin though not by a proof. The caller runs one pair in all
/// eight lanes under <see cref="LaneNoise.BeyondDouble"/>, and adds each output that counts. Lane 0 has no noise and gives the
/// response, which is the distance between the two runs' outputs. The other lanes show how far rounding could have moved those
/// outputs.
/// </summary>
internal sealed class NoisyResponse
{
    /// <summary>The largest effect of the noise is taken off this many times, since seven lanes only sample it.</summary>
    private const double NoiseMargin = 8;

    /// <summary>This part of the gain is taken off for the rounding of its two norms, which may sum millions of terms.</summary>
    private const double NormError = 1e-9;

    /// <summary>A smaller norm is not trusted, since the squares that it sums may have lost digits to underflow.</summary>
    private const double SmallestNorm = 1e-140;

    private Vector8 responseSquares;
    private Vector8 firstErrorSquares;
    private Vector8 secondErrorSquares;

    /// <summary>Takes in one output of one step, which is measured in units of <paramref name="scale"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(in LanePair output, double scale)
    {
        var difference = (output.Second - output.First) / scale;
        var firstError = (output.First - Vector512.Create(output.First[0])) / scale;
        var secondError = (output.Second - Vector512.Create(output.Second[0])) / scale;
        responseSquares += difference * difference;
        firstErrorSquares += firstError * firstError;
        secondErrorSquares += secondError * secondError;
    }

    /// <summary>The gain that is left once the noise's effect is taken off the response; null if none is left.</summary>
    /// <param name="disturbance">The norm of the disturbance between the two runs.</param>
    public double? SafeGain(double disturbance)
    {
        // By the triangle inequality, the response errs by at most the sum of the two runs' errors.
        var errors = Vector512.Sqrt(firstErrorSquares) + Vector512.Sqrt(secondErrorSquares);
        double largestError = 0;
        for (int lane = 1; lane < LanePair.Pairs; lane++)
        {
            largestError = Math.Max(largestError, errors[lane]);
        }

        double response = Math.Sqrt(responseSquares[0]);
        double gain = (response - (NoiseMargin * largestError)) / disturbance * (1 - NormError);
        bool areNormsAccurate = response > SmallestNorm && disturbance > SmallestNorm;
        return double.IsNormal(gain) && gain > 0 && areNormsAccurate ? gain : null;
    }
}
