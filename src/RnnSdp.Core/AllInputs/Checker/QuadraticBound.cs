using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Bounds (Av)ᵀ G (Av) + Σ weightᵢ (Ev)ᵢ² by vᵀ H v for all v, although A and E are known only within radii and H is computed
/// in floating point. G must be positive semidefinite and the weights must not be negative. See Lemma 10 of docs/proof.md.
/// </summary>
/// <remarks>
/// Let the vector g hold the roots of G's diagonal, and then those of the weights. G is semidefinite, so no entry (i, j) exceeds
/// gᵢ gⱼ in size. [A; E] is A stacked on E, |·| is taken entry by entry, and γ is <see cref="Rounding.Gamma"/>.
/// Let s = |[A; E]|ᵀ g be the columns' sizes, and d = radiiᵀ g their errors. Rounding then moves the form by at most γ (s·|v|)²,
/// and the radii by at most 2 (s·|v|)(d·|v|) + (d·|v|)². Both go on the diagonal, since (x·|v|)² ≤ n Σ xⱼ² vⱼ² for n variables.
/// </remarks>
internal sealed class QuadraticBound
{
    /// <summary>
    /// The t in Young's inequality 2 s d ≤ t s² + d² / t. Any t > 0 is sound. The best is d / s, and the errors are typically
    /// some tens of unit roundoffs of the sizes.
    /// </summary>
    private const double YoungWeight = 1e-14;

    /// <summary>
    /// The most calls of <see cref="AddToA"/> for one row whose rounding is allowed for. There is one call for each term of the
    /// row's signal, and no signal has more than a blend's three.
    /// </summary>
    private const int MaxAdditionsPerRow = 8;

    /// <summary>The matrix G.</summary>
    private readonly Matrix storage;

    private readonly double[] weights;
    private readonly Matrix a;
    private readonly Matrix e;
    private readonly double[] columnSizes;
    private readonly double[] columnErrors;

    public QuadraticBound(Matrix storage, double[] weights, int variableCount)
    {
        this.storage = storage;
        this.weights = weights;
        a = new Matrix(storage.Rows, variableCount);
        e = new Matrix(weights.Length, variableCount);
        columnSizes = new double[variableCount];
        columnErrors = new double[variableCount];
    }

    /// <summary>Sets an entry of A that <see cref="AddToA"/> does not add to.</summary>
    public void SetA(int row, int variable, double value)
    {
        a[row, variable] = value;
        columnSizes[variable] += RowScale(storage[row, row]) * Math.Abs(value);
    }

    /// <summary>Adds factor · source to a row of A, at most <see cref="MaxAdditionsPerRow"/> times for each row.</summary>
    public void AddToA(int row, double factor, LinearForm source, int[] variableOfSignal) =>
        AddToRow(a.Row(row), RowScale(storage[row, row]), factor, source, variableOfSignal);

    /// <summary>Sets a row of E, once.</summary>
    public void SetE(int row, LinearForm source, int[] variableOfSignal) =>
        AddToRow(e.Row(row), RowScale(weights[row]), 1, source, variableOfSignal);

    /// <summary>Returns H, which is Aᵀ G A + Eᵀ diag(weights) E with the error bounds added to its diagonal.</summary>
    public Matrix Compute()
    {
        int n = columnSizes.Length;
        var h = new Matrix(n, n);
        var aTransposedG = new Matrix(n, storage.Rows);
        var weightedE = new Matrix(e.Rows, n);

        // H is symmetric, so the products fill only its upper triangle. That is what their arguments 0 and true say: firstRow and
        // upperOnly.
        var aTransposed = Panels.OfTranspose(a);
        aTransposed.AddProduct(storage, aTransposedG);
        aTransposed.AddProduct(aTransposedG.Transposed(), h, firstRow: 0, upperOnly: true, Panels.NativeBits);
        for (int row = 0; row < e.Rows; row++)
        {
            Vectors.AddScaled(weightedE.Row(row), weights[row], e.Row(row));
        }

        Panels.OfTranspose(e).AddProduct(weightedE, h, firstRow: 0, upperOnly: true, Panels.NativeBits);
        h.CopyUpperToLower();

        // An entry of H passes through two sums of a.Rows products, one weighting and a sum of e.Rows products, which this count
        // covers.
        double gamma = Gamma(2 * (a.Rows + e.Rows));
        for (int j = 0; j < n; j++)
        {
            // The size and the error are entry j of s and of d. Forming the entries of A has rounded them too, which adds to
            // their radii. By Young's inequality, γ s² + 2 s d + d² is at most (γ + t) s² + (1 + 1/t) d².
            double size = columnSizes[j] + SmallestScale;
            double error = columnErrors[j] + (Gamma(MaxAdditionsPerRow) * size);
            double sizePart = (gamma + YoungWeight) * size * size;
            double errorPart = (1 + (1 / YoungWeight)) * error * error;

            // The error bound is a sum of terms that are not negative. Doubling it more than covers its own rounding.
            h[j, j] = AddUp(h[j, j], 2.0 * n * (sizePart + errorPart));
        }

        return h;
    }

    /// <summary>The entry of g for a row with this diagonal entry or weight.</summary>
    private static double RowScale(double diagonal) => Math.Sqrt(diagonal) + SmallestScale;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddToRow(Span<double> target, double rowScale, double factor, LinearForm source, int[] variableOfSignal)
    {
        for (int k = 0; k < source.Signals.Length; k++)
        {
            int j = variableOfSignal[source.Signals[k]];
            double entry = factor * source.Centres[k];
            target[j] += entry;
            columnSizes[j] += rowScale * Math.Abs(entry);
            columnErrors[j] += rowScale * (Math.Abs(factor) * source.Radii[k]);
        }
    }
}
