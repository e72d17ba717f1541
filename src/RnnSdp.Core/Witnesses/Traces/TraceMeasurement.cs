using System.Runtime.Intrinsics;
using RnnSdp.Core.Traces;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>
/// Turns a candidate into a witness within the radius, with the effect of rounding taken off its gain. It simulates the recorded
/// and the disturbed run from the very start, as a <see cref="NoisyResponse"/> asks, since rounding errors gather from there.
/// </summary>
internal sealed class TraceMeasurement
{
    /// <summary>A disturbance must be this part below the radius, so that it is within it despite its norm's rounding.</summary>
    private const double RadiusMargin = 1e-9;

    // A witness holds its run from the start only if a replay is quick and its file is small. The first limit is in units of
    // LaneNetwork.StepCost, and the second counts the inputs and outputs of all steps.
    private const double MostReplayWork = 1e8;
    private const double MostStoredValues = 2e5;

    private readonly RecordedRun run;
    private readonly LaneNetwork evaluator;
    private readonly TraceCandidate candidate;
    private readonly NoisyResponse response = new();
    private readonly PairRecorder recorder = new();

    /// <summary>The disturbance in scales, as it is after each offset was added to a recorded value and rounded.</summary>
    private readonly Vector8[] disturbance;

    private TraceMeasurement(RecordedRun run, LaneNetwork evaluator, TraceCandidate candidate)
    {
        this.run = run;
        this.evaluator = evaluator;
        this.candidate = candidate;
        disturbance = new Vector8[candidate.Offsets.Length];
    }

    /// <summary>Returns null if no gain is left, if the disturbance exceeds the radius, or if a run overflows.</summary>
    public static TraceWitness? Confirm(
        RecordedRun run, LaneNetwork evaluator, TraceCandidate candidate, double radius, CancellationToken cancellation)
    {
        var measurement = new TraceMeasurement(run, evaluator, candidate);
        int skippedSteps = measurement.StepsToSkip();
        measurement.Simulate(skippedSteps, cancellation);

        var norm = new DisturbanceNorm(evaluator.Network, run.Problem.Disturbance);
        double size = norm.Of(measurement.disturbance)[0];
        bool isWithinRadius = size <= radius * (1 - RadiusMargin);
        if (!isWithinRadius || measurement.response.SafeGain(size) is not { } gain)
        {
            return null;
        }

        if (measurement.recorder.ToWitness(gain, norm.Shares(candidate.Contributions)) is not { } witness)
        {
            return null;
        }

        return new(witness with { SkippedSteps = skippedSteps }, candidate.End.Run, size);
    }

    /// <summary>The witness of a long run leaves out the steps before the disturbance begins.</summary>
    private int StepsToSkip()
    {
        double steps = candidate.End.Step + 1.0;
        int valuesPerStep = evaluator.Network.InputSize + evaluator.Network.OutputSize;
        bool isShort = steps * evaluator.StepCost <= MostReplayWork && steps * valuesPerStep <= MostStoredValues;
        return isShort ? 0 : candidate.FirstStep;
    }

    private void Simulate(int skippedSteps, CancellationToken cancellation)
    {
        var network = evaluator.Network;
        var noise = LaneNoise.BeyondDouble(evaluator);
        var input = new LanePair[network.InputSize];
        var output = new LanePair[network.OutputSize];
        var partials = new LanePair[evaluator.OperandCount];
        int[] allOutputs = [.. Enumerable.Range(0, network.OutputSize)];

        // The state's offsets are zero unless the disturbance begins at step 0, so they can be added at the run's start.
        for (int i = 0; i < network.StateSize; i++)
        {
            evaluator.State[i] = Disturb(run.Start[i].Centre, entry: i, scale: 1);
        }

        for (int step = 0; step <= candidate.End.Step; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (step == skippedSteps)
            {
                recorder.SetInitialState(evaluator.State);
            }

            SetInput(step, input);
            evaluator.Step(input, output, partials, noise);
            if (step >= skippedSteps)
            {
                recorder.AddStep(input, output);
            }

            // Before the disturbance begins the two runs are equal, so their outputs add nothing to the response.
            if (step >= candidate.FirstStep && run.Counts(step, candidate.End.Step))
            {
                foreach (int i in run.Counted(step, allOutputs))
                {
                    response.Add(output[i], run.Problem.OutputScale[i]);
                }
            }
        }
    }

    private void SetInput(int step, LanePair[] input)
    {
        var recorded = run.Input(step);
        bool isDisturbed = step >= candidate.FirstStep;
        int firstEntry = evaluator.Network.StateSize + ((step - candidate.FirstStep) * input.Length);
        for (int i = 0; i < input.Length; i++)
        {
            input[i] = isDisturbed ? Disturb(recorded[i], firstEntry + i, run.Problem.InputScale[i]) : LanePair.All(recorded[i]);
        }
    }

    /// <summary>Pairs a recorded value with its disturbed one, and notes their difference in the disturbance.</summary>
    private LanePair Disturb(double recorded, int entry, double scale)
    {
        double disturbed = recorded + candidate.Offsets[entry];

        // An undisturbed input may have the scale zero, and must not give 0 / 0.
        if (disturbed != recorded)
        {
            disturbance[entry] = Vector512.Create((disturbed - recorded) / scale);
        }

        return LanePair.All(recorded, disturbed);
    }
}
