using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// Small-signal gains by forward-mode differentiation, which suits a long run with outputs at many steps. Each disturbed
/// input of the latest steps has a matrix column. The effect of all older ones on the state has a low rank, so a few
/// columns for a basis of it are enough.
/// </summary>
internal sealed class ForwardGains
{
    /// <summary>The least number of new columns after which a new basis is sought.</summary>
    public const int LeastNewColumns = 48;

    /// <summary>The part of each state's derivatives that the basis may leave out.</summary>
    private const double RankTolerance = 5e-3;

    private readonly StepProgram program;
    private readonly RecordedRun run;
    private readonly CancellationToken cancellation;
    private readonly int[] disturbedInputs;
    private readonly int disturbedStates;

    /// <summary>
    /// Each past disturbance in terms of the basis. It is null under Energy: there the basis is orthonormal in the disturbance
    /// and so keeps its norm, and the gain can be read from the basis alone.
    /// </summary>
    private readonly DisturbanceHistory? history;

    /// <summary>The derivatives of each row of the whole step by the disturbance's columns.</summary>
    private readonly Matrix tangents;

    /// <summary>The derivatives of each of the program's states. Columns that are not in use are 0.</summary>
    private readonly Matrix stateTangents;

    // Of the columns in use, the first belong to the basis, and the others to the inputs since it was found.
    private int basisColumns;
    private int columns;

    private ForwardGains(StepProgram program, RecordedRun run, CancellationToken cancellation)
    {
        this.program = program;
        this.run = run;
        this.cancellation = cancellation;
        var problem = run.Problem;
        int states = program.States.Length;
        disturbedInputs = SmallSignalGains.DisturbedInputs(problem);
        disturbedStates = problem.InitialState == InitialState.Perturbed ? states : 0;
        history = problem.Disturbance == Disturbance.Peak ? new(disturbedStates, disturbedInputs.Length) : null;

        // A short run never needs more than one column for each entry of its disturbance. Otherwise the basis has at most one
        // column for each state, and the new columns may pass their limit by one step's inputs before it is renewed.
        long withoutBasis = disturbedStates + ((long)run.Steps * disturbedInputs.Length);
        int withBasis = states + NewColumnsPerBasis(states) + disturbedInputs.Length;
        int capacity = (int)Math.Min(withoutBasis, withBasis);
        tangents = new(program.RowCount, Matrix.Padded(capacity));
        stateTangents = new(states, Matrix.Padded(capacity));
        basisColumns = disturbedStates;
        columns = disturbedStates;
        for (int place = 0; place < disturbedStates; place++)
        {
            stateTangents[place, place] = 1;
        }
    }

    /// <summary>The gain at each step of a run, which is 0 where no output counts.</summary>
    public static double[] Along(StepProgram program, RecordedRun run, Action onStep, CancellationToken cancellation)
    {
        var pass = new ForwardGains(program, run, cancellation);
        var batch = new RunBatch(program, [run]);
        var slopes = new Matrix(program.SlopeCount, 1);
        double[] gains = new double[run.Steps];
        for (int step = 0; step < run.Steps; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            batch.Step(step, program.LayersOf(run, step), slopes);
            if (!pass.Step(program.LayersOf(run, step), slopes))
            {
                // A derivative is not finite, as at a division by zero, so the gains from here on mean nothing.
                gains.AsSpan(step).Fill(double.PositiveInfinity);
                break;
            }

            gains[step] = run.Emits(step) ? pass.GainAt(step) : 0;
            onStep();
        }

        return gains;
    }

    /// <summary>A larger basis costs more to find, so more new columns are gathered before it is renewed.</summary>
    private static int NewColumnsPerBasis(int basisSize) => Math.Max(LeastNewColumns, basisSize / 2);

    private Span<double> Row(int row) => tangents.Row(row)[..Matrix.Padded(columns)];

    /// <summary>Carries the derivatives through a step. Returns false if one of the state's is not finite.</summary>
    private bool Step(int layers, Matrix slopes)
    {
        if (columns - basisColumns >= NewColumnsPerBasis(basisColumns))
        {
            ChangeBasis();
        }

        int firstNew = columns;
        columns += disturbedInputs.Length;
        foreach (var (k, input) in disturbedInputs.Index())
        {
            // The first rows of a step are the network's inputs.
            tangents.Row(input).Clear();
            tangents[input, firstNew + k] = run.Problem.InputScale[input];
        }

        foreach (var (place, state) in program.States.Index())
        {
            stateTangents.Row(place)[..Matrix.Padded(columns)].CopyTo(Row(state.Row));
        }

        ColumnStrip[] strips = [.. ColumnStrip.Cover(0, columns)];
        foreach (var layer in program.Layers.Take(layers))
        {
            PassLayer(layer, slopes, strips);
        }

        double size = 0;
        foreach (var (place, state) in program.States.Index())
        {
            Row(program.ResultRow(state.Layer, state.Result)).CopyTo(stateTangents.Row(place));
            size += Vectors.Norm(stateTangents.Row(place)[..columns]);
        }

        return double.IsFinite(size);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PassLayer(StepLayer layer, Matrix slopes, ColumnStrip[] strips)
    {
        foreach (var (copy, original) in layer.Copies)
        {
            Row(original).CopyTo(Row(copy));
        }

        foreach (var (linear, scalars) in layer.Stages)
        {
            linear?.Weights.SetProduct(tangents, layer.FirstRow, layer.FirstRow + linear.FirstRow, strips);
            foreach (var node in scalars)
            {
                var target = Row(layer.FirstRow + node.Row);
                target.Clear();
                for (int k = 0; k < node.Operands.Length; k++)
                {
                    Vectors.AddScaled(target, slopes[node.FirstSlope + k, 0], Row(layer.FirstRow + node.Operands[k]));
                }
            }
        }
    }

    /// <summary>Replaces all columns by a basis that spans nearly the same effects on the state.</summary>
    private void ChangeBasis()
    {
        var old = new Matrix(stateTangents.Rows, columns);
        double[] tolerances = new double[old.Rows];
        for (int place = 0; place < old.Rows; place++)
        {
            stateTangents.Row(place)[..columns].CopyTo(old.Row(place));
            tolerances[place] = RankTolerance * Vectors.Norm(old.Row(place));
        }

        var change = RowBasis.Find(old, tolerances, cancellation);
        var basis = old.Times(change.Transposed());
        Array.Clear(stateTangents.Values);
        for (int place = 0; place < old.Rows; place++)
        {
            basis.Row(place).CopyTo(stateTangents.Row(place));
        }

        basisColumns = change.Rows;
        columns = change.Rows;
        if (history is not null)
        {
            var vectors = basis.Transposed();
            history.Extend(change);
            history.Shorten([.. Enumerable.Range(0, vectors.Rows).Select(vector => Vectors.Norm(vectors.Row(vector)))]);
        }
    }

    /// <summary>
    /// The gain at the step just taken, from the derivatives of the outputs that count. Under Peak, the history first turns the
    /// basis columns back into one column for each past disturbance.
    /// </summary>
    private double GainAt(int step)
    {
        int[] outputs = run.Counted(step, [.. Enumerable.Range(0, run.Problem.Network.OutputSize)]);
        int olderColumns = history?.Coordinates.Columns ?? basisColumns;
        var derivatives = new Matrix(outputs.Length, olderColumns + columns - basisColumns);
        foreach (var (place, output) in outputs.Index())
        {
            var tangent = Row(program.OutputRow(output));
            var target = derivatives.Row(place);
            tangent[basisColumns..columns].CopyTo(target[olderColumns..]);
            if (history is null)
            {
                tangent[..basisColumns].CopyTo(target);
                continue;
            }

            for (int vector = 0; vector < basisColumns; vector++)
            {
                Vectors.AddScaled(target, tangent[vector], history.Coordinates.Row(vector));
            }
        }

        // Under Energy the whole disturbance lies in a ball. Under Peak only the initial state does, and the inputs lie in a
        // cube.
        return LinearGain.Of(derivatives, history is null ? derivatives.Columns : disturbedStates);
    }
}
