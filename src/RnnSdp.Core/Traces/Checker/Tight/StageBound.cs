using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// Puts one ellipsoid around a stage's image: the paper's LMI, eliminated from the front. Each multiplier t moves a share of ‖u‖²
/// to one uncertain part. With N = Σ t · direction directionᵀ + (t_curvature + t_slack) · I ≺ I, the signals after the stage lie
/// in
/// <code>Linear (I − N)⁻¹ Linearᵀ + Σ Deviation² / t + Curvature / t_curvature + nodes · Slack² / t_slack.</code>
/// </summary>
internal static class StageBound
{
    private const double SlackShare = 1e-9;

    /// <summary>Null where the proof fails.</summary>
    /// <param name="image">The stage's image.</param>
    /// <param name="multipliers">One for each operand, and last the curvature's.</param>
    /// <param name="emitted">The places of signals whose energy, divided by ρ, is taken from ‖u‖² too.</param>
    /// <param name="rho">ρ.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Ellipsoid? Enclose(StageImage image, double[] multipliers, int[] emitted, double rho)
    {
        if (multipliers.Length != image.Deviations.Length + 1 || !Array.TrueForAll(multipliers, t => t is > 1e-40 and <= 1))
        {
            return null;
        }

        double curvatureShare = image.Curvature is null ? 0 : multipliers[^1];
        var spent = Spent(image, multipliers, emitted, rho, AddUp(curvatureShare, SlackShare));
        int n = spent.Rows, nodes = image.Slack.Length, carried = image.Linear.Rows - nodes;

        // The largest value of uᵀ(N − I)u + 2 vᵀ Linear u is vᵀ Linear (I − N)⁻¹ Linearᵀ v.
        var form = spent.Extended(image.Linear.Rows);
        for (int i = 0; i < image.Linear.Rows; i++)
        {
            image.Linear.Row(i).CopyTo(form.Row(n + i));
        }

        form.MirrorUp();
        if (SchurComplement.Maximise(form, n) is not { } x)
        {
            return null;
        }

        var added = new double[nodes];
        for (int j = 0; j < image.Deviations.Length; j++)
        {
            double square = MultiplyUp(image.Deviations[j], image.Deviations[j]);
            added[image.Stage.NodeOf[j]] = AddUp(added[image.Stage.NodeOf[j]], DivideUp(square, multipliers[j]));
        }

        for (int node = 0; node < nodes; node++)
        {
            if (image.Curvature is { } curvature)
            {
                Vectors.AddScaled(x.Row(carried + node)[carried..], DivideUp(1, curvatureShare), curvature.Row(node));
            }

            // The factor 2 covers the rounding of the slack, and γ that of adding two semidefinite matrices.
            ref double diagonal = ref x[carried + node, carried + node];
            double pad = nodes * ((2 * image.Slack[node] * image.Slack[node] / SlackShare) + (Gamma(2) * diagonal));
            diagonal = AddUp(AddUp(diagonal, added[node]), pad + Ellipsoid.Floor);
        }

        return double.IsFinite(Vectors.Size(x.Values)) ? new(x) : null;
    }

    /// <summary>At least N − I. Rounding moves a sum of weighted squares by at most γ times its trace.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Matrix Spent(StageImage image, double[] multipliers, int[] emitted, double rho, double uniformShare)
    {
        int n = image.Factor.Columns, count = 0;
        var rows = new Matrix(image.Deviations.Length + emitted.Length, n);
        for (int j = 0; j < image.Deviations.Length; j++)
        {
            if (image.Deviations[j] != 0)
            {
                Vectors.AddScaled(rows.Row(count++), Math.Sqrt(multipliers[j]), image.Directions.Row(j));
            }
        }

        foreach (int place in emitted)
        {
            Vectors.AddScaled(rows.Row(count++), 1 / Math.Sqrt(rho), image.Factor.Row(place));
        }

        var spent = rows.Gram();
        double rounding = 2 * Gamma(count + 8) * EigenvalueBounds.Trace(spent);
        for (int i = 0; i < n; i++)
        {
            spent[i, i] = AddUp(AddUp(spent[i, i], AddUp(uniformShare, rounding + UnitRoundoff)), -1);
        }

        return spent;
    }
}
