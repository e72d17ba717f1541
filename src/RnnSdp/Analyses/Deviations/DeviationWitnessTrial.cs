using RnnSdp.Core;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Analyses.Deviations;

/// <summary>One run of the file in ONNX Runtime, on a recorded run with a disturbance that is within the radius.</summary>
internal sealed class DeviationWitnessTrial
{
    /// <summary>A disturbance must be this part below the radius, so that it is within it despite its norm's rounding.</summary>
    private const double RadiusMargin = 1e-9;

    /// <summary>
    /// An output's scale was rounded down to a double, which may raise a deviation by two unit roundoffs. This takes them off.
    /// </summary>
    private const double ScaleRounding = 1 - (2 * Rounding.UnitRoundoff);

    /// <summary>A witness with more inputs and outputs than this leaves out the steps before its disturbance begins.</summary>
    private const double MostStoredValues = 2e5;

    private readonly WitnessRun run;
    private readonly DeviationCandidate candidate;
    private readonly double[] state;
    private readonly double[][] inputs;
    private double?[][] outputs = [];

    private DeviationWitnessTrial(WitnessRun run, DeviationCandidate candidate)
    {
        this.run = run;
        this.candidate = candidate;
        state = [.. RecordedState().Zip(candidate.State, (start, offset) => start + offset)];
        inputs = [.. Enumerable.Range(0, candidate.LastStep + 1).Select(DisturbedInput)];
    }

    private TraceProblem Problem => run.Run.Problem;

    private DisturbanceNorm Norm => new(Problem.Network, Problem.Disturbance);

    /// <summary>Returns null if the disturbance exceeds the radius, or if the file cannot be run.</summary>
    public static DeviationWitnessTrial? Make(
        WitnessRun run, DeviationCandidate candidate, double radius, DeviceRunner device, CancellationToken cancellation)
    {
        var trial = new DeviationWitnessTrial(run, candidate);
        bool isWithinRadius = trial.Norm.Of(trial.AppliedDisturbance(candidate.LastStep)) <= radius * (1 - RadiusMargin);
        if (!isWithinRadius || device.Run(trial.state, trial.inputs, cancellation) is not { } outputs)
        {
            return null;
        }

        trial.outputs = outputs;
        return trial;
    }

    /// <summary>
    /// A lower bound on the deviation at a target, from those of its outputs that the file gave. It is infinite if one of them is
    /// not finite.
    /// </summary>
    public double DeviationAt(DeviationTarget target)
    {
        if (target.Step > candidate.LastStep)
        {
            return 0;
        }

        double sumOfSquares = 0;
        for (int i = 0; i < target.Outputs.Length; i++)
        {
            int output = target.Outputs[i];
            if (outputs[target.Step][output] is not { } value)
            {
                continue;
            }

            if (!double.IsFinite(value))
            {
                return double.PositiveInfinity;
            }

            double distance = (((Interval)value / Problem.OutputScale[output]) - target.Reference[i]).Mignitude;
            sumOfSquares = Rounding.AddDown(sumOfSquares, Rounding.MultiplyDown(distance, distance));
        }

        // Rounding a tiny square down may give a negative number.
        return sumOfSquares > 0 ? Rounding.MultiplyDown(Rounding.SqrtDown(sumOfSquares), ScaleRounding) : 0;
    }

    /// <summary>
    /// The recorded and the disturbed run up to a target, as <see cref="DeviationWitnesses.Best"/> describes them.
    /// </summary>
    public TraceWitness ToWitness(DeviationTarget target)
    {
        int skippedSteps = StepsToSkip(target.Step);
        var steps = Enumerable.Range(skippedSteps, target.Step + 1 - skippedSteps);
        var first = new Run(
            skippedSteps == 0 ? RecordedState() : [],
            [.. steps.Select(step => run.Run.Input(step).ToArray())],
            ReferenceOutputs(skippedSteps, target.Step));
        var second = new Run(
            skippedSteps == 0 ? state : [],
            [.. steps.Select(step => inputs[step])],
            [.. steps.Select(step => Array.ConvertAll(outputs[step], value => value ?? double.NaN))]);

        double[] disturbance = AppliedDisturbance(target.Step);
        var shares = SharesOf(disturbance);
        var witness = new Witness(DeviationAt(target), first, second, shares.State, shares.Inputs);
        return new(witness with { SkippedSteps = skippedSteps }, run.RunNumber, Norm.Of(disturbance));
    }

    /// <summary>
    /// Under Energy, the shares of the disturbance's energy. Under Peak all its entries are about as large, so the shares are
    /// those of the first-order effects that the proof found along this run. They are all 0 if it found none.
    /// </summary>
    private (double State, double[] Inputs) SharesOf(double[] disturbance)
    {
        if (Problem.Disturbance == Disturbance.Energy)
        {
            return Norm.Shares(Array.ConvertAll(disturbance, entry => entry * entry));
        }

        if (run.Hints is not [{ InputEffects.IsEmpty: false } hint, ..])
        {
            return (0, new double[Problem.Network.InputSize]);
        }

        double total = Math.Abs(hint.StateEffect) + hint.InputEffects.Sum(Math.Abs);
        return (Math.Abs(hint.StateEffect) / total, [.. hint.InputEffects.Select(effect => Math.Abs(effect) / total)]);
    }

    private double[] RecordedState() => [.. run.Run.Start.Select(start => start.Centre)];

    private double[] DisturbedInput(int step)
    {
        double[] input = run.Run.Input(step).ToArray();
        int place = step - candidate.FirstStep;
        if (place >= 0 && place < candidate.Inputs.Length)
        {
            for (int i = 0; i < input.Length; i++)
            {
                input[i] += candidate.Inputs[place][i] * Problem.InputScale[i];
            }
        }

        return input;
    }

    /// <summary>
    /// The disturbance up to a step, in scales, as it is after each offset was added to a recorded value and rounded to a double.
    /// The state comes first, and then the inputs of each disturbed step.
    /// </summary>
    private double[] AppliedDisturbance(int lastStep)
    {
        List<double> entries = [.. state.Zip(RecordedState(), (disturbed, start) => disturbed - start)];
        int endStep = Math.Min(lastStep + 1, candidate.FirstStep + candidate.Inputs.Length);
        for (int step = candidate.FirstStep; step < endStep; step++)
        {
            var recorded = run.Run.Input(step);
            for (int i = 0; i < recorded.Length; i++)
            {
                // An undisturbed input may have the scale zero, and must not give 0 / 0.
                double offset = inputs[step][i] - recorded[i];
                entries.Add(offset == 0 ? 0 : offset / Problem.InputScale[i]);
            }
        }

        return [.. entries];
    }

    private int StepsToSkip(int lastStep)
    {
        double values = (lastStep + 1.0) * (Problem.Network.InputSize + Problem.Network.OutputSize);
        if (values <= MostStoredValues || candidate.State.Any(offset => offset != 0))
        {
            return 0;
        }

        return candidate.Inputs.Length == 0 ? lastStep : Math.Min(candidate.FirstStep, lastStep);
    }

    /// <summary>The reference's outputs in the file's own units, and NaN where no target has them.</summary>
    private double[][] ReferenceOutputs(int firstStep, int lastStep)
    {
        double[][] values = new double[lastStep + 1 - firstStep][];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = [.. Enumerable.Repeat(double.NaN, Problem.Network.OutputSize)];
        }

        foreach (var target in run.Targets.Where(target => target.Step >= firstStep && target.Step <= lastStep))
        {
            foreach (var (output, reference) in target.Outputs.Zip(target.Reference))
            {
                values[target.Step - firstStep][output] = reference.Centre * Problem.OutputScale[output];
            }
        }

        return values;
    }
}
