using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// The enclosure of a layer's results after its latest step, with one row for each result. See Lemma 4 of docs/proof.md.
/// </summary>
internal sealed class LayerResults(int count, int columnCapacity)
{
    /// <summary>
    /// Values, offsets and first orders, as <see cref="FirstOrderColumns"/> lays them out. Unused columns are 0.
    /// </summary>
    public Matrix Forms { get; } = new(count, columnCapacity);

    /// <summary>A lower triangular L. The remainder is L times a vector from the unit ball, plus a point of the box.</summary>
    public Matrix Factor { get; } = new(count, count);

    /// <summary>
    /// The half widths of that box. They are 0 except for the initial state, since each step takes them into L.
    /// </summary>
    public double[] Box { get; } = new double[count];

    /// <summary>
    /// Encloses a sum of ellipsoids and a box in one ellipsoid, and makes that the remainder. For any positive weights wₖ
    /// with the sum W, the sum of the ellipsoids with the matrices Yₖ lies within the one with the matrix Σ Yₖ·W/wₖ. Each
    /// side of the box counts as a flat ellipsoid. Weights in proportion to √trace Yₖ give the least trace.
    /// </summary>
    /// <param name="factors">One row for each result. Each range of columns is the factor of one ellipsoid.</param>
    /// <param name="ellipsoids">Those ranges.</param>
    /// <param name="box">The half widths of the box.</param>
    /// <returns>False if the numbers have overflowed.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool EncloseRemainder(Matrix factors, IndexRange[] ellipsoids, double[] box)
    {
        var generators = factors.Transposed();
        double[] weights = Array.ConvertAll(ellipsoids, rows => RootOfTrace(generators, rows));
        double total = Norms.Up(weights.Sum() + box.Sum());
        for (int k = 0; k < ellipsoids.Length; k++)
        {
            double scale = Norms.Up(Math.Sqrt(total / weights[k]));
            for (int row = ellipsoids[k].Start; row < ellipsoids[k].End; row++)
            {
                Vectors.Scale(generators.Row(row), scale);
            }
        }

        // This forms Y = Σ Yₖ·W/wₖ, negated because Cholesky.OfNegative factors −H. A side of the box with the half width b has
        // the weight b, and so adds b²·W/b = b·W to the diagonal.
        var negated = generators.Gram();
        for (int i = 0; i < count; i++)
        {
            // The floor keeps the diagonal positive for a result without any remainder, as the factorisation needs.
            negated[i, i] += Math.Max(box[i], Norms.AbsoluteSlack) * total;
            Vectors.Scale(negated.Row(i), -1);
        }

        // The product and the factorisation each err by at most γ·√(YᵢᵢYⱼⱼ) in entry (i, j), with γ from Rounding.Gamma. For n
        // results, such an error is below n·γ times the diagonal, in the order of semidefinite matrices. Raising the diagonal by
        // twice that covers both, and the rounding of the scaled generators too.
        double margin = 2 * count * (Rounding.Gamma(generators.Rows) + Rounding.Gamma(count));

        // OfNegative scales the diagonal by 1 − margin, so a negative margin raises it.
        if (Cholesky.OfNegative(negated, count, -margin) is not { } upper)
        {
            return false;
        }

        var lower = upper.Transposed();
        for (int i = 0; i < count; i++)
        {
            lower.Row(i).CopyTo(Factor.Row(i));
        }

        Array.Clear(Box);
        return true;
    }

    private static double RootOfTrace(Matrix generators, IndexRange rows)
    {
        double squares = 0;
        for (int row = rows.Start; row < rows.End; row++)
        {
            squares += Vectors.Dot(generators.Row(row), generators.Row(row));
        }

        return Norms.Up(Math.Sqrt(squares));
    }
}
