using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Solver.Tight;

/// <summary>
/// Random sketches of the adjoints around one stage. A sketch S has a row for each signal, and S Sᵀ estimates the observability
/// Gramian of the rest of the run: ‖Sᵀ s‖ tells how much a change s of the signals matters later on.
/// </summary>
/// <param name="Before">The sketch for the signals before the stage.</param>
/// <param name="After">The sketch for the signals after it.</param>
internal sealed record AdjointSketch(Matrix Before, Matrix After);

/// <summary>
/// Finds an <see cref="AdjointSketch"/> for each stage of each step, by running the adjoint of the linearized run backward with
/// random probes, which are vectors of signs. Half of the columns are probed at the outputs, whose changes make the bound. The
/// others are probed at the arguments of nonlinear operands, whose changes widen the sector bounds.
/// </summary>
/// <remarks>
/// It works on one segment of steps at a time, so that its memory does not grow with the run. The adjoint of a segment starts
/// from zero some steps past the segment's end. The sketches only guide the choice of multipliers, so any values are sound.
/// </remarks>
internal sealed class AdjointSketches(RecordedRun run, StepPlan plan, CancellationToken cancellation)
{
    /// <summary>The columns of each kind of probe. A norm is then estimated to about 1/√(2·16), or 18%.</summary>
    private const int ProbeCount = 16;

    /// <summary>The columns for the outputs come first, and then those for the arguments.</summary>
    private const int Columns = 2 * ProbeCount;

    /// <summary>The entries that the sketches of one segment should hold: 16 MB.</summary>
    private const int MostEntries = 1 << 21;

    // A longer segment takes more memory, and a shorter one repeats more of its work in the look-ahead.
    private const int ShortestSegment = 8;
    private const int LongestSegment = 384;

    // The look-ahead is a third of a segment, within these limits. A longer one sees more of a slowly fading state's effect.
    private const int SegmentPerLookAhead = 3;
    private const int ShortestLookAhead = 24;
    private const int LongestLookAhead = 128;

    // The weight of one step's arguments, where one step's outputs have the weight 1. A higher weight keeps the sector bounds
    // narrow, and a lower one favours the outputs. Both values are empirical. The second is for runs in which the outputs count
    // only at some steps, so that many steps' arguments stand against each output.
    private const double ArgumentWeight = 0.2;
    private const double ArgumentWeightForRareOutputs = 0.03;

    private readonly RunLinearization linearization = new(run, plan);
    private readonly RandomProbes probes = new();
    private readonly int fullSegmentLength = SegmentLengthFor(plan);

    /// <summary>For each step of the segment and of its look-ahead, the Jacobian of each stage.</summary>
    private readonly List<StageJacobian?[]> jacobians = [];

    /// <summary>
    /// For each step of the segment, the sketch of each stage. One more entry is scratch space for the steps of the look-ahead.
    /// </summary>
    private readonly List<AdjointSketch[]> sketches = [];

    /// <summary>For each stage, scratch space for the adjoints of its operands' arguments.</summary>
    private readonly Matrix?[] argumentAdjoints = new Matrix?[plan.Stages.Length];

    private int segmentStart;
    private int segmentLength;

    // The sums of the squared adjoints of the disturbance in the latest backward pass, for each kind of probe.
    private double outputEnergy;
    private double argumentEnergy;

    /// <summary>The number of steps whose outputs the latest backward pass has probed.</summary>
    private double probedOutputSteps;

    /// <summary>The sum of the squared sizes of its probes at the arguments, which is a weighted count of them.</summary>
    private double probedArguments;

    /// <summary>
    /// A natural unit for the disturbance: about the one that changes a typical argument by 1 early in the run, but no more than
    /// the larger of 1 and the scaled inputs themselves. It must be asked for before any later segment is.
    /// </summary>
    public double NaturalDisturbance()
    {
        AdvanceTo(0);
        double cap = Math.Max(LargestScaledInput(), 1);

        // The probes' signs are random, so each column's energy is about the sum over the arguments of (probe size · gain from
        // the disturbance)². This is therefore the inverse of a weighted root mean square of those gains.
        double inverseArgumentGain = Math.Sqrt(ProbeCount * probedArguments / argumentEnergy);
        return double.IsNormal(inverseArgumentGain) ? Math.Min(inverseArgumentGain, cap) : cap;
    }

    /// <summary>The sketch of a stage at a step. Steps must be asked for in rising order.</summary>
    public AdjointSketch At(int step, TightStage stage)
    {
        AdvanceTo(step);
        return sketches[step - segmentStart][stage.Index];
    }

    private static int SegmentLengthFor(StepPlan plan)
    {
        // The 1 keeps the divisor above 0 for a plan without stages.
        int rowsPerStep = 1 + plan.Stages.Sum(stage => stage.Before.Length + stage.After.Length);
        return Math.Clamp(MostEntries / (Columns * rowsPerStep), ShortestSegment, LongestSegment);
    }

    /// <summary>
    /// A matrix of zeros that is not taken from the workspace. A sketch needs that, to outlast the current stage.
    /// </summary>
    private static Matrix NewAdjoints(int rows) => Workspace.Unpooled(() => new Matrix(rows, Columns));

    private static AdjointSketch NewSketch(TightStage stage) =>
        new(NewAdjoints(stage.Before.Length), NewAdjoints(stage.After.Length));

    private static void CopyRows(Matrix from, Matrix to) => from.Values.AsSpan(0, to.Rows * to.Stride).CopyTo(to.Values);

    /// <summary>Adds row i to the row places[i] of a sum. That is the adjoint of selecting those places.</summary>
    private static void AddRowsAt(Matrix rows, int[] places, Matrix sum)
    {
        for (int i = 0; i < places.Length; i++)
        {
            Vectors.AddScaled(sum.Row(places[i]), 1, rows.Row(i));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ScaleColumns(Matrix sketch, double outputFactor, double argumentFactor)
    {
        for (int i = 0; i < sketch.Rows; i++)
        {
            Vectors.Scale(sketch.Row(i)[..ProbeCount], outputFactor);
            Vectors.Scale(sketch.Row(i)[ProbeCount..], argumentFactor);
        }
    }

    /// <summary>An energy of 0, or one that has overflowed, gives no usable factor.</summary>
    private static double NormalOrOne(double factor) => double.IsNormal(factor) ? factor : 1;

    private double LargestScaledInput()
    {
        var scales = run.Problem.InputScale;
        double largest = 0;
        for (int step = 0; step < segmentLength; step++)
        {
            var inputs = run.Input(step);
            for (int i = 0; i < scales.Count; i++)
            {
                if (scales[i] > 0)
                {
                    largest = Math.Max(largest, Math.Abs(inputs[i]) / scales[i]);
                }
            }
        }

        return largest;
    }

    /// <summary>
    /// Sketches segments until one holds the step. A stage whose slopes are all exact needs no sketch, so the step may lie
    /// several segments ahead.
    /// </summary>
    private void AdvanceTo(int step)
    {
        while (step >= segmentStart + segmentLength)
        {
            SketchNextSegment();
        }
    }

    private void SketchNextSegment()
    {
        // The Jacobians of the last look-ahead are kept, because the new segment begins with those steps.
        jacobians.RemoveRange(0, segmentLength);
        segmentStart += segmentLength;
        int lookAhead = Math.Clamp(fullSegmentLength / SegmentPerLookAhead, ShortestLookAhead, LongestLookAhead);
        int stepCount = Math.Min(fullSegmentLength + lookAhead, run.Steps - segmentStart);
        while (jacobians.Count < stepCount)
        {
            jacobians.Add(linearization.Step());
        }

        segmentLength = Math.Min(fullSegmentLength, stepCount);
        while (sketches.Count <= segmentLength)
        {
            sketches.Add(Array.ConvertAll(plan.Stages, NewSketch));
        }

        RunBackward(stepCount);
        BalanceProbes(stepCount);
    }

    /// <summary>
    /// Takes the adjoints back through the look-ahead, which is the steps past the segment's end, and then through the segment.
    /// The step count covers both.
    /// </summary>
    private void RunBackward(int stepCount)
    {
        outputEnergy = 0;
        argumentEnergy = 0;
        probedOutputSteps = 0;
        probedArguments = 0;
        var state = new Matrix(run.Start.Length, Columns);
        for (int i = stepCount - 1; i >= 0; i--)
        {
            cancellation.ThrowIfCancellationRequested();
            StepBack(segmentStart + i, state, sketches[Math.Min(i, segmentLength)]);
        }

        if (segmentStart == 0 && run.Problem.InitialState == InitialState.Perturbed)
        {
            for (int signal = 0; signal < state.Rows; signal++)
            {
                AddToEnergies(state.Row(signal), scale: 1);
            }
        }
    }

    /// <summary>
    /// Scales the two kinds of columns so that outputs and arguments count in a fixed ratio, whatever their units.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void BalanceProbes(int stepCount)
    {
        double argumentWeight = probedOutputSteps < stepCount ? ArgumentWeightForRareOutputs : ArgumentWeight;

        // After scaling, the outputs' energy is 1 for each step that was probed, and the arguments' is their weight for each
        // step.
        double outputFactor = NormalOrOne(Math.Sqrt(probedOutputSteps / outputEnergy));
        double argumentFactor = NormalOrOne(Math.Sqrt(argumentWeight * stepCount / argumentEnergy));
        foreach (var ofStep in sketches)
        {
            foreach (var sketch in ofStep)
            {
                ScaleColumns(sketch.Before, outputFactor, argumentFactor);
                ScaleColumns(sketch.After, outputFactor, argumentFactor);
            }
        }
    }

    /// <summary>
    /// Turns the adjoint of the next state into that of the state, in place, and fills the step's sketches. The body's stages
    /// lead to the next state, and the head's from there to the outputs (see <see cref="StepPlan"/>).
    /// </summary>
    private void StepBack(int step, Matrix state, AdjointSketch[] ofStep)
    {
        int signalsAfterBody = plan.Body.Length == 0 ? state.Rows : plan.Body[^1].After.Length;
        var afterBody = new Matrix(signalsAfterBody, Columns);
        AddRowsAt(state, plan.NextStatePlaces, afterBody);
        if (run.Emits(step))
        {
            AddAdjointOfOutputs(step, afterBody, ofStep);
        }

        var beforeBody = PassBack(step, plan.Body, afterBody, ofStep);
        CopyRows(beforeBody, state);
    }

    private void AddAdjointOfOutputs(int step, Matrix afterBody, AdjointSketch[] ofStep)
    {
        if (plan.OutputEnergyStage is not null)
        {
            // Under Sequence, the body computes the outputs.
            ProbeOutputs(step, afterBody);
            return;
        }

        int headOutputs = plan.Head.Length == 0 ? plan.HeadPlaces.Length : plan.Head[^1].After.Length;
        var afterHead = NewAdjoints(headOutputs);
        ProbeOutputs(step, afterHead);
        var beforeHead = PassBack(step, plan.Head, afterHead, ofStep);
        AddRowsAt(beforeHead, plan.HeadPlaces, afterBody);
    }

    private void ProbeOutputs(int step, Matrix adjoints)
    {
        foreach (int place in run.Counted(step, plan.OutputPlaces))
        {
            probes.AddTo(adjoints.Row(place)[..ProbeCount], size: 1);
        }

        probedOutputSteps++;
    }

    /// <summary>Takes the adjoints of the signals after some stages, and returns those of the signals before them.</summary>
    private Matrix PassBack(int step, TightStage[] stages, Matrix adjoints, AdjointSketch[] ofStep)
    {
        for (int i = stages.Length - 1; i >= 0; i--)
        {
            var stage = stages[i];
            var sketch = ofStep[stage.Index];
            CopyRows(adjoints, sketch.After);

            // The head's stages are passed only at steps that emit, and there every stage has a Jacobian.
            PassBackStage(stage, jacobians[step - segmentStart][stage.Index]!, sketch);
            adjoints = sketch.Before;
        }

        return adjoints;
    }

    /// <summary>Computes the sketch before a stage from the one after it, and probes the stage's arguments.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PassBackStage(TightStage stage, StageJacobian jacobian, AdjointSketch sketch)
    {
        var (before, after) = sketch;
        argumentAdjoints[stage.Index] ??= NewAdjoints(stage.Operands.Length);
        var ofArguments = argumentAdjoints[stage.Index]!;
        Array.Clear(ofArguments.Values);
        for (int j = 0; j < stage.Operands.Length; j++)
        {
            // The signals after a stage are those that it carries on, and then its nodes.
            var ofNode = after.Row(stage.Carried.Length + stage.NodeOf[j]);
            Vectors.AddScaled(ofArguments.Row(j), jacobian.Slopes[j], ofNode);

            double probeSize = jacobian.Nonlinearities[j];
            probes.AddTo(ofArguments.Row(j)[ProbeCount..], probeSize);
            probedArguments += probeSize * probeSize;
        }

        Array.Clear(before.Values);
        stage.TransposedArguments.AddProduct(ofArguments, before);
        AddRowsAt(after, stage.Carried, before);

        int firstInputPlace = before.Rows - stage.NewInputs.Length;
        for (int i = 0; i < stage.NewInputs.Length; i++)
        {
            int input = stage.NewInputs[i] - run.Start.Length;
            AddToEnergies(before.Row(firstInputPlace + i), run.Problem.InputScale[input]);
        }
    }

    /// <summary>Counts the adjoint of one entry of the disturbance, which is an input or an entry of the initial state.</summary>
    private void AddToEnergies(Span<double> adjoint, double scale)
    {
        var fromOutputs = adjoint[..ProbeCount];
        var fromArguments = adjoint[ProbeCount..];
        outputEnergy += scale * scale * Vectors.Dot(fromOutputs, fromOutputs);
        argumentEnergy += scale * scale * Vectors.Dot(fromArguments, fromArguments);
    }

    /// <summary>
    /// A repeatable stream of probes. Each is a random window of one table of signs, which is far faster than drawing each sign.
    /// </summary>
    private sealed class RandomProbes
    {
        /// <summary>This many of the generator's upper bits, which are its most random, choose a window.</summary>
        private const int WindowBits = 12;

        // A common linear congruential generator modulo 2³², which has the full period.
        private const uint Multiplier = 1664525;
        private const uint Increment = 1013904223;

        private static readonly double[] Signs = new Random(1).GetItems([-1.0, 1], (1 << WindowBits) + ProbeCount);

        private uint state = 1;

        public void AddTo(Span<double> adjoint, double size)
        {
            state = (state * Multiplier) + Increment;
            int window = (int)(state >> (32 - WindowBits));
            Vectors.AddScaled(adjoint, size, Signs.AsSpan(window, ProbeCount));
        }
    }
}
