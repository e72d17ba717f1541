using MathNet.Numerics.LinearAlgebra;

namespace TankStudy.Training;

/// <summary>
/// The parameters of h' = tanh(W_h h + W_x x + b), y = W_out h' + b_out, or their gradient, in one array: the rows of
/// [W_h W_x b], then those of [W_out b_out].
/// </summary>
internal sealed class Weights(int size)
{
    /// <summary>The number of hidden units.</summary>
    public int Size => size;

    public int CellWidth => size + Plant.Tanks + 1;

    public float[] All { get; } = new float[(size * (size + Plant.Tanks + 1)) + (Plant.Tanks * (size + 1))];

    /// <summary>Uniform within ±1/√size, as PyTorch starts an RNN.</summary>
    public static Weights Draw(int size, Random random)
    {
        var weights = new Weights(size);
        foreach (ref float weight in weights.All.AsSpan())
        {
            weight = ((2 * random.NextSingle()) - 1) / MathF.Sqrt(size);
        }

        return weights;
    }

    public Span<float> Cell(int unit) => All.AsSpan(unit * CellWidth, CellWidth);

    public Span<float> Head(int tank) => All.AsSpan((size * CellWidth) + (tank * (size + 1)), size + 1);

    /// <summary>‖W_h‖₂.</summary>
    public double RecurrentNorm() => Matrix<double>.Build.Dense(size, size, (row, column) => Cell(row)[column]).L2Norm();
}
