using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// The layout of a signal's affine form in a matrix row: its value, its offset, and then the coefficients of its first order.
/// The first of these multiply a vector from the unit ball, and the others a vector from the unit cube.
/// <see cref="SignalBounds"/> defines these parts.
/// </summary>
/// <param name="Ball">
/// The number of ball columns. They stand for the initial state, under Energy for all inputs, and for the older inputs that
/// <see cref="ColumnMerger"/> has merged to keep the rows short.
/// </param>
/// <param name="Cube">The number of cube columns. Under Peak, each stands for one input at one step.</param>
internal readonly record struct FirstOrderColumns(int Ball, int Cube)
{
    public const int ValueColumn = 0;
    public const int OffsetColumn = 1;
    public const int FirstBallColumn = 2;

    public int FirstCubeColumn => FirstBallColumn + Ball;

    public int End => FirstCubeColumn + Cube;

    /// <summary>At least the largest value of a first order, given its coefficients for the ball and for the cube.</summary>
    public static double SizeOf(ReadOnlySpan<double> ofBall, ReadOnlySpan<double> ofCube) =>
        Norms.Up(Norms.Euclidean(ofBall) + Norms.AbsoluteSum(ofCube));

    /// <summary>At least the largest value that the first order of a row takes.</summary>
    public double SizeOf(ReadOnlySpan<double> row) => SizeOf(row[FirstBallColumn..FirstCubeColumn], row[FirstCubeColumn..End]);

    /// <summary>
    /// Like <see cref="SizeOf(ReadOnlySpan{double})"/>, for the rows factor·a + b and factor·a − b as floating point gives them,
    /// without forming them.
    /// </summary>
    public (double OfSum, double OfDifference) SizesOf(double factor, ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        var ball = FirstBallColumn..FirstCubeColumn;
        var cube = FirstCubeColumn..End;
        var (sumSquares, differenceSquares) = SumOverPairs(factor, a[ball], b[ball], squares: true);
        var (sumSizes, differenceSizes) = SumOverPairs(factor, a[cube], b[cube], squares: false);
        return (Norms.Up(Math.Sqrt(sumSquares) + sumSizes), Norms.Up(Math.Sqrt(differenceSquares) + differenceSizes));
    }

    /// <summary>Adds up the squares, or else the absolute values, of factor·aᵢ + bᵢ and of factor·aᵢ − bᵢ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double, double) SumOverPairs(double factor, ReadOnlySpan<double> a, ReadOnlySpan<double> b, bool squares)
    {
        var aVectors = MemoryMarshal.Cast<double, Vector<double>>(a);
        var bVectors = MemoryMarshal.Cast<double, Vector<double>>(b);
        var sums = Vector<double>.Zero;
        var differences = Vector<double>.Zero;
        for (int i = 0; i < aVectors.Length; i++)
        {
            var sum = (factor * aVectors[i]) + bVectors[i];
            var difference = (factor * aVectors[i]) - bVectors[i];
            sums += squares ? sum * sum : Vector.Abs(sum);
            differences += squares ? difference * difference : Vector.Abs(difference);
        }

        double sumTotal = Vector.Sum(sums);
        double differenceTotal = Vector.Sum(differences);
        for (int i = aVectors.Length * Vector<double>.Count; i < a.Length; i++)
        {
            double sum = (factor * a[i]) + b[i];
            double difference = (factor * a[i]) - b[i];
            sumTotal += squares ? sum * sum : Math.Abs(sum);
            differenceTotal += squares ? difference * difference : Math.Abs(difference);
        }

        return (sumTotal, differenceTotal);
    }
}
