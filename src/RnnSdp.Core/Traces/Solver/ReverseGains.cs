using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// Small-signal gains by reverse-mode differentiation, which suits short runs with few outputs, such as sliding windows. Each
/// output of each step that is asked for has a matrix column, so many windows go through the kernel together.
/// </summary>
internal sealed class ReverseGains
{
    private readonly StepProgram program;

    /// <summary>
    /// The steps whose gains are asked for. Each is called an end, since the backward pass of its columns starts there.
    /// </summary>
    private readonly (RecordedRun Run, int Step)[] ends;

    /// <summary>For each column: which of the ends it belongs to, and its output.</summary>
    private readonly (int End, int Output)[] columns;

    private readonly ColumnStrip[] strips;
    private readonly Matrix adjoints;

    private readonly int[] disturbedInputs;

    /// <summary>The number of entries of the initial state that are disturbed.</summary>
    private readonly int disturbedStates;

    /// <summary>
    /// For each end: the derivatives of its outputs by the initial state, and then by each step's disturbed inputs.
    /// </summary>
    private readonly Matrix[] derivatives;

    private ReverseGains(StepProgram program, (RecordedRun Run, int Step)[] ends)
    {
        this.program = program;
        this.ends = ends;
        var problem = program.Problem;
        int[] outputs = [.. Enumerable.Range(0, problem.Network.OutputSize)];
        int[][] counted = Array.ConvertAll(ends, end => end.Run.Counted(end.Step, outputs));
        columns = [.. counted.SelectMany((own, end) => own.Select(output => (end, output)))];
        strips = [.. ColumnStrip.Cover(0, columns.Length)];
        adjoints = new(program.RowCount, columns.Length);
        disturbedInputs = SmallSignalGains.DisturbedInputs(problem);
        disturbedStates = problem.InitialState == InitialState.Perturbed ? program.States.Length : 0;
        derivatives = new Matrix[ends.Length];
        for (int end = 0; end < ends.Length; end++)
        {
            derivatives[end] = new(counted[end].Length, disturbedStates + ((ends[end].Step + 1) * disturbedInputs.Length));
        }
    }

    /// <summary>The gain at each of some steps of some runs, which must all have the program's problem.</summary>
    public static double[] At(StepProgram program, (RecordedRun Run, int Step)[] ends, CancellationToken cancellation)
    {
        var pass = new ReverseGains(program, ends);
        pass.Differentiate(cancellation);

        // Under Energy the whole disturbance lies in a ball. Under Peak only the initial state does, and the inputs lie in a
        // cube.
        bool isPeak = program.Problem.Disturbance == Disturbance.Peak;
        return Array.ConvertAll(pass.derivatives, own => LinearGain.Of(own, isPeak ? pass.disturbedStates : own.Columns));
    }

    private void Differentiate(CancellationToken cancellation)
    {
        var batch = new RunBatch(program, Array.ConvertAll(columns, column => ends[column.End].Run));
        var slopes = new Matrix[ends.Max(end => end.Step) + 1];
        for (int step = 0; step < slopes.Length; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            slopes[step] = new(program.SlopeCount, columns.Length);
            batch.Step(step, LayersAt(step), slopes[step]);
        }

        var stateAdjoints = new Matrix(program.States.Length, columns.Length);
        for (int step = slopes.Length - 1; step >= 0; step--)
        {
            cancellation.ThrowIfCancellationRequested();
            Seed(step, stateAdjoints);
            for (int layer = LayersAt(step) - 1; layer >= 0; layer--)
            {
                PassLayer(program.Layers[layer], slopes[step]);
            }

            foreach (var (place, state) in program.States.Index())
            {
                adjoints.Row(state.Row).CopyTo(stateAdjoints.Row(place));
            }

            Collect(step, stateAdjoints);
        }
    }

    /// <summary>The layers that only lead to the outputs are left out at steps whose gain no one asks for.</summary>
    private int LayersAt(int step) => Array.Exists(ends, end => end.Step == step) ? program.Layers.Length : program.BodyLayers;

    /// <summary>Starts a step with the adjoints of the next step's states, and of the outputs that end here.</summary>
    private void Seed(int step, Matrix stateAdjoints)
    {
        Array.Clear(adjoints.Values);
        foreach (var (place, state) in program.States.Index())
        {
            // No two states share a result row (see StepGraph), so copying loses no adjoint.
            stateAdjoints.Row(place).CopyTo(adjoints.Row(program.ResultRow(state.Layer, state.Result)));
        }

        foreach (var (column, (end, output)) in columns.Index())
        {
            if (ends[end].Step == step)
            {
                // Until now the column has passed through steps after its end, whose slopes need not be finite.
                for (int row = 0; row < program.RowCount; row++)
                {
                    adjoints[row, column] = 0;
                }

                adjoints[program.OutputRow(output), column] = 1;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PassLayer(StepLayer layer, Matrix slopes)
    {
        for (int stage = layer.Stages.Length - 1; stage >= 0; stage--)
        {
            var (linear, scalars) = layer.Stages[stage];
            foreach (var node in scalars)
            {
                var adjoint = adjoints.Row(layer.FirstRow + node.Row);
                for (int k = 0; k < node.Operands.Length; k++)
                {
                    var operandAdjoint = adjoints.Row(layer.FirstRow + node.Operands[k]);
                    Vectors.AddProducts(operandAdjoint, slopes.Row(node.FirstSlope + k), adjoint);
                }
            }

            linear?.Transposed.AddProduct(adjoints, layer.FirstRow + linear.FirstRow, layer.FirstRow, strips);
        }

        foreach (var (copy, original) in layer.Copies)
        {
            Vectors.AddScaled(adjoints.Row(original), 1, adjoints.Row(copy));
        }
    }

    /// <summary>Copies the adjoints of a step's inputs, and at step 0 those of the state, into the derivatives.</summary>
    private void Collect(int step, Matrix stateAdjoints)
    {
        int row = 0;
        for (int column = 0; column < columns.Length; column++)
        {
            int end = columns[column].End;

            // The columns of one end are neighbours, and become the rows of its derivatives.
            bool continuesEnd = column > 0 && columns[column - 1].End == end;
            row = continuesEnd ? row + 1 : 0;
            if (step > ends[end].Step)
            {
                continue;
            }

            var target = derivatives[end].Row(row);
            for (int k = 0; k < disturbedInputs.Length; k++)
            {
                double scale = program.Problem.InputScale[disturbedInputs[k]];
                target[disturbedStates + (step * disturbedInputs.Length) + k] = scale * adjoints[disturbedInputs[k], column];
            }

            if (step == 0)
            {
                for (int place = 0; place < disturbedStates; place++)
                {
                    target[place] = stateAdjoints[place, column];
                }
            }
        }
    }
}
