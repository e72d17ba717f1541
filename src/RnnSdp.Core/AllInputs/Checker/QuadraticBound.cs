using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Bounds (Av)ᵀ G (Av) + Σ weightᵢ (Ev)ᵢ² by vᵀ H v for all v, although A and E are known only within radii and H is computed
/// in floating point. G must be positive semidefinite and the weights must not be negative.
/// </summary>
/// <remarks>
/// With g = √diag(G, weights), every entry of G is at most gᵢ gⱼ. So with size = |[A; E]|ᵀ g and doubt = radiiᵀ g, rounding
/// moves the form by at most γ (size·|v|)², and the radii by at most 2 (size·|v|)(doubt·|v|) + (doubt·|v|)². Both go on the
/// diagonal, since (x·|v|)² ≤ n Σ xⱼ² vⱼ².
/// </remarks>
internal sealed class QuadraticBound
{
    /// <summary>The t in 2ab ≤ t a² + b² / t.</summary>
    private const double Balance = 1e-14;

    private readonly Matrix g;
    private readonly double[] weights;
    private readonly Matrix a;
    private readonly Matrix e;
    private readonly double[] size;
    private readonly double[] doubt;

    public QuadraticBound(Matrix g, double[] weights, int variables)
    {
        (this.g, this.weights) = (g, weights);
        (a, e) = (new Matrix(g.Rows, variables), new Matrix(weights.Length, variables));
        (size, doubt) = (new double[variables], new double[variables]);
    }

    /// <summary>Sets an entry of A that no row adds to.</summary>
    public void SetA(int row, int variable, double value)
    {
        a[row, variable] = value;
        size[variable] += Scale(g[row, row]) * Math.Abs(value);
    }

    /// <summary>Adds factor · source to a row of A, at most eight times for each row.</summary>
    public void AddToA(int row, double factor, LinearForm source, int[] variableOf) =>
        Add(a.Row(row), Scale(g[row, row]), factor, source, variableOf);

    public void SetE(int row, LinearForm source, int[] variableOf) => Add(e.Row(row), Scale(weights[row]), 1, source, variableOf);

    public Matrix Compute()
    {
        int n = size.Length;
        Matrix h = new(n, n), half = new(n, g.Rows), weighted = new(e.Rows, n);
        var transposedA = Panels.OfTranspose(a);
        transposedA.AddProduct(g, half);
        transposedA.AddProduct(half.Transposed(), h, 0, true, Panels.NativeBits);
        for (int row = 0; row < e.Rows; row++)
        {
            Vectors.AddScaled(weighted.Row(row), weights[row], e.Row(row));
        }

        Panels.OfTranspose(e).AddProduct(weighted, h, 0, true, Panels.NativeBits);
        h.Mirror();

        // The pad is a sum of terms that are not negative. Doubling it more than covers its own rounding.
        double gamma = Gamma(2 * (a.Rows + e.Rows));
        for (int j = 0; j < n; j++)
        {
            double s = size[j] + SmallestScale, d = doubt[j] + (Gamma(8) * s);
            h[j, j] = AddUp(h[j, j], 2.0 * n * (((gamma + Balance) * s * s) + ((1 + (1 / Balance)) * d * d)));
        }

        return h;
    }

    private static double Scale(double diagonal) => Math.Sqrt(diagonal) + SmallestScale;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(Span<double> target, double scale, double factor, LinearForm source, int[] variableOf)
    {
        for (int k = 0; k < source.Signals.Length; k++)
        {
            int j = variableOf[source.Signals[k]];
            double entry = factor * source.Centres[k];
            target[j] += entry;
            size[j] += scale * Math.Abs(entry);
            doubt[j] += scale * (Math.Abs(factor) * source.Radii[k]);
        }
    }
}
