using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Solver.Tight;

/// <summary>
/// Picks each multiplier as the checker asks for it. To first order, a multiplier t costs t·a² + b²/t of what the rest of the
/// run feels, where a is the widening that it causes and b the part that it covers. So it takes t = b/a.
/// </summary>
/// <param name="problem">The scales.</param>
/// <param name="sensitivities">What the rest of the run feels.</param>
/// <param name="record">Is given each multiplier, if a certificate is wanted.</param>
internal sealed class MultiplierChoice(TraceProblem problem, AdjointSketches sensitivities, List<ushort>? record) : IMultipliers
{
    private const double Least = 1e-30;

    public double[] ForInputs(int step, TightStage stage, Ellipsoid live)
    {
        var felt = sensitivities.At(step, stage).Before;
        int n = live.X.Rows;
        var weights = new double[stage.Admitted.Length + 1];
        weights[0] = Math.Sqrt(Weighted(live.X, felt, 0));
        for (int i = 1; i < weights.Length; i++)
        {
            weights[i] =
                Vectors.Norm(felt.Row(n + i - 1)) * problem.InputScale[stage.Admitted[i - 1] - problem.Network.StateSize];
        }

        double total = weights.Sum();
        return Stored(Array.ConvertAll(weights, weight => total > 0 ? (weight / total) + 1e-8 : 1));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] ForSlopes(int step, StageImageCopy image)
    {
        var (stage, deviations) = (image.Stage, image.Deviations);
        var shares = new double[deviations.Length + 1];
        if (image.Curvature is null && !deviations.AsSpan().ContainsAnyExcept(0))
        {
            return Stored(shares);
        }

        var felt = sensitivities.At(step, stage).After;
        Matrix ofBall = new(image.Linear.Columns, felt.Columns), ofDirections = new(deviations.Length, felt.Columns);
        Panels.OfTranspose(image.Linear).AddProduct(felt, ofBall);
        Panels.OfTranspose(image.TransposedDirections).AddProduct(ofBall, ofDirections);
        double whole = Vectors.Norm(ofBall.Values) + 1e-150;
        for (int j = 0; j < deviations.Length; j++)
        {
            int place = stage.Carried.Length + stage.NodeOf[j];
            double covered = deviations[j] * Vectors.Norm(felt.Row(place));
            double share = covered / (Vectors.Norm(ofDirections.Row(j)) + (0.01 * whole));

            // What the run does not seem to feel now must not be let grow, or it soon will.
            double relative = deviations[j] / (Vectors.Norm(image.Linear.Row(place)) + deviations[j] + 1e-150);
            shares[j] = deviations[j] == 0 ? 0 : Math.Min(Math.Max(share, 0.01 * relative * relative), 1);
        }

        shares[^1] = image.Curvature is { } curvature
            ? Math.Min(Math.Sqrt(Weighted(curvature, felt, stage.Carried.Length)) / whole, 1)
            : 0;
        Vectors.Scale(shares, 1 / (1 + shares[^1] + LargestShare(image, shares)));
        return Stored(shares);
    }

    /// <summary>trace(Sᵀ X S), for the rows of S from the first on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Weighted(Matrix x, Matrix felt, int first)
    {
        Matrix part = new(x.Rows, felt.Columns), product = new(x.Rows, felt.Columns);
        felt.Values.AsSpan(first * felt.Stride, x.Rows * felt.Stride).CopyTo(part.Values);
        Panels.OfTranspose(x).AddProduct(part, product);
        return Math.Abs(Vectors.Dot(part.Values, product.Values));
    }

    /// <summary>About the largest eigenvalue of Σ share · direction directionᵀ.</summary>
    private static double LargestShare(StageImageCopy image, double[] shares)
    {
        double trace = Vectors.Size(shares.AsSpan(..^1));
        return trace < 0.02 ? trace / 2 : Spectrum.Largest(image.Directions.Columns, 30, 0.005, (vector, result) =>
        {
            Array.Clear(result);
            for (int j = 0; j < image.Directions.Rows; j++)
            {
                var direction = image.Directions.Row(j);
                Vectors.AddScaled(result, shares[j] * Vectors.Dot(direction, vector), direction);
            }
        });
    }

    /// <summary>The values as a certificate holds them, so that checking it repeats this very proof.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Stored(double[] multipliers)
    {
        foreach (ref double multiplier in multipliers.AsSpan())
        {
            ushort code = TightProof.Encode(multiplier > Least ? multiplier : Least);
            multiplier = TightProof.Decode(code);
            record?.Add(code);
        }

        return multipliers;
    }
}
