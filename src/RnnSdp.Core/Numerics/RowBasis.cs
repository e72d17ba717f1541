namespace RnnSdp.Core.Numerics;

/// <summary>
/// Gram–Schmidt with pivoting, in plain floating point. Whoever relies on the basis must measure what it misses.
/// </summary>
internal static class RowBasis
{
    /// <summary>
    /// A residual this far below its row's length is rounding noise, and would give a direction that is not orthogonal.
    /// </summary>
    private const double Noise = 1e-11;

    /// <summary>Finds few orthonormal rows whose span comes within a tolerance of each row of a matrix.</summary>
    /// <param name="matrix">It is not changed.</param>
    /// <param name="tolerances">For each row, the distance from the span that is close enough.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static Matrix Find(Matrix matrix, ReadOnlySpan<double> tolerances, CancellationToken cancellation)
    {
        var open = new List<Residual>();
        for (int row = 0; row < matrix.Rows; row++)
        {
            double length = Vectors.Norm(matrix.Row(row));
            open.Add(new(matrix.Row(row).ToArray(), Math.Max(tolerances[row], Noise * length)) { Length = length });
        }

        var directions = new List<double[]>();
        open.RemoveAll(residual => residual.IsSmall);
        while (open.Count > 0 && directions.Count < matrix.Columns)
        {
            cancellation.ThrowIfCancellationRequested();
            var pivot = open.MaxBy(residual => residual.Length)!;
            open.Remove(pivot);

            // A second orthogonalisation removes what rounding left of the earlier directions.
            double[] direction = pivot.Entries;
            foreach (double[] earlier in directions)
            {
                RemoveComponent(direction, earlier);
            }

            Vectors.Scale(direction, 1 / Vectors.Norm(direction));
            directions.Add(direction);
            foreach (var residual in open)
            {
                RemoveComponent(residual.Entries, direction);
                residual.Length = Vectors.Norm(residual.Entries);
            }

            open.RemoveAll(residual => residual.IsSmall);
        }

        var basis = new Matrix(directions.Count, matrix.Columns);
        for (int row = 0; row < directions.Count; row++)
        {
            directions[row].CopyTo(basis.Row(row));
        }

        return basis;
    }

    private static void RemoveComponent(double[] vector, double[] direction) =>
        Vectors.AddScaled(vector, -Vectors.Dot(vector, direction), direction);

    /// <summary>What the directions so far leave of one row.</summary>
    private sealed class Residual(double[] entries, double tolerance)
    {
        public double[] Entries => entries;

        public double Length { get; set; }

        public bool IsSmall => !(Length > tolerance);
    }
}
