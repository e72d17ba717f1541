using System.Runtime.CompilerServices;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Numerics;

/// <summary>A Schur complement with every rounding error accounted for, after Rump (BIT 46, 2006).</summary>
internal static class SchurComplement
{
    /// <summary>
    /// Finds G with (w, s)ᵀ H (w, s) ≤ sᵀ G s for all w and s, where w is the first <paramref name="count"/> variables; null
    /// if it cannot. H must be symmetric, and each entry may have been rounded once.
    /// </summary>
    /// <remarks>
    /// H ⪯ H + RᵀR for any R. A Cholesky factor makes that sum nearly vanish in the rows of w. What is left there, and the
    /// rounding of the sum, is moved to the diagonal by 2 |xᵢ xⱼ| ≤ xᵢ² sᵢ/sⱼ + xⱼ² sⱼ/sᵢ. It must leave w's diagonal negative.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Matrix? Maximise(Matrix h, int count)
    {
        if (!IsFinite(h))
        {
            return null;
        }

        if (count == 0)
        {
            return h;
        }

        int n = h.Rows;
        double gamma = Gamma(count + 2);
        if (Cholesky.OfNegative(h, count, 24 * gamma * n) is not { } r)
        {
            return null;
        }

        var sum = h.Corner(0);
        Panels.OfTranspose(r).AddProduct(r, sum, 0, true, Panels.NativeBits);
        sum.Mirror();

        // Each scale is at least the norm of its column of R, so entry (i, j) of the sum is off by γ (|Hᵢⱼ| + sᵢ sⱼ) at most.
        double[] scales = Scales(h, r), inverses = Array.ConvertAll(scales, scale => 1 / scale);
        for (int i = 0; i < n; i++)
        {
            double diagonal = sum[i, i];
            sum[i, i] = 0;
            double residual = Vectors.WeightedSize(sum.Row(i)[..(i < count ? n : count)], inverses);
            double rounding = gamma * (Vectors.WeightedSize(h.Row(i), inverses) + (n * scales[i]));

            // Doubling more than covers the rounding of these sums, whose terms are not negative.
            sum[i, i] = AddUp(diagonal, 2 * scales[i] * (residual + rounding));
            if (i < count && !(sum[i, i] <= 0))
            {
                return null;
            }
        }

        return IsFinite(sum) ? sum.Corner(count) : null;
    }

    private static bool IsFinite(Matrix matrix) => double.IsFinite(Vectors.Size(matrix.Values));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Scales(Matrix h, Matrix r)
    {
        var scales = new double[h.Rows];
        for (int i = 0; i < r.Rows; i++)
        {
            var row = r.Row(i);
            for (int j = 0; j < row.Length; j++)
            {
                scales[j] += row[j] * row[j];
            }
        }

        for (int j = 0; j < scales.Length; j++)
        {
            scales[j] = Math.Sqrt(scales[j] + Math.Abs(h[j, j])) + SmallestScale;
        }

        return scales;
    }
}
