namespace RnnSdp.Core.Numerics;

/// <summary>
/// Finds a low-rank basis for a matrix's rows, by Gram–Schmidt with pivoting in plain floating point. The basis proves nothing,
/// so a caller that relies on it must bound the part of each row that lies outside its span.
/// </summary>
internal static class RowBasis
{
    /// <summary>
    /// A residual this far below its row's length is rounding noise, and would give a direction that is not orthogonal.
    /// </summary>
    private const double RelativeNoise = 1e-11;

    /// <summary>Finds few orthonormal rows whose span comes within a tolerance of each row of a matrix.</summary>
    /// <param name="matrix">The rows to approximate. They are not changed.</param>
    /// <param name="tolerances">For each row, the distance from the span that is close enough.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static Matrix Find(Matrix matrix, ReadOnlySpan<double> tolerances, CancellationToken cancellation)
    {
        var residuals = new List<Residual>();
        for (int row = 0; row < matrix.Rows; row++)
        {
            double length = Vectors.Norm(matrix.Row(row));
            double tolerance = Math.Max(tolerances[row], RelativeNoise * length);
            residuals.Add(new Residual(matrix.Row(row).ToArray(), tolerance) { Length = length });
        }

        var directions = new List<double[]>();
        residuals.RemoveAll(residual => residual.IsSmall);
        while (residuals.Count > 0 && directions.Count < matrix.Columns)
        {
            cancellation.ThrowIfCancellationRequested();
            var pivot = residuals.MaxBy(residual => residual.Length)!;
            residuals.Remove(pivot);

            // A second orthogonalisation removes what rounding left of the earlier directions.
            double[] direction = pivot.Entries;
            foreach (double[] earlier in directions)
            {
                RemoveComponent(direction, earlier);
            }

            Vectors.Scale(direction, 1 / Vectors.Norm(direction));
            directions.Add(direction);
            foreach (var residual in residuals)
            {
                RemoveComponent(residual.Entries, direction);
                residual.Length = Vectors.Norm(residual.Entries);
            }

            residuals.RemoveAll(residual => residual.IsSmall);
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

    /// <summary>The part of one row that is orthogonal to the directions found so far.</summary>
    private sealed class Residual(double[] entries, double tolerance)
    {
        public double[] Entries => entries;

        public double Length { get; set; }

        /// <summary>Whether the row needs no further direction. NaN counts as small, so that it never becomes a pivot.</summary>
        public bool IsSmall => !(Length > tolerance);
    }
}
