using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// Bounds the outputs of a few targets from the linearization that the forward pass recorded. Each output has a column of
/// adjoints, which are its derivatives by every earlier signal. Its change is exactly the adjoints of the inputs times their
/// disturbance, plus the adjoint of each row times that row's error. No ellipsoid is needed, so this is much tighter.
/// See Lemma 17 of docs/proof.md.
/// </summary>
/// <remarks>
/// With γ for <see cref="StepProgram.Gamma"/>, a signal's rounded adjoint is off by at most γ·Σ|slope|·|reader's adjoint|, summed
/// over the signal's readers. In the bound, this error multiplies the signal's <see cref="SignalBounds.Size"/>. Sorted by reader,
/// that is the same as adding γ·Σ|slope|·size, summed over its operands, to each reader's error.
/// <see cref="StepRecord.ErrorRadii"/> include this.
/// </remarks>
internal sealed class AdjointPass
{
    /// <summary>
    /// The pass stops going back once it holds this many derivatives by inputs: 32 MB, of which the norms make a few copies.
    /// </summary>
    public const int MostDerivatives = 4_000_000;

    private readonly StepProgram program;
    private readonly RecordedRun run;
    private readonly OutputTarget[] targets;
    private readonly double negligible;

    /// <summary>For each target, the columns of its outputs.</summary>
    private readonly IndexRange[] columnsOf;

    private readonly Matrix adjoints;
    private readonly ColumnStrip[] strips;

    /// <summary>For each column, the sum of the adjoints times the errors' centres.</summary>
    private readonly double[] centres;

    /// <summary>For each column, the sum of the absolute adjoints times the errors' radii.</summary>
    private readonly double[] radii;

    /// <summary>For each column, the sum of the absolute derivatives by the inputs. It only decides when to stop.</summary>
    private readonly double[] inputEffects;

    /// <summary>For each of <see cref="StepProgram.RoundingNodes"/>, the part of the radii that is its rounding.</summary>
    private readonly double[][] roundings;

    /// <summary>
    /// For each target, a second enclosure of the errors that its radii add up. Only a device's errors are large enough to be
    /// worth one, so it is null without a device, and also for a target with one output or with too many.
    /// </summary>
    private readonly ErrorEllipsoid?[] ellipsoids;

    /// <summary>For each column, the part of its radius that stands for all that came before <see cref="firstStep"/>.</summary>
    private readonly double[] beforeFirstStep;

    /// <summary>The derivatives of all columns by each disturbed input so far, in units of its scale.</summary>
    private readonly List<double[]> byInputs = [];

    /// <summary>
    /// The derivatives of all columns by each entry of the initial state, if that is disturbed and was reached.
    /// </summary>
    private readonly List<double[]> byInitialState = [];

    /// <summary>The earliest step that the pass has gone through.</summary>
    private int firstStep;

    /// <param name="program">The step.</param>
    /// <param name="run">The run.</param>
    /// <param name="targets">The outputs to bound, in rising order of steps.</param>
    /// <param name="negligible">See <see cref="AdjointEffort.Negligible"/>.</param>
    public AdjointPass(StepProgram program, RecordedRun run, OutputTarget[] targets, double negligible)
    {
        this.program = program;
        this.run = run;
        this.targets = targets;
        this.negligible = negligible;
        columnsOf = new IndexRange[targets.Length];
        int columns = 0;
        for (int i = 0; i < targets.Length; i++)
        {
            columnsOf[i] = new(columns, columns + targets[i].Outputs.Length);
            columns = columnsOf[i].End;
        }

        adjoints = new(program.RowCount, columns);
        strips = [.. ColumnStrip.Cover(0, columns)];
        centres = new double[columns];
        radii = new double[columns];
        inputEffects = new double[columns];
        roundings = [.. program.RoundingNodes.Select(_ => new double[columns])];
        ellipsoids = Array.ConvertAll(targets, target => EllipsoidFor(target.Outputs.Length));
        beforeFirstStep = new double[columns];
    }

    private int LastStep => targets[^1].Step;

    /// <summary>Goes back from the last target, and returns the number of steps that it went through.</summary>
    /// <param name="records">The linearization of consecutive steps, up to the last target at least.</param>
    /// <param name="firstRecorded">The step of the first record.</param>
    /// <param name="cancellation">Stops the work.</param>
    public int Run(IReadOnlyList<StepRecord> records, int firstRecorded, CancellationToken cancellation)
    {
        for (int step = LastStep; ; step--)
        {
            cancellation.ThrowIfCancellationRequested();
            firstStep = step;
            var record = records[step - firstRecorded];
            SeedOutputs(step);
            for (int layer = program.LayersOf(run, step) - 1; layer >= 0; layer--)
            {
                PassLayer(layer, record);
            }

            CollectErrors(record);
            CollectEllipsoids(step, record);
            CollectInputs();
            if (step == 0)
            {
                CollectInitialState();
                CollectInitialWidths();
                return LastStep + 1;
            }

            double[] earlier = EffectOfState(record);
            bool isFull = (long)byInputs.Count * adjoints.Columns > MostDerivatives;

            // The pass may stop by choice only once it has reached the first target. The records go back at least that far,
            // so it has reached that target too when they run out.
            bool hasSeededAll = step <= targets[0].Step;
            if (step == firstRecorded || (hasSeededAll && (isFull || IsNegligible(earlier))))
            {
                // The forward pass's bound on the state stands in for all earlier steps.
                Vectors.AddScaled(radii, 1, earlier);
                earlier.CopyTo(beforeFirstStep, 0);
                return LastStep - step + 1;
            }

            MoveToStepBefore();
        }
    }

    /// <summary>After <see cref="Run"/>, the change of a target's outputs.</summary>
    /// <param name="index">The target's place among the targets.</param>
    public OutputEffects EffectsOn(int index)
    {
        var columns = columnsOf[index];
        var firstOrder = new Matrix(columns.Length, byInitialState.Count + byInputs.Count);
        for (int output = 0; output < columns.Length; output++)
        {
            int column = columns.Start + output;
            foreach (var (place, derivatives) in byInitialState.Concat(byInputs).Index())
            {
                firstOrder[output, place] = derivatives[column];
            }
        }

        return new()
        {
            FirstOrder = firstOrder,

            // Under Peak only the initial state lies in the unit ball, and the inputs in the cube. Under Energy all share the
            // ball.
            Ball = run.Problem.Disturbance == Disturbance.Peak ? byInitialState.Count : firstOrder.Columns,
            StateColumns = byInitialState.Count,
            FirstStep = firstStep,
            LastStep = LastStep,
            Error = ErrorOf(index),
            BoxError = NormWithCentres(columns, radii),
            Roundings = Array.ConvertAll(roundings, ofNode => ofNode[columns.Start..columns.End]),
        };
    }

    private ErrorEllipsoid? EllipsoidFor(int outputs) =>
        program.Device is not null && outputs is > 1 and <= ErrorEllipsoid.MostOutputs ? new(outputs) : null;

    /// <summary>At least the norm of all that the first order misses of a target's outputs.</summary>
    private double ErrorOf(int index)
    {
        double inBox = NormWithCentres(columnsOf[index], radii);
        if (ellipsoids[index] is not { } ellipsoid)
        {
            return inBox;
        }

        // The ellipsoid overflows sooner than the box, and its NaN then fails this comparison.
        double inEllipsoid = Norms.Up(ellipsoid.Radius() + NormWithCentres(columnsOf[index], beforeFirstStep));
        return inEllipsoid < inBox ? inEllipsoid : inBox;
    }

    /// <summary>At least the norm of every vector in a box around the errors' centres.</summary>
    private double NormWithCentres(IndexRange columns, double[] halfWidths)
    {
        double[] errors = new double[columns.Length];
        for (int output = 0; output < errors.Length; output++)
        {
            int column = columns.Start + output;
            errors[output] = Norms.Up(Math.Abs(centres[column]) + halfWidths[column]);
        }

        return Norms.Euclidean(errors);
    }

    private void SeedOutputs(int step)
    {
        for (int index = 0; index < targets.Length; index++)
        {
            if (targets[index].Step == step)
            {
                foreach (var (place, output) in targets[index].Outputs.Index())
                {
                    adjoints[program.OutputRow(output), columnsOf[index].Start + place] = 1;
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PassLayer(int number, StepRecord record)
    {
        var layer = program.Layers[number];
        for (int stage = layer.Stages.Length - 1; stage >= 0; stage--)
        {
            var (linear, scalars) = layer.Stages[stage];
            foreach (var node in scalars)
            {
                var adjoint = adjoints.Row(layer.FirstRow + node.Row);
                for (int k = 0; k < node.Operands.Length; k++)
                {
                    var ofOperand = adjoints.Row(layer.FirstRow + node.Operands[k]);
                    Vectors.AddScaled(ofOperand, record.Slopes[node.FirstSlope + k], adjoint);
                }
            }

            linear?.Transposed.AddProduct(adjoints, layer.FirstRow + linear.FirstRow, layer.FirstRow, strips);
        }

        foreach (var (copy, original) in layer.Copies)
        {
            Vectors.AddScaled(adjoints.Row(original), 1, adjoints.Row(copy));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CollectErrors(StepRecord record)
    {
        for (int row = 0; row < program.RowCount; row++)
        {
            Vectors.AddScaled(centres, record.ErrorCentres[row], adjoints.Row(row));
            Vectors.AddScaledAbsolute(radii, record.ErrorRadii[row], adjoints.Row(row));
            if (program.Roundings[row] is { } rounding)
            {
                Vectors.AddScaledAbsolute(roundings[rounding.Node], record.DeviceErrors[row], adjoints.Row(row));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CollectEllipsoids(int step, StepRecord record)
    {
        for (int index = 0; index < targets.Length; index++)
        {
            // A target's adjoints are 0 at the steps after its own.
            if (ellipsoids[index] is not { } ellipsoid || targets[index].Step < step)
            {
                continue;
            }

            var columns = columnsOf[index];
            for (int row = 0; row < program.RowCount; row++)
            {
                ellipsoid.Add(record.ErrorRadii[row], adjoints.Row(row)[columns.Start..columns.End]);
            }
        }
    }

    /// <summary>
    /// Adds this step's derivatives by the disturbed inputs to <see cref="byInputs"/>. Multiplying by the scale rounds once more,
    /// which the error radii of the rows that copy the input cover.
    /// </summary>
    private void CollectInputs()
    {
        foreach (var (input, scale) in run.Problem.InputScale.Index())
        {
            if (scale != 0)
            {
                double[] derivatives = new double[adjoints.Columns];
                Vectors.SetScaled(derivatives, scale, adjoints.Row(input));
                Vectors.AddScaledAbsolute(inputEffects, 1, derivatives);
                byInputs.Add(derivatives);
            }
        }
    }

    /// <summary>As for an input, the error radii of the states' rows cover the rounding of the product with the scale.</summary>
    private void CollectInitialState()
    {
        if (run.Problem.InitialState != InitialState.Perturbed)
        {
            return;
        }

        foreach (var state in program.States)
        {
            double[] derivatives = new double[adjoints.Columns];
            Vectors.SetScaled(derivatives, program.StateScale, adjoints.Row(state.Row));
            byInitialState.Add(derivatives);
        }
    }

    /// <summary>On a device, z is measured from the centre of each initial state's interval, so its width is an error.</summary>
    private void CollectInitialWidths()
    {
        if (program.Device is null)
        {
            return;
        }

        foreach (var state in program.States)
        {
            Vectors.AddScaledAbsolute(beforeFirstStep, run.Start[state.State].Radius, adjoints.Row(state.Row));
        }

        Vectors.AddScaled(radii, 1, beforeFirstStep);
    }

    /// <summary>For each column, the most that the change of the state before this step can add.</summary>
    private double[] EffectOfState(StepRecord record)
    {
        double[] effects = new double[adjoints.Columns];
        for (int place = 0; place < program.States.Length; place++)
        {
            Vectors.AddScaledAbsolute(effects, record.StateSizes[place], adjoints.Row(program.States[place].Row));
        }

        return effects;
    }

    private bool IsNegligible(double[] earlier)
    {
        // Under Energy a gain is a Euclidean norm, which may be below the sum of absolute values by the root of their number.
        // The 1 keeps the divisor above 0 where no input is disturbed.
        double share = run.Problem.Disturbance == Disturbance.Peak ? negligible : negligible / Math.Sqrt(1 + byInputs.Count);
        double[] allowances = new double[adjoints.Columns];
        Vectors.SetScaled(allowances, share, inputEffects);
        foreach (double[] ofNode in roundings)
        {
            Vectors.AddScaled(allowances, negligible, ofNode);
        }

        return columnsOf.All(columns =>
            Vectors.Norm(earlier.AsSpan(columns.Start, columns.Length))
                <= Vectors.Norm(allowances.AsSpan(columns.Start, columns.Length)));
    }

    /// <summary>Hands each state's adjoint to the result that it was in the step before, and clears all others.</summary>
    private void MoveToStepBefore()
    {
        var ofStates = new Matrix(program.States.Length, adjoints.Columns);
        foreach (var (place, state) in program.States.Index())
        {
            adjoints.Row(state.Row).CopyTo(ofStates.Row(place));
        }

        Array.Clear(adjoints.Values);
        foreach (var (place, state) in program.States.Index())
        {
            ofStates.Row(place).CopyTo(adjoints.Row(program.ResultRow(state.Layer, state.Result)));
        }
    }
}
