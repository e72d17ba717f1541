using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// Bounds what many independent errors do to a few outputs together. Each error moves the outputs along one segment ±g. A box
/// around the sum of those segments lets every output take its worst case at once, which can be too large by the root of their
/// number. This class encloses the sum in an ellipsoid instead: for any positive weights w with the sum W, it lies within the one
/// with the matrix W · Σ g gᵀ / w. See Lemma 4 of docs/proof.md.
/// </summary>
/// <param name="outputs">The number of outputs.</param>
internal sealed class ErrorEllipsoid(int outputs)
{
    /// <summary>
    /// The work for each error grows with the square of the outputs. Beyond this it would exceed the adjoints' own.
    /// </summary>
    public const int MostOutputs = 12;

    /// <summary>
    /// A segment that is shorter than this counts in a ball instead. Its squares could underflow, and it cannot matter.
    /// </summary>
    private const double ShortestSegment = 1e-100;

    /// <summary>The lower triangle of Σ g gᵀ / w, row by row.</summary>
    private readonly double[] triangle = new double[outputs * (outputs + 1) / 2];

    private double totalWeight;

    /// <summary>Adds the segment ±radius · direction. Its weight is its length, which makes the matrix's trace least.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(double radius, ReadOnlySpan<double> direction)
    {
        double squares = 0;
        foreach (double entry in direction)
        {
            squares += (radius * entry) * (radius * entry);
        }

        // NaN fails this comparison, and so spoils the result as it must.
        if (squares < ShortestSegment * ShortestSegment)
        {
            return;
        }

        double weight = Math.Sqrt(squares);
        double inverse = 1 / weight;
        totalWeight += weight;
        int place = 0;
        for (int row = 0; row < direction.Length; row++)
        {
            double scaled = radius * direction[row] * inverse;
            for (int column = 0; column <= row; column++)
            {
                triangle[place] += scaled * (radius * direction[column]);
                place++;
            }
        }
    }

    /// <summary>At least the length of the longest vector in the sum of the segments.</summary>
    public double Radius()
    {
        var shape = new Matrix(outputs, outputs);
        double trace = 0;
        int place = 0;
        for (int row = 0; row < outputs; row++)
        {
            for (int column = 0; column <= row; column++)
            {
                shape[row, column] = triangle[place];
                shape[column, row] = triangle[place];
                place++;
            }

            trace += shape[row, row];
        }

        // An entry's rounding error is at most the slack times the root of its two diagonal entries' product. The matrix of
        // those roots has the trace as its norm.
        double largestEigenvalue = Norms.Up(Norms.Spectral(shape) + (Norms.RelativeSlack * trace));

        // No sum has more terms than the inverse of the slack.
        const double ShortSegments = 2 * ShortestSegment / Norms.RelativeSlack;
        return Norms.Up(Math.Sqrt(Norms.Up(totalWeight) * largestEigenvalue) + ShortSegments);
    }
}
