namespace TankStudy.Training;

/// <summary>The paper's LReLU(‖W_h‖₂ − 1).</summary>
internal sealed class StabilityPenalty(Weights weights)
{
    private const double SlopeAbove = 1, SlopeBelow = 1e-4;
    private const int PowerSteps = 20;

    /// <summary>The leading singular vectors. They change little between batches, so each search starts from the last.</summary>
    private readonly float[] left = new float[weights.Size], right = [.. Enumerable.Repeat(1f, weights.Size)];

    public static double Of(double norm) => Slope(norm) * (norm - 1);

    /// <summary>The gradient of a spectral norm is the outer product of the leading singular vectors.</summary>
    public void AddGradient(Weights gradient)
    {
        float norm = 0;
        for (int step = 0; step < PowerSteps; step++)
        {
            for (int row = 0; row < left.Length; row++)
            {
                left[row] = Dot(right, weights.Cell(row));
            }

            Normalise(left);
            Array.Clear(right);
            for (int row = 0; row < left.Length; row++)
            {
                AddTimes(right, left[row], weights.Cell(row));
            }

            norm = Normalise(right);
        }

        for (int row = 0; row < left.Length; row++)
        {
            AddTimes(gradient.Cell(row)[..right.Length], (float)Slope(norm) * left[row], right);
        }
    }

    private static double Slope(double norm) => norm >= 1 ? SlopeAbove : SlopeBelow;

    private static float Dot(float[] a, ReadOnlySpan<float> b)
    {
        float sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }

    private static void AddTimes(Span<float> sum, float factor, ReadOnlySpan<float> term)
    {
        for (int i = 0; i < sum.Length; i++)
        {
            sum[i] += factor * term[i];
        }
    }

    private static float Normalise(float[] vector)
    {
        float length = MathF.Sqrt(Dot(vector, vector));
        foreach (ref float entry in vector.AsSpan())
        {
            entry /= length;
        }

        return length;
    }
}
