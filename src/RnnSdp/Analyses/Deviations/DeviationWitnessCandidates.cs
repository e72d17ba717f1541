using RnnSdp.Core;
using RnnSdp.Core.Deviations;
using RnnSdp.Onnx;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Analyses.Deviations;

/// <summary>A disturbance to try on a recorded run. Each entry is counted in its signal's scale.</summary>
/// <param name="State">What to add to each initial state.</param>
/// <param name="FirstStep">The first step whose inputs are disturbed.</param>
/// <param name="Inputs">What to add to the inputs of that step, and of those after it. Steps may share an array.</param>
/// <param name="LastStep">The step at which the run ends.</param>
internal sealed record DeviationCandidate(double[] State, int FirstStep, double[][] Inputs, int LastStep);

/// <summary>Proposes the disturbances to try on one recorded run. Each of them has the size of the radius, or is zero.</summary>
internal sealed class DeviationWitnessCandidates
{
    /// <summary>
    /// A disturbance is this part below the radius, so that it is still within it once it is added to the inputs.
    /// </summary>
    private const double RadiusMargin = 1e-6;

    /// <summary>
    /// Each pattern is tried with both signs, so these reach every corner of the disturbances of up to three channels.
    /// </summary>
    private const int SignPatterns = 4;

    /// <summary>Under Energy an offset gets weaker as it gets longer, so it lasts only this many steps.</summary>
    private const int EnergyOffsetSteps = 4;

    /// <summary>Any fixed seed would do. It makes the search repeatable.</summary>
    private const int Seed = 23;

    private readonly WitnessRun run;
    private readonly Channels channels;
    private readonly DeviceRunner device;
    private readonly double size;

    /// <summary>The last step of a target that the file can be run to; −1 if there is none.</summary>
    private readonly int lastStep;

    public DeviationWitnessCandidates(WitnessRun run, Channels channels, DeviceRunner device, double radius)
    {
        this.run = run;
        this.channels = channels;
        this.device = device;
        size = radius * (1 - RadiusMargin);
        lastStep = run.Targets.LastOrDefault(target => target.Step < device.MostSteps)?.Step ?? -1;
    }

    private TraceProblem Problem => run.Run.Problem;

    private IEnumerable<WorstDisturbance> Hints => run.Hints.Where(hint => StepOf(hint) <= lastStep);

    /// <summary>All candidates, the most promising first: the hints, then offsets, and the undisturbed run among them.</summary>
    /// <param name="worstStep">
    /// The step with the largest deviation so far, if one is known. Offsets that cannot cover all steps end there.
    /// </param>
    public IEnumerable<DeviationCandidate> All(int? worstStep)
    {
        if (lastStep < 0)
        {
            return [];
        }

        var undisturbed = new DeviationCandidate(new double[Problem.Network.StateSize], FirstStep: 0, Inputs: [], lastStep);
        var hinted = Hints.Select(FromHint);
        if (size == 0)
        {
            // Without a disturbance, runs differ only in the step at which they end.
            return hinted.Append(undisturbed).DistinctBy(candidate => candidate.LastStep);
        }

        var disturbed = hinted.Concat(Offsets(worstStep ?? lastStep));
        return disturbed.Take(1).Append(undisturbed).Concat(disturbed.Skip(1));
    }

    private static double SumOfSquares(double[] values) => values.Sum(value => value * value);

    /// <summary>Disturbances that keep their sign, as a sensor's bias does.</summary>
    private IEnumerable<DeviationCandidate> Offsets(int worstStep)
    {
        // A pattern and its opposite are tried together, so the one that begins with + stands for both.
        var patterns = Hints.Select(SignsOf).Concat(SeededSigns());
        foreach (int[] signs in patterns.DistinctBy(signs => string.Join(',', signs.Select(sign => sign * signs[0]))))
        {
            yield return Offset(signs, worstStep);
            yield return Offset(Array.ConvertAll(signs, sign => -sign), worstStep);
        }
    }

    private int StepOf(WorstDisturbance hint) => run.Targets[hint.Target].Step;

    /// <summary>The run goes on after the step that a disturbance aims at, unless that would hide the step.</summary>
    private int EndFor(int step) => device.ShowsOnlyLastStep ? step : lastStep;

    private DeviationCandidate FromHint(WorstDisturbance hint)
    {
        double[] state = new double[Problem.Network.StateSize];
        if (Problem.InitialState == InitialState.Perturbed)
        {
            foreach (var (i, offset) in hint.InitialState.Index())
            {
                state[i] = device.TakesState(i) ? offset : 0;
            }
        }

        double[][] inputs = [.. hint.Inputs.Select(step => step.Select(InScales).ToArray())];
        return AtRadius(new(state, hint.FirstStep, inputs, EndFor(StepOf(hint))));

        double InScales(double offset, int input) => Problem.InputScale[input] > 0 ? offset / Problem.InputScale[input] : 0;
    }

    /// <summary>For each channel, the side to which a hint moves it on average.</summary>
    private int[] SignsOf(WorstDisturbance hint)
    {
        double[] sums = new double[channels.Count];
        foreach (var step in hint.Inputs)
        {
            foreach (var (input, offset) in step.Index())
            {
                sums[channels.ChannelOf[input]] += offset;
            }
        }

        return Array.ConvertAll(sums, sum => sum < 0 ? -1 : 1);
    }

    /// <summary>Signs for all channels. The first three channels take each combination, and the others are random.</summary>
    private IEnumerable<int[]> SeededSigns()
    {
        var random = new Random(Seed);
        for (int pattern = 0; pattern < SignPatterns; pattern++)
        {
            int[] signs = new int[channels.Count];
            for (int channel = 0; channel < signs.Length; channel++)
            {
                bool isNegative = channel switch
                {
                    0 => false,
                    1 => pattern % 2 == 1,
                    2 => pattern / 2 == 1,
                    _ => random.Next(2) == 1,
                };
                signs[channel] = isNegative ? -1 : 1;
            }

            yield return signs;
        }
    }

    private DeviationCandidate Offset(int[] channelSigns, int worstStep)
    {
        double[] offsets = [.. channels.Expand(channelSigns).Select((sign, input) => Problem.InputScale[input] > 0 ? sign : 0.0)];
        int firstStep = 0;
        int steps = EndFor(worstStep) + 1;
        if (Problem.Disturbance == Disturbance.Energy)
        {
            steps = Math.Min(EnergyOffsetSteps, worstStep + 1);
            firstStep = worstStep + 1 - steps;
        }

        double[] state = new double[Problem.Network.StateSize];
        return AtRadius(new(state, firstStep, [.. Enumerable.Repeat(offsets, steps)], EndFor(worstStep)));
    }

    /// <summary>Scales a direction to the radius. Under Peak, the state and the inputs may each have that size.</summary>
    private DeviationCandidate AtRadius(DeviationCandidate direction)
    {
        double stateNorm;
        double inputNorm;
        if (Problem.Disturbance == Disturbance.Peak)
        {
            stateNorm = Math.Sqrt(SumOfSquares(direction.State));
            inputNorm = direction.Inputs.SelectMany(step => step).Select(Math.Abs).DefaultIfEmpty(0).Max();
        }
        else
        {
            stateNorm = Math.Sqrt(SumOfSquares(direction.State) + direction.Inputs.Sum(SumOfSquares));
            inputNorm = stateNorm;
        }

        return direction with
        {
            State = Scale(direction.State, stateNorm),
            Inputs = Array.ConvertAll(direction.Inputs, step => Scale(step, inputNorm)),
        };

        double[] Scale(double[] values, double norm) =>
            double.IsNormal(norm) ? Array.ConvertAll(values, value => value / norm * size) : new double[values.Length];
    }
}
