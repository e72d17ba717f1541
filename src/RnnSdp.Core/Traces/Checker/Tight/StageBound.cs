using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// Encloses a <see cref="StageImage"/> in one ellipsoid, by the S-procedure and a Schur complement. Each uncertain part of the
/// image has a multiplier t > 0, which gives that part a share of ‖u‖². With fⱼ for the directions, the shares add up to uᵀ N u:
/// <code>N = Σ tⱼ · fⱼ fⱼᵀ + (t_secondOrder + t_slack) · I.</code>
/// If N ≺ I, the linear part can do with the rest, and the signals after the stage lie in the ellipsoid with the matrix
/// <code>Linear (I − N)⁻¹ Linearᵀ + Σ Deviationⱼ² / tⱼ + SecondOrderShape / t_secondOrder + nodes · Slack² / t_slack.</code>
/// Each deviation and each slack adds only to the diagonal entry of its node. See Lemma 20 of docs/proof.md.
/// </summary>
/// <remarks>
/// Here nodes is the number of nodes, and the other names are those of <see cref="StageImage"/>. Call that matrix X, and the
/// signals' change s. For any vector v, the Cauchy–Schwarz inequality over the parts of s gives (v·s)² ≤ vᵀXv · (uᵀ(I − N)u +
/// uᵀNu) = vᵀXv · ‖u‖², which is what <see cref="Ellipsoid"/> asks. The slack needs the factor nodes because a vector σ with n
/// entries has σ σᵀ ⪯ n · diag(σᵢ²).
/// </remarks>
internal static class StageBound
{
    /// <summary>
    /// The multiplier t_slack. It widens the whole ellipsoid by this part, and divides the squared slack, which is of the size
    /// of squared rounding errors. At this value both effects are negligible, so the solver need not choose it.
    /// </summary>
    private const double SlackMultiplier = 1e-9;

    /// <summary>A multiplier must be above this, which keeps its root and its inverse far from underflow and overflow.</summary>
    private const double MultiplierFloor = 1e-40;

    /// <summary>More than the roundings of one product in N before it is summed: a root, a quotient and a scaling each.</summary>
    private const int RoundingsPerTerm = 8;

    /// <summary>Returns the ellipsoid of the signals after the stage, or null if these multipliers prove none.</summary>
    /// <param name="image">The stage's image.</param>
    /// <param name="multipliers">One for each operand, and last that of the second-order part.</param>
    /// <param name="outputPlaces">
    /// Under <see cref="Gain.Sequence"/>, the places of outputs y among the signals before the stage. The share ‖Δy‖² / ρ is
    /// then taken from ‖u‖² too, so that the outputs of all steps together have an energy of at most ρ · ‖u‖².
    /// </param>
    /// <param name="rho">ρ.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Ellipsoid? Enclose(StageImage image, double[] multipliers, int[] outputPlaces, double rho)
    {
        // The last multiplier is that of the second order. Each is a share of ‖u‖², and so at most 1. A NaN fails the test.
        bool areUsable = multipliers.Length == image.Deviations.Length + 1
            && Array.TrueForAll(multipliers, multiplier => multiplier is > MultiplierFloor and <= 1);
        if (!areUsable)
        {
            return null;
        }

        double secondOrderMultiplier = image.SecondOrderShape is null ? 0 : multipliers[^1];
        double uniformShare = AddUp(secondOrderMultiplier, SlackMultiplier);
        var sharesMinusIdentity = SharesMinusIdentity(image, multipliers, outputPlaces, rho, uniformShare);
        if (EncloseLinearPart(image.Linear, sharesMinusIdentity) is not { } shape)
        {
            return null;
        }

        AddUncertainParts(shape, image, multipliers, secondOrderMultiplier);
        return double.IsFinite(Vectors.OneNorm(shape.Values)) ? new(shape) : null;
    }

    /// <summary>At least N − I, in the order of semidefinite matrices.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Matrix SharesMinusIdentity(
        StageImage image, double[] multipliers, int[] outputPlaces, double rho, double uniformShare)
    {
        // Apart from its multiple of I, N is the Gram matrix of these rows.
        var rows = new Matrix(image.Deviations.Length + outputPlaces.Length, image.Factor.Columns);
        int rowCount = 0;
        for (int j = 0; j < image.Deviations.Length; j++)
        {
            // An operand without a deviation has no uncertain part, and so takes no share.
            if (image.Deviations[j] != 0)
            {
                Vectors.AddScaled(rows.Row(rowCount), Math.Sqrt(multipliers[j]), image.Directions.Row(j));
                rowCount++;
            }
        }

        foreach (int place in outputPlaces)
        {
            Vectors.AddScaled(rows.Row(rowCount), 1 / Math.Sqrt(rho), image.Factor.Row(place));
            rowCount++;
        }

        // Rounding moves a Gram matrix by at most γ times its trace, in the spectral norm. The factor 2 allows for the
        // rounding of the trace itself, and the unit roundoff for underflow.
        var result = rows.Gram();
        double rounding = 2 * Gamma(rowCount + RoundingsPerTerm) * EigenvalueBounds.Trace(result);
        double diagonalShare = AddUp(uniformShare, rounding + UnitRoundoff);
        for (int i = 0; i < result.Rows; i++)
        {
            result[i, i] = AddUp(AddUp(result[i, i], diagonalShare), -1);
        }

        return result;
    }

    /// <summary>
    /// At least Linear (I − N)⁻¹ Linearᵀ, or null unless N ≺ I is proven. As a quadratic form in v, that matrix is the largest
    /// value of uᵀ(N − I)u + 2 vᵀ Linear u over all u, which is a Schur complement.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Matrix? EncloseLinearPart(Matrix linear, Matrix sharesMinusIdentity)
    {
        int dimension = sharesMinusIdentity.Rows;
        var form = sharesMinusIdentity.WithZeroBlock(linear.Rows);
        for (int i = 0; i < linear.Rows; i++)
        {
            linear.Row(i).CopyTo(form.Row(dimension + i));
        }

        form.CopyLowerToUpper();
        return SchurComplement.UpperBound(form, dimension);
    }

    /// <summary>Adds the terms of the deviations, the second order and the slack to the nodes' block of the matrix.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddUncertainParts(Matrix shape, StageImage image, double[] multipliers, double secondOrderMultiplier)
    {
        int nodeCount = image.Slack.Length;
        int firstNode = image.Linear.Rows - nodeCount;
        double[] deviationTerms = new double[nodeCount];
        for (int j = 0; j < image.Deviations.Length; j++)
        {
            int node = image.Stage.NodeOf[j];
            double square = MultiplyUp(image.Deviations[j], image.Deviations[j]);
            deviationTerms[node] = AddUp(deviationTerms[node], DivideUp(square, multipliers[j]));
        }

        for (int node = 0; node < nodeCount; node++)
        {
            int place = firstNode + node;
            if (image.SecondOrderShape is { } secondOrder)
            {
                Vectors.AddScaled(shape.Row(place)[firstNode..], DivideUp(1, secondOrderMultiplier), secondOrder.Row(node));
            }

            // The factor 2 covers the rounding of the slack, and γ that of adding two semidefinite matrices.
            double slackTerm = 2 * image.Slack[node] * image.Slack[node] / SlackMultiplier;
            double sumRounding = Gamma(2) * shape[place, place];

            // Both errors are matrices over all nodes. The number of nodes times their diagonal bounds them, as in the remarks.
            double margin = nodeCount * (slackTerm + sumRounding);
            shape[place, place] = AddUp(AddUp(shape[place, place], deviationTerms[node]), margin + Ellipsoid.Floor);
        }
    }
}
