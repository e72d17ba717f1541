using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// A block of <see cref="DualAscent"/>'s variables that has a norm of 1: the disturbance, or the direction in which the output is
/// read. The first rows may be separate, each with a length of 1 by itself, as the inputs are under Peak. The other rows are
/// joint, and have a Frobenius norm of 1 together.
/// </summary>
internal sealed class UnitNormIterate
{
    /// <summary>The least norm that is divided by, so that a point of zero stays zero and the reciprocal stays finite.</summary>
    private const double SmallestNorm = double.Epsilon * 1e100;

    private readonly int separateRows;

    public UnitNormIterate(int rows, int rank, Random random, int separateRows = 0)
    {
        this.separateRows = separateRows;
        Point = TermDirections.WithRandomColumns(new Matrix(rows, 0), rank, random, noise: 1);
        Target = new Matrix(rows, rank);
        MoveSeparateRows(relaxation: 0);
        NormaliseJointRows();
    }

    /// <summary>The present value of the variables.</summary>
    public Matrix Point { get; private set; }

    /// <summary>The gain's gradient by the variables, which the ascent writes. The best point lies in its direction.</summary>
    public Matrix Target { get; private set; }

    /// <summary>The norm of the target's joint rows.</summary>
    public double TargetLength => FrobeniusNorm(Target, separateRows, Target.Rows);

    private Span<double> JointRows => Point.Values.AsSpan(separateRows * Point.Stride);

    /// <summary>The Frobenius norm of a matrix's rows from first up to, but not including, end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double FrobeniusNorm(Matrix matrix, int first, int end)
    {
        double sum = 0;
        for (int row = first; row < end; row++)
        {
            sum += LowRankRow.At(matrix, row).SquaredLength;
        }

        return Math.Sqrt(sum);
    }

    /// <summary>The length of each of the target's separate rows.</summary>
    public double[] SeparateTargetLengths() =>
        [.. Enumerable.Range(0, separateRows).Select(row => FrobeniusNorm(Target, row, row + 1))];

    /// <summary>
    /// Sets the point to (1 − relaxation) · point + relaxation · target / |target|, and normalises it. Returns
    /// <see cref="TargetLength"/>.
    /// </summary>
    public double MoveTowardTarget(double relaxation)
    {
        MoveSeparateRows(relaxation);
        double length = TargetLength;
        if (length > 0)
        {
            Vectors.Scale(JointRows, 1 - relaxation);
            Vectors.AddScaled(JointRows, relaxation / length, Target.Values.AsSpan(separateRows * Target.Stride));
            NormaliseJointRows();
        }

        return length;
    }

    public void IncreaseRank(int rank)
    {
        // The joint rows share a norm of 1, so each entry's noise shrinks with their number.
        double noise = SolverTuning.NewRankNoise / Math.Sqrt(Math.Max(1, Point.Rows - separateRows));
        Point = TermDirections.WithRandomColumns(Point, rank, new Random(rank), noise);
        Target = new Matrix(Point.Rows, rank);
        MoveSeparateRows(relaxation: 0);
    }

    /// <summary>With a relaxation of zero, this only normalises the rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MoveSeparateRows(double relaxation)
    {
        for (int row = 0; row < separateRows; row++)
        {
            var point = LowRankRow.At(Point, row);
            var target = LowRankRow.At(Target, row);
            double length = Math.Sqrt(target.SquaredLength);
            if (length > 0)
            {
                point.Set(1 - relaxation, point, relaxation / length, target);
            }

            point.Set(1 / Math.Sqrt(point.SquaredLength), point);
        }
    }

    private void NormaliseJointRows()
    {
        double norm = FrobeniusNorm(Point, separateRows, Point.Rows);
        Vectors.Scale(JointRows, 1 / Math.Max(norm, SmallestNorm));
    }
}
