using System.Runtime.CompilerServices;
using static RnnSdp.Core.Numerics.Matrix;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// The Cholesky factorisation in plain floating point. Where it succeeds for a matrix A of order n, entry (i, j) of RᵀR is
/// within γₙ·√(AᵢᵢAⱼⱼ) of A's (Higham, Accuracy and Stability of Numerical Algorithms, theorem 10.3).
/// </summary>
internal static class Cholesky
{
    /// <summary>
    /// Finds the upper trapezoid R, of <paramref name="count"/> rows, for which H + RᵀR about vanishes in its first count
    /// rows, but for <paramref name="margin"/> times H's diagonal. Null if that corner of H is not negative definite.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Matrix? OfNegative(Matrix h, int count, double margin)
    {
        var r = new Matrix(count, h.Columns);
        for (int first = 0; first < count; first += Tile)
        {
            int end = Math.Min(first + Tile, count);
            for (int i = first; i < end; i++)
            {
                h.Row(i)[first..].CopyTo(r.Row(i)[first..]);
                r[i, i] *= 1 - margin;
            }

            new Panels(r, first, first, end - first).AddProduct(r, r, first, true, Panels.NativeBits);
            for (int i = first; i < end; i++)
            {
                for (int above = first; above < i; above++)
                {
                    Vectors.AddScaled(r.Row(i)[i..], r[above, i], r.Row(above)[i..]);
                }

                if (!(r[i, i] < 0))
                {
                    return null;
                }

                r.Row(i)[..i].Clear();
                Vectors.Scale(r.Row(i)[i..], -1 / Math.Sqrt(-r[i, i]));
            }
        }

        return r;
    }
}
