using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// Upper bounds on norms. They are computed in plain floating point, and then raised past their rounding errors.
/// See Lemma 3 of docs/proof.md.
/// </summary>
internal static class Norms
{
    /// <summary>
    /// 2⁻²⁸, which is more than the relative error of 30 million roundings in a row. No sum in this program is that long.
    /// </summary>
    public const double RelativeSlack = 1.0 / (1 << 28);

    /// <summary>More than underflow can take from a sum, even where a square root follows: √(10⁻³⁰⁸) is only 10⁻¹⁵⁴.</summary>
    public const double AbsoluteSlack = 1e-140;

    /// <summary>Repeated squaring stops when a spectral norm is known to this relative accuracy.</summary>
    private const double SpectralAccuracy = 1e-5;

    /// <summary>After this many squarings, even the Frobenius norm of 10,000 equal singular values is within 0.01%.</summary>
    private const int MaxSquarings = 16;

    /// <summary>
    /// Takes the floating-point result of sums, products, quotients and roots of numbers that are not negative. Returns a
    /// number that is at least the exact result, provided that nothing that underflowed was scaled up afterwards.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Up(double computed) => (computed * (1 + RelativeSlack)) + AbsoluteSlack;

    /// <summary>At least ‖x‖₂.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Euclidean(ReadOnlySpan<double> x)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        var even = Vector<double>.Zero;
        var odd = Vector<double>.Zero;
        int pairedVectors = vectors.Length - (vectors.Length % 2);

        // Two independent sums let the processor overlap the additions.
        for (int i = 0; i < pairedVectors; i += 2)
        {
            even += vectors[i] * vectors[i];
            odd += vectors[i + 1] * vectors[i + 1];
        }

        double squares = Vector.Sum(even + odd);
        for (int i = pairedVectors * Vector<double>.Count; i < x.Length; i++)
        {
            squares += x[i] * x[i];
        }

        return Up(Math.Sqrt(squares));
    }

    /// <summary>At least ‖x‖₁.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double AbsoluteSum(ReadOnlySpan<double> x)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        var even = Vector<double>.Zero;
        var odd = Vector<double>.Zero;
        int pairedVectors = vectors.Length - (vectors.Length % 2);
        for (int i = 0; i < pairedVectors; i += 2)
        {
            even += Vector.Abs(vectors[i]);
            odd += Vector.Abs(vectors[i + 1]);
        }

        double sum = Vector.Sum(even + odd);
        for (int i = pairedVectors * Vector<double>.Count; i < x.Length; i++)
        {
            sum += Math.Abs(x[i]);
        }

        return Up(sum);
    }

    /// <summary>At least the Frobenius norm, which is the root of the sum of all squared entries.</summary>
    public static double Frobenius(Matrix matrix)
    {
        double squares = 0;
        for (int row = 0; row < matrix.Rows; row++)
        {
            squares += Vectors.Dot(matrix.Row(row), matrix.Row(row));
        }

        return Up(Math.Sqrt(squares));
    }

    /// <summary>At least the largest singular value. Not finite if the entries are too large to square.</summary>
    public static double Spectral(Matrix matrix)
    {
        // A matrix and its transpose have the same norm, and the one with fewer columns has the smaller Gram matrix.
        var narrow = matrix.Columns <= matrix.Rows ? matrix : matrix.Transposed();
        return SpectralBySquaring(narrow, squarings: 1);
    }

    /// <summary>
    /// Uses ‖M‖² = ‖MᵀM‖. Each squaring halves the relative excess of a simple bound on the norm. The count
    /// <paramref name="squarings"/> includes the one that this call makes.
    /// </summary>
    private static double SpectralBySquaring(Matrix matrix, int squarings)
    {
        double frobenius = Frobenius(matrix);
        if (!double.IsFinite(frobenius))
        {
            return frobenius;
        }

        // Scaling by a power of two is exact, and keeps the repeated squares within the range of a double.
        double scale = Math.ScaleB(1.0, Math.ILogB(frobenius));
        var scaled = new Matrix(matrix.Rows, matrix.Columns);
        for (int row = 0; row < matrix.Rows; row++)
        {
            Vectors.AddScaled(scaled.Row(row), 1 / scale, matrix.Row(row));
        }

        var gram = scaled.Gram();
        double gramNorm = SymmetricBound(gram);
        // Each square root on the way back halves the relative excess, so the tolerance doubles with each squaring.
        bool isAccurate = gramNorm <= EigenvalueEstimate(gram) * (1 + Math.ScaleB(SpectralAccuracy, squarings));
        if (!isAccurate && squarings < MaxSquarings)
        {
            gramNorm = Math.Min(gramNorm, SpectralBySquaring(gram, squarings + 1));
        }

        // The rounding error of the Gram matrix of M has a norm of at most γ times the squared Frobenius norm of M.
        double scaledFrobenius = frobenius / scale;
        double gramError = Rounding.Gamma(matrix.Rows) * scaledFrobenius * scaledFrobenius;
        return Up(scale * Math.Sqrt(gramNorm + gramError));
    }

    /// <summary>The norm of a symmetric matrix is at most its largest absolute row sum, and at most its Frobenius norm.</summary>
    private static double SymmetricBound(Matrix symmetric)
    {
        double largestRow = 0;
        for (int row = 0; row < symmetric.Rows; row++)
        {
            largestRow = Math.Max(largestRow, AbsoluteSum(symmetric.Row(row)));
        }

        return Math.Min(largestRow, Frobenius(symmetric));
    }

    /// <summary>
    /// Σλ² / Σλ over the eigenvalues λ of a Gram matrix, which is its squared Frobenius norm over its trace. That is at most the
    /// largest eigenvalue. It only decides when to stop.
    /// </summary>
    private static double EigenvalueEstimate(Matrix gram)
    {
        double trace = 0;
        for (int row = 0; row < gram.Rows; row++)
        {
            trace += gram[row, row];
        }

        double frobenius = Frobenius(gram);
        return frobenius * frobenius / trace;
    }
}
