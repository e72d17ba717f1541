namespace RnnSdp.Core.Numerics;

/// <summary>
/// Estimates the largest eigenvalue by power iteration in plain floating point. An estimate proves nothing, and
/// <see cref="EigenvalueBounds"/> has the proven bounds.
/// </summary>
internal static class EigenvalueEstimates
{
    /// <summary>The limit on iterations. It is empirical, and trades time against accuracy where eigenvalues lie close.</summary>
    private const int DefaultMaxIterations = 60;

    /// <summary>The relative growth below which the estimate counts as converged. It makes the same trade.</summary>
    private const double DefaultTolerance = 1e-6;

    /// <summary>The first estimates depend much on the start vector, so they may agree by chance.</summary>
    private const int MinIterations = 3;

    /// <summary>
    /// The fractional parts of the multiples of this number follow no regular pattern. A start vector made of them is
    /// repeatable, and unlikely to be orthogonal to the leading eigenvector.
    /// </summary>
    private const double InverseGoldenRatio = 0.6180339887;

    /// <summary>This shift gives the start vector entries of both signs, and a mean other than zero.</summary>
    private const double StartShift = 0.3;

    /// <summary>Estimates the largest eigenvalue of a positive semidefinite matrix, from below.</summary>
    public static double Largest(Matrix matrix)
    {
        return Largest(matrix.Rows, DefaultMaxIterations, DefaultTolerance, Multiply);

        void Multiply(double[] vector, double[] image)
        {
            for (int i = 0; i < image.Length; i++)
            {
                image[i] = Vectors.Dot(matrix.Row(i), vector);
            }
        }
    }

    /// <summary>Estimates the largest eigenvalue of a positive semidefinite matrix that is given as a linear map.</summary>
    /// <param name="order">The number of rows and of columns.</param>
    /// <param name="maxIterations">The limit on the number of products.</param>
    /// <param name="tolerance">The iteration stops when the estimate grows by no more than this fraction.</param>
    /// <param name="multiply">Writes the matrix times its first argument to its second.</param>
    public static double Largest(int order, int maxIterations, double tolerance, Action<double[], double[]> multiply)
    {
        double[] vector = new double[order];
        double[] image = new double[order];
        for (int i = 0; i < order; i++)
        {
            vector[i] = ((i + 1) * InverseGoldenRatio % 1) - StartShift;
        }

        double length = Vectors.Norm(vector);
        double previousLength = 0;
        for (int iteration = 1; iteration <= maxIterations && length > 0; iteration++)
        {
            Vectors.Scale(vector, 1 / length);
            multiply(vector, image);
            length = Vectors.Norm(image);
            (vector, image) = (image, vector);
            if (iteration >= MinIterations && length <= previousLength * (1 + tolerance))
            {
                break;
            }

            previousLength = length;
        }

        return length;
    }
}
