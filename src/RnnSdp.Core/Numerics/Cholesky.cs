using System.Runtime.CompilerServices;
using static RnnSdp.Core.Numerics.Matrix;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// The Cholesky factorisation A = RᵀR in plain floating point. Where it succeeds for a matrix A of order n, entry (i, j) of RᵀR
/// is within γₙ·√(AᵢᵢAⱼⱼ) of A's (Higham, Accuracy and Stability of Numerical Algorithms, theorem 10.3).
/// <see cref="Rounding.Gamma"/> defines γₙ. See Lemma 4 of docs/proof.md.
/// </summary>
internal static class Cholesky
{
    /// <summary>
    /// Factors the first <paramref name="count"/> rows of −H. The result is the upper trapezoidal R, of count rows, for which
    /// H + RᵀR vanishes in those rows up to rounding, except that <paramref name="margin"/> times H's diagonal remains.
    /// It is null if the leading block of H, with that margin taken off, is not negative definite.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Matrix? OfNegative(Matrix h, int count, double margin)
    {
        var r = new Matrix(count, h.Columns);

        // The rows are factored in blocks of eight, so that most of the work is one matrix product for each block.
        for (int first = 0; first < count; first += Tile)
        {
            int end = Math.Min(first + Tile, count);
            for (int i = first; i < end; i++)
            {
                h.Row(i)[first..].CopyTo(r.Row(i)[first..]);
                r[i, i] *= 1 - margin;
            }

            // The finished rows above the block contribute their part of RᵀR.
            var finishedRows = new Panels(r, depth: first, first: first, count: end - first);
            finishedRows.AddProduct(r, r, firstRow: first, upperOnly: true, Panels.NativeBits);
            if (!TryFactorBlock(r, first, end))
            {
                return null;
            }
        }

        return r;
    }

    /// <summary>Finishes the rows of one block in turn. Returns false at a pivot that is not negative, or is NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryFactorBlock(Matrix r, int first, int end)
    {
        for (int i = first; i < end; i++)
        {
            for (int above = first; above < i; above++)
            {
                Vectors.AddScaled(r.Row(i)[i..], r[above, i], r.Row(above)[i..]);
            }

            double pivot = r[i, i];
            bool isNegative = pivot < 0;
            if (!isNegative)
            {
                return false;
            }

            // The block was filled from its first column on, so the row has entries left of the diagonal, where R is zero.
            r.Row(i)[..i].Clear();

            // The row holds what is left of H, and not of −H. The minus sign makes the diagonal entry +√(−pivot).
            Vectors.Scale(r.Row(i)[i..], -1 / Math.Sqrt(-pivot));
        }

        return true;
    }
}
