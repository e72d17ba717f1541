using System.Collections.Immutable;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Traces.Checker.Quick.FirstOrderColumns;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// Walks a recorded run, and encloses each signal as <see cref="SignalBounds"/> describes. Each node is linearized over the
/// enclosures of its operands, which were proven before it, so the argument is an induction over the nodes.
/// See Lemma 15 of docs/proof.md.
/// </summary>
internal sealed class ForwardPass
{
    private readonly StepProgram program;
    private readonly RecordedRun run;
    private readonly CancellationToken cancellation;
    private readonly LayerResults[] results;
    private readonly LayerPass layerPass;
    private readonly ColumnMerger merger;
    private readonly Workspace workspace = new();

    /// <summary>For each input, its place among the disturbed ones.</summary>
    private readonly int[] placeOfInput;

    private readonly int disturbedInputs;
    private readonly double drift;
    private FirstOrderColumns columns;

    public ForwardPass(StepProgram program, RecordedRun run, QuickProof proof, double radius, CancellationToken cancellation)
    {
        this.program = program;
        this.run = run;
        this.cancellation = cancellation;
        drift = proof.Drift;
        placeOfInput = new int[run.Problem.Network.InputSize];
        for (int input = 0; input < placeOfInput.Length; input++)
        {
            placeOfInput[input] = disturbedInputs;
            if (run.Problem.InputScale[input] != 0)
            {
                disturbedInputs++;
            }
        }

        int capacity = ColumnMerger.Capacity(program, run.Steps);
        results = [.. program.Layers.SkipLast(1).Select(layer => new LayerResults(layer.Results.Length, capacity))];
        layerPass = new(program, proof, radius, capacity);
        merger = new(program, results, cancellation);
        SetInitialState();
    }

    /// <summary>The function whose slope had no bound, if that ended the proof.</summary>
    public Activation? Obstacle => layerPass.Obstacle;

    /// <summary>The operation that may overflow on the device, if that ended the proof.</summary>
    public PossibleOverflow? Overflow => layerPass.Overflow;

    /// <summary>The first-order columns of the latest step.</summary>
    public int ColumnCount => columns.Ball + columns.Cube;

    /// <summary>Takes the next step. Returns false if the proof fails.</summary>
    /// <param name="step">The step's number. Steps must be taken in order, from 0.</param>
    /// <param name="record">Receives the step's linearization.</param>
    public bool Step(int step, StepRecord record)
    {
        if (merger.MergeIfDue(columns) is not { } merged)
        {
            return false;
        }

        columns = merged;
        int firstNewColumn = columns.End;
        if (run.Problem.Disturbance == Disturbance.Peak)
        {
            columns = columns with { Cube = columns.Cube + disturbedInputs };
        }
        else
        {
            // Under Energy there are no cube columns, so the ball can grow at the end of the row.
            columns = columns with { Ball = columns.Ball + disturbedInputs };
        }

        var inputs = run.Input(step);
        for (int layer = 0; layer < program.LayersOf(run, step); layer++)
        {
            Load(layer, inputs, firstNewColumn, record);
            if (!layerPass.Compute(inputs, cancellation) || !Store(layer))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// After a step that emits, two numbers whose sum is at least the norm of some outputs' z, by the triangle inequality: a
    /// bound on their first order, and the norm of their offsets and remainders.
    /// </summary>
    public (double FirstOrder, double Others) SizeOfChange(ImmutableArray<int> outputs)
    {
        var firstOrder = new Matrix(outputs.Length, ColumnCount);
        double[] rest = new double[outputs.Length];
        for (int place = 0; place < outputs.Length; place++)
        {
            int row = program.Layers[^1].Results[outputs[place]];
            layerPass.Form(row)[FirstBallColumn..columns.End].CopyTo(firstOrder.Row(place));
            var bounds = layerPass.BoundsOf(row);
            rest[place] = Norms.Up(Math.Abs(bounds.Offset) + bounds.Remainder);
        }

        return (new OutputSet(firstOrder, columns.Ball).RoughNorm(), Norms.Euclidean(rest));
    }

    /// <summary>After a step that emits, an output's floating-point value, divided by its scale.</summary>
    public double OutputValue(int output) => layerPass.BoundsOf(program.Layers[^1].Results[output]).Value;

    /// <summary>Without a device, an interval around <see cref="OutputValue"/> that holds the exact recorded value.</summary>
    public Interval RecordedOutput(int output)
    {
        var bounds = layerPass.BoundsOf(program.Layers[^1].Results[output]);
        return Interval.Around(bounds.Value, Norms.Up(drift * bounds.Remainder));
    }

    /// <summary>
    /// Stores the initial state as if it were the results of a step before the first. The width of its interval counts as a
    /// rounding error. If the state is disturbed, each of its entries gets a ball column.
    /// </summary>
    private void SetInitialState()
    {
        bool isPerturbed = run.Problem.InitialState == InitialState.Perturbed;
        columns = new(isPerturbed ? program.States.Length : 0, 0);
        foreach (var (place, state) in program.States.Index())
        {
            var own = results[state.Layer];
            var start = run.Start[state.State];
            own.Forms[state.Result, ValueColumn] = start.Centre;
            own.Box[state.Result] = Norms.Up(start.Radius / drift);
            if (isPerturbed)
            {
                own.Forms[state.Result, FirstBallColumn + place] = program.StateScale;
            }
        }
    }

    private void Load(int number, ReadOnlySpan<double> inputs, int firstNewColumn, StepRecord record)
    {
        var layer = program.Layers[number];
        layerPass.Begin(layer, columns, record);
        for (int row = 0; row < layer.Inputs.Length; row++)
        {
            int input = layer.Inputs[row];
            layerPass.LoadInput(row, inputs[input], run.Problem.InputScale[input], firstNewColumn + placeOfInput[input]);
        }

        foreach (var import in layer.Imports)
        {
            layerPass.LoadImport(import, results[import.Source]);
        }

        for (int place = 0; place < program.States.Length; place++)
        {
            if (program.States[place].Layer == number)
            {
                record.StateSizes[place] = layerPass.BoundsOf(program.States[place].Row - layer.FirstRow).Size;
            }
        }
    }

    /// <summary>No layer reads the last one, so its results stay in the layer pass.</summary>
    private bool Store(int layer) => layer == results.Length || workspace.Run(() => layerPass.Store(results[layer]));
}
