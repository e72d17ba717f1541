using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// The first-order changes of several outputs: a matrix times any vector whose first entries lie in the unit ball and whose
/// others lie in the unit cube. To find the longest of them is hard in general, so this class has three upper bounds: by a box,
/// by an ellipsoid, and by a <see cref="DirectionSearch"/>. See Lemma 18 of docs/proof.md.
/// </summary>
/// <param name="generators">One row for each output.</param>
/// <param name="ball">The number of columns that multiply the ball.</param>
internal sealed class OutputSet(Matrix generators, int ball)
{
    /// <summary>After this many rounds, the weights of <see cref="EllipsoidNorm"/> were within 0.5% of their best.</summary>
    private const int WeightRounds = 12;

    /// <summary>With more outputs, those rounds would take longer than the pass itself.</summary>
    private const int MostOutputsToReweigh = 256;

    private int Outputs => generators.Rows;

    /// <summary>At least the norm of the longest change. It is tight for one output, and without a cube.</summary>
    public double RoughNorm()
    {
        double[] sizes = new double[Outputs];
        for (int output = 0; output < Outputs; output++)
        {
            var row = generators.Row(output);
            sizes[output] = FirstOrderColumns.SizeOf(row[..ball], row[ball..]);
        }

        double boxNorm = Norms.Euclidean(sizes);
        return Outputs == 1 ? boxNorm : Math.Min(boxNorm, EllipsoidNorm(rounds: 1));
    }

    /// <summary>Like <see cref="RoughNorm"/>, but tighter and slower where there are several outputs and a cube.</summary>
    /// <param name="enough">The costliest method is not used to go below this.</param>
    public double Norm(double enough)
    {
        double norm = RoughNorm();

        // With one output, or with no cube columns, the rough norm is tight already.
        if (Outputs == 1 || ball == generators.Columns || Outputs > MostOutputsToReweigh)
        {
            return norm;
        }

        norm = Math.Min(norm, EllipsoidNorm(WeightRounds));
        if (norm > enough && Outputs <= DirectionSearch.MostDimensions)
        {
            norm = Math.Min(norm, DirectionSearch.Bound(Outputs, Support, enough));
        }

        return norm;
    }

    /// <summary>At least the largest scalar product of a change with a direction.</summary>
    private double Support(double[] direction)
    {
        double[] combined = new double[generators.Columns];
        for (int output = 0; output < Outputs; output++)
        {
            Vectors.AddScaled(combined, direction[output], generators.Row(output));
        }

        return FirstOrderColumns.SizeOf(combined.AsSpan(..ball), combined.AsSpan(ball..));
    }

    /// <summary>
    /// Encloses the set in an ellipsoid by the rule of <see cref="LayerResults.EncloseRemainder"/>, and returns its longest
    /// half axis. Any weights are sound. Each round weighs a column by its part in the long axes of the rounds before, which
    /// is a power method for the semidefinite relaxation.
    /// </summary>
    private double EllipsoidNorm(int rounds)
    {
        var projected = generators;
        Matrix? axes = null;
        double best = double.PositiveInfinity;
        for (int round = 1; round <= rounds; round++)
        {
            var factor = EllipsoidFactor(projected);
            best = Math.Min(best, Norms.Up(Norms.Spectral(factor)));
            if (round == rounds || !double.IsFinite(best))
            {
                break;
            }

            // The product of the ellipsoids' matrices so far stresses their long axes. Only the ratios of the weights matter, so
            // it is scaled to the norm 1, which keeps it from overflowing.
            var shape = factor.Transposed().Gram();
            axes = axes?.Times(shape) ?? shape;
            double length = Norms.Frobenius(axes);
            Vectors.Scale(axes.Values, 1 / length);
            projected = axes.Times(generators);
        }

        return best;
    }

    /// <summary>
    /// The factor of an ellipsoid that holds the set. Each generator is scaled by √(W/w), where w is the length of its column in
    /// the given matrix and W the sum of all weights. The ball's columns are one ellipsoid, and share one weight.
    /// </summary>
    private Matrix EllipsoidFactor(Matrix projected)
    {
        double[] weights = new double[generators.Columns];
        for (int output = 0; output < Outputs; output++)
        {
            var row = projected.Row(output);
            for (int column = 0; column < weights.Length; column++)
            {
                weights[column] += row[column] * row[column];
            }
        }

        double ballWeight = Norms.Up(Math.Sqrt(Norms.AbsoluteSum(weights.AsSpan(0, ball))));
        double total = ballWeight;
        for (int column = ball; column < weights.Length; column++)
        {
            weights[column] = Norms.Up(Math.Sqrt(weights[column]));
            total += weights[column];
        }

        weights.AsSpan(0, ball).Fill(ballWeight);
        double[] scales = Array.ConvertAll(weights, weight => Norms.Up(Math.Sqrt(total / weight)));
        var factor = new Matrix(Outputs, generators.Columns);
        for (int output = 0; output < Outputs; output++)
        {
            var row = generators.Row(output);
            var scaled = factor.Row(output);
            for (int column = 0; column < scales.Length; column++)
            {
                scaled[column] = scales[column] * row[column];
            }
        }

        return factor;
    }
}
