using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Traces.Checker.Quick.FirstOrderColumns;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// Keeps the number of first-order columns bounded on a long run. Between two steps, it encloses the ball and the smallest
/// cube columns in one ellipsoid, keeps a few columns for that ellipsoid's long axes, and moves the rest into the remainder.
/// This widens the forward pass's ranges a little. The adjoint pass does not use these columns, and stays exact in the first
/// order. See Lemma 16 of docs/proof.md.
/// </summary>
internal sealed class ColumnMerger(StepProgram program, LayerResults[] results, CancellationToken cancellation)
{
    /// <summary>The part of a state's first order that may always move into the remainder.</summary>
    private const double FirstOrderTolerance = 3e-4;

    /// <summary>More may move, as long as it is no more than this part of the remainder that the state has already.</summary>
    private const double RemainderTolerance = 0.05;

    /// <summary>A typical number of ball columns that a merge left in real models. It serves only to estimate the work.</summary>
    private const int UsualRank = 64;

    private readonly int batch = BatchOf(program);
    private int ballAfterMerge = program.Problem.InitialState == InitialState.Perturbed ? program.States.Length : 0;
    private int cubeAfterMerge;

    /// <summary>The most columns, in whole tiles, that an affine form has during a run of so many steps.</summary>
    public static int Capacity(StepProgram program, int steps)
    {
        long inputs = program.Problem.InputScale.Count(scale => scale != 0);
        int states = program.States.Length;
        long withoutMerging = (program.Problem.InitialState == InitialState.Perturbed ? states : 0) + (steps * inputs);

        // A merge leaves at most one ball column for each state, and one batch of cube columns. New columns then gather until
        // MergeIfDue finds enough of them, and the last step's inputs may overshoot that number.
        long withMerging = states + BatchOf(program) + Math.Max(BatchOf(program), states / 2) + inputs;
        return Matrix.Padded(FirstBallColumn + (int)Math.Min(withoutMerging, withMerging));
    }

    /// <summary>About the mean number of columns over a run of so many steps.</summary>
    public static double UsualColumns(StepProgram program, int steps)
    {
        double inputs = program.Problem.InputScale.Count(scale => scale != 0);
        double states = program.Problem.InitialState == InitialState.Perturbed ? program.States.Length : 0;
        double kept = program.Problem.Disturbance == Disturbance.Peak ? BatchOf(program) : 0;

        // A merge leaves the ball and the kept cube columns. On average, half a batch of new columns has gathered since. Without
        // merging, step t has t times the inputs, whose mean over the run is inputs · (steps + 1) / 2.
        double withMerging = Math.Min(program.States.Length, UsualRank) + kept + (BatchOf(program) / 2.0) + inputs;
        return Math.Min(states + (inputs * (steps + 1) / 2), withMerging);
    }

    /// <summary>Merges the states' columns if enough new ones have come.</summary>
    /// <returns>The layout that holds from now on; null if the numbers have overflowed.</returns>
    public FirstOrderColumns? MergeIfDue(FirstOrderColumns columns)
    {
        // A basis of high rank takes long to find, so it is sought less often.
        int newColumns = columns.Ball + columns.Cube - ballAfterMerge - cubeAfterMerge;
        if (newColumns < Math.Max(batch, ballAfterMerge / 2))
        {
            return columns;
        }

        double[] lengths = ColumnLengths(columns);
        int[] bySize = [.. Enumerable.Range(columns.FirstCubeColumn, columns.Cube).OrderByDescending(column => lengths[column])];
        int[] kept = [.. bySize.Take(batch)];
        var ellipsoid = Enclose(columns, lengths, bySize[kept.Length..]);
        double[] tolerances = [.. program.States.Select(state => ToleranceOf(state, columns))];
        var (longAxes, residuals, rounding) = ReduceRank(ellipsoid, tolerances);

        var merged = new FirstOrderColumns(longAxes.Columns, kept.Length);
        RewriteForms(merged, longAxes, kept);
        ballAfterMerge = merged.Ball;
        cubeAfterMerge = merged.Cube;
        return AddToRemainders(residuals, rounding) ? merged : null;
    }

    /// <summary>
    /// The cube columns that a merge leaves as they are, and the least number of new columns between two merges. In a large
    /// network the ellipsoids take most of the time, so more columns cost little. With 96 in place of 256, the bound of the
    /// turbofan model was 14% higher.
    /// </summary>
    private static int BatchOf(StepProgram program) => Math.Clamp(4 * program.States.Length, 96, 256);

    private Span<double> FormOf(StateLink state) => results[state.Layer].Forms.Row(state.Result);

    /// <summary>How much of a state's first order a merge may move into its remainder. Any value is sound.</summary>
    private double ToleranceOf(StateLink state, FirstOrderColumns columns)
    {
        double remainder = Vectors.Norm(results[state.Layer].Factor.Row(state.Result));
        return Math.Max(FirstOrderTolerance * columns.SizeOf(FormOf(state)), RemainderTolerance * remainder);
    }

    /// <summary>About the Euclidean length of each column over all states. Any positive numbers would be sound.</summary>
    private double[] ColumnLengths(FirstOrderColumns columns)
    {
        double[] squares = new double[columns.End];
        foreach (var state in program.States)
        {
            var form = FormOf(state)[..columns.End];
            Vectors.AddProducts(squares, form, form);
        }

        return Array.ConvertAll(squares, sum => Norms.Up(Math.Sqrt(sum)));
    }

    /// <summary>
    /// The factor of an ellipsoid that holds the ball's image plus that of some cube columns, with one row for each state.
    /// The weights follow the rule of <see cref="LayerResults.EncloseRemainder"/>.
    /// </summary>
    private Matrix Enclose(FirstOrderColumns columns, double[] lengths, int[] cubeColumns)
    {
        double ballWeight = Norms.Euclidean(lengths.AsSpan(FirstBallColumn, columns.Ball));
        double total = Norms.Up(ballWeight + cubeColumns.Sum(column => lengths[column]));

        // Norms.Up adds an absolute slack, so every weight is positive, even for an empty ball or a column of zeros.
        double ballScale = Norms.Up(Math.Sqrt(total / ballWeight));
        double[] cubeScales = Array.ConvertAll(cubeColumns, column => Norms.Up(Math.Sqrt(total / lengths[column])));
        var factor = new Matrix(program.States.Length, columns.Ball + cubeColumns.Length);
        foreach (var (row, state) in program.States.Index())
        {
            var form = FormOf(state);
            Vectors.SetScaled(factor.Row(row), ballScale, form.Slice(FirstBallColumn, columns.Ball));
            for (int k = 0; k < cubeColumns.Length; k++)
            {
                factor[row, columns.Ball + k] = cubeScales[k] * form[cubeColumns[k]];
            }
        }

        return factor;
    }

    /// <summary>
    /// For any matrices Z and C, M·u = Z·(C·u) + (M − Z·C)·u. So the image of the unit ball under M lies within the sum of
    /// its images under ‖C‖·Z and under Z·C − M. Returns these two matrices, and a box for their rounding.
    /// </summary>
    /// <remarks>
    /// Under Energy, later inputs join the same ball. That stays sound because the new ball vector C·u / ‖C‖ is no longer than u,
    /// and because there are no cube columns, so that M is the old ball's matrix itself.
    /// </remarks>
    private (Matrix LongAxes, Matrix Residuals, double[] Rounding) ReduceRank(Matrix m, double[] tolerances)
    {
        var c = RowBasis.Find(m, tolerances, cancellation);
        var z = m.Times(c.Transposed());
        var residuals = z.Times(c);
        double basisNorm = Norms.Spectral(c);
        double[] rounding = new double[m.Rows];
        for (int row = 0; row < m.Rows; row++)
        {
            // The rounding of M's own entries, of Z·C, of the difference and of ‖C‖·Z is relative to these two sizes.
            double termSizes = Norms.Euclidean(m.Row(row)) + (Norms.AbsoluteSum(z.Row(row)) * basisNorm);
            rounding[row] = Norms.Up(Rounding.Gamma(c.Rows) * termSizes);
            Vectors.AddScaled(residuals.Row(row), -1, m.Row(row));
            Vectors.Scale(z.Row(row), basisNorm);
        }

        return (z, residuals, rounding);
    }

    /// <summary>
    /// Rewrites the states' affine forms in the merged layout. Results that are not states are only cleared, because the next
    /// step computes them afresh before it reads them.
    /// </summary>
    private void RewriteForms(FirstOrderColumns merged, Matrix longAxes, int[] kept)
    {
        var forms = new Matrix(program.States.Length, merged.End);
        foreach (var (row, state) in program.States.Index())
        {
            var old = FormOf(state);
            old[..FirstBallColumn].CopyTo(forms.Row(row));
            longAxes.Row(row).CopyTo(forms.Row(row)[FirstBallColumn..]);
            for (int k = 0; k < kept.Length; k++)
            {
                forms[row, merged.FirstCubeColumn + k] = old[kept[k]];
            }
        }

        Array.ForEach(results, layer => Array.Clear(layer.Forms.Values));
        foreach (var (row, state) in program.States.Index())
        {
            forms.Row(row).CopyTo(FormOf(state));
        }
    }

    /// <summary>Adds each layer's rows of an ellipsoid and of a box to that layer's remainder. False if that overflows.</summary>
    private bool AddToRemainders(Matrix ellipsoid, double[] box)
    {
        foreach (var states in program.States.Index().GroupBy(state => state.Item.Layer))
        {
            var layer = results[states.Key];
            int count = layer.Box.Length;
            var coefficients = new Matrix(count, count + ellipsoid.Columns);
            double[] sides = [.. layer.Box];

            // The rows of results that are not states stay 0. The next step computes those afresh before it reads them.
            foreach (var (row, state) in states)
            {
                layer.Factor.Row(state.Result).CopyTo(coefficients.Row(state.Result));
                ellipsoid.Row(row).CopyTo(coefficients.Row(state.Result)[count..]);
                sides[state.Result] = Norms.Up(sides[state.Result] + box[row]);
            }

            if (!layer.EncloseRemainder(coefficients, [new(0, count), new(count, coefficients.Columns)], sides))
            {
                return false;
            }
        }

        return true;
    }
}
