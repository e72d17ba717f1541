using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// One unit vector for each term of each step, which <see cref="DualAscent"/> moves toward a signal: the term's argument, or its
/// adjoint. The signal has one extra coordinate of a fixed size, its floor, so that a signal which dies out still has a length.
/// </summary>
internal sealed class TermDirections(int count, int rank, Random random)
{
    /// <summary>Each unit vector's coordinate along the floor.</summary>
    private readonly double[] floorCoordinates = new double[count];

    /// <summary>The other coordinates, one row for each vector. They start as noise with a length of at most 1.</summary>
    public Matrix Vectors { get; private set; } = WithRandomColumns(new Matrix(count, 0), rank, random, 1 / Math.Sqrt(rank));

    /// <summary>The length of the signal that each vector last moved toward, without its floor.</summary>
    public double[] Lengths { get; } = new double[count];

    /// <summary>A copy with more columns, which are filled with uniform noise of at most the given size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Matrix WithRandomColumns(Matrix old, int columns, Random random, double noise)
    {
        var wider = new Matrix(old.Rows, columns);
        for (int i = 0; i < old.Rows; i++)
        {
            old.Row(i).CopyTo(wider.Row(i));
            foreach (ref double value in wider.Row(i)[old.Columns..])
            {
                value = noise * ((2 * random.NextDouble()) - 1);
            }
        }

        return wider;
    }

    /// <summary>The length of the signal that one vector last moved toward, with its floor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double LengthWithFloor(int index, double floor) => Math.Sqrt((Lengths[index] * Lengths[index]) + (floor * floor));

    public void IncreaseRank(int rank) => Vectors = WithRandomColumns(Vectors, rank, random, SolverTuning.NewRankNoise);

    /// <summary>
    /// Sets a vector to (1 − relaxation) · vector + relaxation · signal / |signal|, and normalises it. Returns |signal|, which
    /// includes the floor.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double MoveToward(int index, LowRankRow signal, double floor, double relaxation)
    {
        double squaredLength = signal.SquaredLength;
        double lengthWithFloor = Math.Sqrt(squaredLength + (floor * floor));
        Lengths[index] = Math.Sqrt(squaredLength);

        double signalWeight = relaxation / lengthWithFloor;
        var direction = LowRankRow.At(Vectors, index);
        direction.Set(1 - relaxation, direction, signalWeight, signal);
        double floorCoordinate = ((1 - relaxation) * floorCoordinates[index]) + (signalWeight * floor);

        double normaliser = 1 / Math.Sqrt(direction.SquaredLength + (floorCoordinate * floorCoordinate));
        direction.Set(normaliser, direction);
        floorCoordinates[index] = normaliser * floorCoordinate;
        return lengthWithFloor;
    }
}
