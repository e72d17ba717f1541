using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// A matrix of unit energy, which turns toward a target: the disturbance, or the direction of the output. Its first rows may be
/// singles, each of unit length by itself, as the inputs are under Peak.
/// </summary>
internal sealed class UnitNormIterate
{
    private readonly int singles;

    public UnitNormIterate(int rows, int rank, Random random, int singles = 0)
    {
        this.singles = singles;
        (Point, Target) = (TermDirections.Widened(new Matrix(rows, 0), rank, random, 1), new Matrix(rows, rank));
        TurnSingles(0);
        Normalise();
    }

    public Matrix Point { get; private set; }

    public Matrix Target { get; private set; }

    /// <summary>Without the singles.</summary>
    public double TargetLength => Length(Target, singles, Target.Rows);

    private Span<double> Joint => Point.Values.AsSpan(singles * Point.Stride);

    /// <summary>The Frobenius norm of a matrix's rows from first up to end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Length(Matrix matrix, int first, int end)
    {
        double sum = 0;
        for (int row = first; row < end; row++)
        {
            sum += LowRankRow.At(matrix, row).Square;
        }

        return Math.Sqrt(sum);
    }

    public double[] SingleTargetLengths() => [.. Enumerable.Range(0, singles).Select(row => Length(Target, row, row + 1))];

    /// <summary>Turns by <paramref name="relaxation"/> times the way to the target, and returns the target's length.</summary>
    public double Turn(double relaxation)
    {
        TurnSingles(relaxation);
        double length = TargetLength;
        if (length > 0)
        {
            Vectors.Scale(Joint, 1 - relaxation);
            Vectors.AddScaled(Joint, relaxation / length, Target.Values.AsSpan(singles * Target.Stride));
            Normalise();
        }

        return length;
    }

    public void Widen(int rank)
    {
        double noise = 0.02 / Math.Sqrt(Math.Max(1, Point.Rows - singles));
        (Point, Target) = (TermDirections.Widened(Point, rank, new Random(rank), noise), new Matrix(Point.Rows, rank));
        TurnSingles(0);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void TurnSingles(double relaxation)
    {
        for (int row = 0; row < singles; row++)
        {
            LowRankRow point = LowRankRow.At(Point, row), target = LowRankRow.At(Target, row);
            double length = Math.Sqrt(target.Square);
            if (length > 0)
            {
                point.Set(1 - relaxation, point, relaxation / length, target);
            }

            point.Set(1 / Math.Sqrt(point.Square), point);
        }
    }

    private void Normalise() => Vectors.Scale(Joint, 1 / Math.Max(Length(Point, singles, Point.Rows), double.Epsilon * 1e100));
}
