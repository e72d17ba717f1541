using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Solving;

/// <summary>A matrix of unit energy, which turns toward a target: the disturbance, or the direction of the output.</summary>
internal sealed class Sphere
{
    public Sphere(int rows, int rank, Random random)
    {
        (Point, Target) = (Directions.Widened(new Matrix(rows, 0), rank, random, 1), new Matrix(rows, rank));
        Normalise();
    }

    public Matrix Point { get; private set; }

    public Matrix Target { get; private set; }

    public double TargetLength => Length(Target, Target.Rows);

    /// <summary>The Frobenius norm of a matrix's first rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Length(Matrix matrix, int rows)
    {
        double sum = 0;
        for (int row = 0; row < rows; row++)
        {
            sum += Bundle.At(matrix, row).Square;
        }

        return Math.Sqrt(sum);
    }

    /// <summary>Turns by <paramref name="relaxation"/> times the way to the target, and returns the target's length.</summary>
    public double Turn(double relaxation)
    {
        double length = TargetLength;
        if (length > 0)
        {
            Vectors.Scale(Point.Values, 1 - relaxation);
            Vectors.AddScaled(Point.Values, relaxation / length, Target.Values);
            Normalise();
        }

        return length;
    }

    public void Widen(int rank) =>
        (Point, Target) =
            (Directions.Widened(Point, rank, new Random(rank), 0.02 / Math.Sqrt(Point.Rows)), new Matrix(Point.Rows, rank));

    private void Normalise() => Vectors.Scale(Point.Values, 1 / Math.Max(Length(Point, Point.Rows), double.Epsilon * 1e100));
}
