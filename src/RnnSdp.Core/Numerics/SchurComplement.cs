using System.Runtime.CompilerServices;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// A verified Schur complement, after Rump (BIT 46, 2006). The maximum over w of the quadratic form (w, s)ᵀ H (w, s) is the form
/// in s with the matrix H_ss − H_sw H_ww⁻¹ H_ws. This class bounds that matrix from above, in spite of all rounding errors.
/// See Lemma 2 of docs/proof.md.
/// </summary>
/// <remarks>
/// H ⪯ H + RᵀR holds for any R, so R need not be trusted. A Cholesky factor R makes that sum nearly vanish in the rows of w.
/// The residual in those rows, and the rounding error of the sum, are moved to the diagonal by the inequality
/// 2·|xᵢ·xⱼ| ≤ xᵢ²·σᵢ/σⱼ + xⱼ²·σⱼ/σᵢ, which holds for any positive scales σ. If no diagonal entry of w is then positive, w = 0
/// maximises the form, and the block of s is the bound.
/// </remarks>
internal static class SchurComplement
{
    /// <summary>
    /// The factorisation leaves this many times γ·n·Hᵢᵢ on the diagonal of w, as room for the errors that are moved there.
    /// Here n is the order of H, and γ bounds the relative error of one sum of products (<see cref="Gamma"/>).
    /// </summary>
    /// <remarks>
    /// In a row i of w, RᵀR is about −H. So |Hᵢⱼ| is at most σᵢ·σⱼ, and one sum of products is off by at most 2·γ·σᵢ·σⱼ.
    /// Three such errors count: the residual holds that of the factorisation and that of forming H + RᵀR, and the allowance
    /// for rounding is the third. Moving n entries of 6·γ·σᵢ·σⱼ adds 6·γ·n·σᵢ² to the diagonal, and that is doubled for safety.
    /// With σᵢ² ≈ 2·|Hᵢᵢ|, the factor is 6 · 2 · 2 = 24. Soundness does not rest on it, because the diagonal is checked.
    /// </remarks>
    private const int DiagonalMarginFactor = 24;

    /// <summary>
    /// Finds G with (w, s)ᵀ H (w, s) ≤ sᵀ G s for all w and s, or returns null if it cannot. With all variables in w, a result
    /// other than null proves H ⪯ 0.
    /// </summary>
    /// <param name="h">A symmetric matrix. Each entry may have been rounded once.</param>
    /// <param name="count">The number of variables in w, which come first. For 0 the result is H itself, not a copy.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Matrix? UpperBound(Matrix h, int count)
    {
        if (!IsFinite(h))
        {
            return null;
        }

        if (count == 0)
        {
            return h;
        }

        // An entry of H + RᵀR has count products and the entry of H, which was itself rounded once.
        double gamma = Gamma(count + 2);
        var r = Cholesky.OfNegative(h, count, margin: DiagonalMarginFactor * gamma * h.Rows);
        if (r is null)
        {
            return null;
        }

        var sum = h.Clone();
        Panels.OfTranspose(r).AddProduct(r, sum, firstRow: 0, upperOnly: true, Panels.NativeBits);
        sum.CopyUpperToLower();
        if (!TryMoveErrorsToDiagonal(sum, h, Scales(h, r), count, gamma) || !IsFinite(sum))
        {
            return null;
        }

        return sum.Corner(count);
    }

    /// <summary>
    /// Raises the diagonal of the computed H + RᵀR by enough to cover its rounding errors, and the residual in the rows and
    /// columns of w. Returns whether the diagonal of w stays at or below zero.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryMoveErrorsToDiagonal(Matrix sum, Matrix h, double[] scales, int count, double gamma)
    {
        int n = h.Rows;
        double[] inverseScales = Array.ConvertAll(scales, scale => 1 / scale);
        for (int i = 0; i < n; i++)
        {
            // The diagonal entry is set aside, because it is no part of the residual.
            double diagonal = sum[i, i];
            sum[i, i] = 0;

            // A row of w is dropped as a whole. A row of s loses only its entries in the columns of w.
            bool isEliminated = i < count;
            int droppedColumns = isEliminated ? n : count;

            // By the inequality in the class's remarks, an entry or error e at (i, j) costs |e|·σᵢ/σⱼ on the diagonal of row i.
            // The next two sums are those of |e|/σⱼ, and the factor σᵢ follows below.
            double residual = Vectors.WeightedOneNorm(sum.Row(i)[..droppedColumns], inverseScales);

            // Each scale is at least the norm of its column of R, so entry (i, j) is off by at most γ·(|Hᵢⱼ| + σᵢ·σⱼ). Divided by
            // σⱼ, the second part is γ·σᵢ for each of the row's n entries.
            double rounding = gamma * (Vectors.WeightedOneNorm(h.Row(i), inverseScales) + (n * scales[i]));

            // Doubling more than covers the rounding of these sums, whose terms are not negative.
            sum[i, i] = AddUp(diagonal, 2 * scales[i] * (residual + rounding));

            // NaN fails this comparison, and so rejects the matrix.
            bool isNonPositive = sum[i, i] <= 0;
            if (isEliminated && !isNonPositive)
            {
                return false;
            }
        }

        return true;
    }

    private static bool IsFinite(Matrix matrix) => double.IsFinite(Vectors.OneNorm(matrix.Values));

    /// <summary>The scales σⱼ = √(‖column j of R‖² + |Hⱼⱼ|), kept away from zero.</summary>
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
