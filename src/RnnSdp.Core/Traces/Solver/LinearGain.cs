using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>The gain of a linear map from the disturbance to the outputs, from below and in plain floating point.</summary>
internal static class LinearGain
{
    /// <summary>
    /// Where the disturbance lies in a cube, as under Peak, the ascent has local maxima. So it starts from this many of the most
    /// sensitive outputs.
    /// </summary>
    private const int Starts = 4;

    /// <summary>An ascent that converges this slowly is cut short, which can only leave the gain too low.</summary>
    private const int MostRounds = 50;

    /// <summary>An ascent ends when a round gains less than this part.</summary>
    private const double LeastProgress = 1e-5;

    /// <summary>
    /// The largest norm of the outputs for a disturbance whose first entries lie in the unit ball, and the others in the unit
    /// cube.
    /// </summary>
    /// <param name="derivatives">One row for each output, and one column for each entry of the disturbance.</param>
    /// <param name="ballSize">The number of entries in the ball.</param>
    /// <returns>Infinity if a derivative is not finite.</returns>
    public static double Of(Matrix derivatives, int ballSize)
    {
        // The gain of one output by itself is the dual norm of its row.
        double[] sizes = new double[derivatives.Rows];
        for (int output = 0; output < sizes.Length; output++)
        {
            var row = derivatives.Row(output);
            sizes[output] = Vectors.Norm(row[..ballSize]) + Vectors.OneNorm(row[ballSize..]);
        }

        if (!sizes.All(double.IsFinite))
        {
            return double.PositiveInfinity;
        }

        if (sizes.Length == 1)
        {
            return sizes[0];
        }

        var starts = Enumerable.Range(0, sizes.Length).OrderByDescending(output => sizes[output]).Take(Starts);
        return starts.Max(output => Ascend(derivatives, ballSize, output));
    }

    /// <summary>
    /// Alternates between the worst disturbance for a direction of the outputs, and the direction of its outputs.
    /// </summary>
    private static double Ascend(Matrix derivatives, int ballSize, int firstOutput)
    {
        double[] outputs = new double[derivatives.Rows];
        double[] disturbance = new double[derivatives.Columns];
        outputs[firstOutput] = 1;
        double best = 0;
        for (int round = 0; round < MostRounds; round++)
        {
            Array.Clear(disturbance);
            double length = Vectors.Norm(outputs);
            for (int output = 0; output < outputs.Length; output++)
            {
                Vectors.AddScaled(disturbance, outputs[output] / length, derivatives.Row(output));
            }

            AlignWithGradient(disturbance, ballSize);
            for (int output = 0; output < outputs.Length; output++)
            {
                outputs[output] = Vectors.Dot(derivatives.Row(output), disturbance);
            }

            double gain = Vectors.Norm(outputs);
            bool hasProgressed = gain > best * (1 + LeastProgress);
            if (!hasProgressed)
            {
                break;
            }

            best = gain;
        }

        return best;
    }

    /// <summary>Turns a gradient into the allowed disturbance that it favours most.</summary>
    private static void AlignWithGradient(double[] gradient, int ballSize)
    {
        double length = Vectors.Norm(gradient.AsSpan(0, ballSize));
        if (length > 0)
        {
            Vectors.Scale(gradient.AsSpan(0, ballSize), 1 / length);
        }

        for (int entry = ballSize; entry < gradient.Length; entry++)
        {
            gradient[entry] = Math.CopySign(1, gradient[entry]);
        }
    }
}
