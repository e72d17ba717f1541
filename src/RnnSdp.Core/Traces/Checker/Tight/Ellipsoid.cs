using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// A reachable set of the tight pass. The vector s of the live signals' changes satisfies s sᵀ ⪯ D²·X, where D is the size of the
/// disturbance so far. In other words, s = X^½ u for some u with ‖u‖ ≤ D. For example, signal i changes by at most D·√Xᵢᵢ.
/// See Lemma 21 of docs/proof.md.
/// </summary>
/// <param name="X">Symmetric and positive semidefinite.</param>
internal sealed record Ellipsoid(Matrix X)
{
    /// <summary>
    /// The least that a stage adds to a diagonal entry. It covers all underflow, and keeps the rows of a factor far from it.
    /// </summary>
    public const double Floor = 1e-200;

    /// <summary>
    /// <see cref="Factor"/> raises the diagonal of X by this many times n·γ, so that its test passes despite rounding. Its
    /// remarks define n, γ and rᵢ.
    /// </summary>
    /// <remarks>
    /// In units of γ·rᵢ·rⱼ, the factorisation errs by at most 1 in each entry, and forming L Lᵀ − X by at most 2, since
    /// |Xᵢⱼ| ≤ rᵢ·rⱼ. Over a row, the test so finds at most 3n off the diagonal, adds an allowance of at most 2n, and doubles the
    /// sum, which makes 10n. The other 2n leave room for the error of the diagonal itself. Any value is sound.
    /// </remarks>
    private const int DiagonalMargin = 12;

    /// <summary>The first level that <see cref="Gain"/> tries is this part above the estimated eigenvalue.</summary>
    private const double FirstExcess = 1e-5;

    /// <summary>
    /// The excess grows by this factor after each failure. A larger one takes fewer tries, but overshoots more.
    /// </summary>
    private const double ExcessGrowth = 4;

    public Ellipsoid Copy() => new(X.Clone());

    /// <summary>The ellipsoid of the signals at some places, in that order.</summary>
    public Ellipsoid Select(int[] places) => new(X.PrincipalSubmatrix(places));

    /// <summary>Appends signals, each of which is its scale times a new entry of u. So X gains a diagonal block.</summary>
    public Ellipsoid WithNewSignals(ReadOnlySpan<double> squaredScales)
    {
        var extended = X.WithZeroBlock(squaredScales.Length);
        for (int i = 0; i < squaredScales.Length; i++)
        {
            extended[X.Rows + i, X.Rows + i] = AddUp(squaredScales[i], Floor);
        }

        return new(extended);
    }

    /// <summary>An ellipsoid whose matrix is at least factor · X.</summary>
    public Ellipsoid Times(double factor)
    {
        var scaled = X.Clone();
        Vectors.Scale(scaled.Values, factor);

        // Entry (i, j) errs by at most γ·√(XᵢᵢXⱼⱼ), and such an error is below n·γ times the diagonal.
        double diagonalFactor = AddUp(1, X.Rows * Gamma(1));
        for (int i = 0; i < X.Rows; i++)
        {
            scaled[i, i] = AddUp(MultiplyUp(scaled[i, i], diagonalFactor), Floor);
        }

        return new(scaled);
    }

    /// <summary>A lower triangular L with X ⪯ L Lᵀ, so that s = L u. It is null if none is found.</summary>
    /// <remarks>
    /// The candidate is the Cholesky factor of X with a slightly larger diagonal. It is not trusted, but tested. Here n is the
    /// order of X, γ the relative rounding error of a sum of n + 2 terms, and rᵢ the length of row i of L.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Matrix? Factor()
    {
        int n = X.Rows;
        double gamma = Gamma(n + 2);
        var residual = X.Clone();
        Vectors.Scale(residual.Values, -1);
        if (Cholesky.OfNegative(residual, n, -DiagonalMargin * gamma * n) is not { } upper)
        {
            return null;
        }

        // This turns −X into L Lᵀ − X. The kernel computes only the upper triangle.
        Panels.OfTranspose(upper).AddProduct(upper, residual, firstRow: 0, upperOnly: true, Panels.NativeBits);
        residual.CopyUpperToLower();
        var lower = upper.Transposed();
        return IsDiagonallyDominant(residual, lower, gamma) ? lower : null;
    }

    /// <summary>At least ‖s‖ / D, which is the root of the largest eigenvalue of X. It is not finite if X is not.</summary>
    public double Gain()
    {
        // Power iteration estimates the eigenvalue from below, so ever higher levels are tried until one is proven.
        double trace = EigenvalueBounds.Trace(X);
        double estimate = EigenvalueEstimates.Largest(X);
        for (double excess = FirstExcess; estimate > 0 && estimate * (1 + excess) < trace; excess *= ExcessGrowth)
        {
            double level = estimate * (1 + excess);
            if (EigenvalueBounds.AreAtMost(X, level))
            {
                return SqrtUp(level);
            }
        }

        // No eigenvalue of a positive semidefinite matrix is above its trace.
        return SqrtUp(trace);
    }

    /// <summary>
    /// Whether the exact L Lᵀ − X is diagonally dominant once its column j is divided by rⱼ. By Gershgorin's theorem it is then
    /// positive semidefinite. The computed residual is within γ·(|Xᵢⱼ| + rᵢ·rⱼ) of it in each entry, and loses its diagonal here.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsDiagonallyDominant(Matrix residual, Matrix lower, double gamma)
    {
        int n = X.Rows;
        double[] inverseLengths = new double[n];
        for (int i = 0; i < n; i++)
        {
            inverseLengths[i] = 1 / (Vectors.Norm(lower.Row(i)) + SmallestScale);
        }

        for (int i = 0; i < n; i++)
        {
            double diagonal = residual[i, i];
            residual[i, i] = 0;
            double offDiagonal = Vectors.WeightedOneNorm(residual.Row(i), inverseLengths);

            // This sums γ·(|Xᵢⱼ| + rᵢ·rⱼ) / rⱼ over the row. The second part gives rᵢ for each of the n columns.
            double rounding = gamma * (Vectors.WeightedOneNorm(X.Row(i), inverseLengths) + (n / inverseLengths[i]));

            // Doubling more than covers the rounding of these sums, whose terms are not negative. A NaN fails the test.
            bool dominates = diagonal * inverseLengths[i] >= 2 * (offDiagonal + rounding);
            if (!dominates || !double.IsFinite(diagonal))
            {
                return false;
            }
        }

        return true;
    }
}
