using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// The differences s of the live signals satisfy s sᵀ ⪯ D² X, where D is the size of the disturbance so far. So s = X^½ u for
/// some u with ‖u‖ ≤ D.
/// </summary>
/// <param name="X">Symmetric and positive semidefinite.</param>
internal sealed record Ellipsoid(Matrix X)
{
    /// <summary>The least that a stage adds to the diagonal. It covers all underflow, and keeps a factor away from it.</summary>
    public const double Floor = 1e-200;

    public Ellipsoid Select(int[] places) => new(X.Select(places));

    /// <summary>With further signals, each of which is its own size times a further entry of u.</summary>
    public Ellipsoid Beside(ReadOnlySpan<double> squaredSizes)
    {
        var extended = X.Extended(squaredSizes.Length);
        for (int i = 0; i < squaredSizes.Length; i++)
        {
            extended[X.Rows + i, X.Rows + i] = AddUp(squaredSizes[i], Floor);
        }

        return new(extended);
    }

    /// <summary>Holds factor · X.</summary>
    public Ellipsoid Times(double factor)
    {
        var scaled = X.Corner(0);
        Vectors.Scale(scaled.Values, factor);
        for (int i = 0; i < X.Rows; i++)
        {
            scaled[i, i] = AddUp(MultiplyUp(scaled[i, i], AddUp(1, X.Rows * Gamma(1))), Floor);
        }

        return new(scaled);
    }

    /// <summary>L with X ⪯ L Lᵀ, so that s = L u; null if none is found.</summary>
    /// <remarks>
    /// The Cholesky factor of X with a larger diagonal is not trusted. L Lᵀ − X must be diagonally dominant in the scales s = the
    /// lengths of L's rows, beyond its rounding, which is at most γ (|Xᵢⱼ| + sᵢ sⱼ) in each entry.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Matrix? Factor()
    {
        int n = X.Rows;
        double gamma = Gamma(n + 2);
        var excess = X.Corner(0);
        Vectors.Scale(excess.Values, -1);
        if (Cholesky.OfNegative(excess, n, -12 * gamma * n) is not { } upper)
        {
            return null;
        }

        Panels.OfTranspose(upper).AddProduct(upper, excess, 0, true, Panels.NativeBits);
        excess.Mirror();
        var lower = upper.Transposed();
        var inverses = new double[n];
        for (int i = 0; i < n; i++)
        {
            inverses[i] = 1 / (Vectors.Norm(lower.Row(i)) + Rounding.SmallestScale);
        }

        for (int i = 0; i < n; i++)
        {
            double diagonal = excess[i, i];
            excess[i, i] = 0;
            double rounding = gamma * (Vectors.WeightedSize(X.Row(i), inverses) + (n / inverses[i]));

            // Doubling more than covers the rounding of these sums, whose terms are not negative.
            if (!(diagonal * inverses[i] >= 2 * (Vectors.WeightedSize(excess.Row(i), inverses) + rounding)
                && double.IsFinite(diagonal)))
            {
                return null;
            }
        }

        return lower;
    }

    /// <summary>At least ‖s‖ / D. It is not finite if X is not.</summary>
    public double Gain()
    {
        double trace = EigenvalueBounds.Trace(X), guess = Spectrum.Largest(X);
        for (double excess = 1e-5; guess > 0 && guess * (1 + excess) < trace; excess *= 4)
        {
            if (EigenvalueBounds.AreAtMost(X, guess * (1 + excess)))
            {
                return SqrtUp(guess * (1 + excess));
            }
        }

        return SqrtUp(trace);
    }
}
