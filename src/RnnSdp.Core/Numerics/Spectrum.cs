namespace RnnSdp.Core.Numerics;

/// <summary>Power iteration in plain floating point. Its result is a guess, and need not be trusted.</summary>
internal static class Spectrum
{
    /// <summary>About the largest eigenvalue of a positive semidefinite matrix, from below.</summary>
    public static double Largest(Matrix matrix) => Largest(matrix.Rows, 60, 1e-6, (vector, image) =>
    {
        for (int i = 0; i < image.Length; i++)
        {
            image[i] = Vectors.Dot(matrix.Row(i), vector);
        }
    });

    /// <summary>The same for a matrix that is known by what it does to a vector.</summary>
    public static double Largest(int order, int mostTurns, double tolerance, Action<double[], double[]> multiply)
    {
        double[] vector = new double[order], image = new double[order];
        for (int i = 0; i < order; i++)
        {
            vector[i] = ((i + 1) * 0.6180339887 % 1) - 0.3;
        }

        double length = Vectors.Norm(vector), before = 0;
        for (int turn = 0; turn < mostTurns && length > 0; turn++)
        {
            Vectors.Scale(vector, 1 / length);
            multiply(vector, image);
            (vector, image, length) = (image, vector, Vectors.Norm(image));
            if (turn > 1 && length <= before * (1 + tolerance))
            {
                break;
            }

            before = length;
        }

        return length;
    }
}
