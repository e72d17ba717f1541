using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// One unit vector for each term of each step, which turns toward the signal that it is shown. The signal has one more,
/// hidden coordinate of a fixed size, its floor, so that a signal which dies out still has a length.
/// </summary>
internal sealed class TermDirections(int count, int rank, Random random)
{
    private readonly double[] hidden = new double[count];

    public Matrix Vectors { get; private set; } = Widened(new Matrix(count, 0), rank, random, 1 / Math.Sqrt(rank));

    /// <summary>The length of the signal that each was last shown, without its floor.</summary>
    public double[] Lengths { get; } = new double[count];

    /// <summary>A copy with more columns, which are filled with noise of at most the given size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Matrix Widened(Matrix old, int rank, Random random, double noise)
    {
        var wide = new Matrix(old.Rows, rank);
        for (int i = 0; i < old.Rows; i++)
        {
            old.Row(i).CopyTo(wide.Row(i));
            foreach (ref double value in wide.Row(i)[old.Columns..])
            {
                value = noise * ((2 * random.NextDouble()) - 1);
            }
        }

        return wide;
    }

    /// <summary>The length of the signal that one of them was last shown, with its floor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double LengthWith(int index, double floor) => Math.Sqrt((Lengths[index] * Lengths[index]) + (floor * floor));

    public void Widen(int rank, double noise) => Vectors = Widened(Vectors, rank, random, noise);

    /// <summary>
    /// Turns by <paramref name="relaxation"/> times the way to the signal, and returns the signal's full length.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Turn(int index, LowRankRow signal, double floor, double relaxation)
    {
        double square = signal.Square, length = Math.Sqrt(square + (floor * floor)), pull = relaxation / length;
        Lengths[index] = Math.Sqrt(square);
        var direction = LowRankRow.At(Vectors, index);
        direction.Set(1 - relaxation, direction, pull, signal);
        double rest = ((1 - relaxation) * hidden[index]) + (pull * floor);
        double shrink = 1 / Math.Sqrt(direction.Square + (rest * rest));
        direction.Set(shrink, direction);
        hidden[index] = shrink * rest;
        return length;
    }
}
