using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>
/// What a search must know of the recorded runs that share a network: how large their disturbances should be, and for how many
/// steps the network remembers one.
/// </summary>
internal sealed class TraceSearchSpace
{
    /// <summary>Under Sequence every step counts, and a segment of this length stands for the whole run.</summary>
    public const int SequenceMemory = 256;

    /// <summary>The steps before the memory may hold this share of a worst disturbance.</summary>
    private const double ForgottenShare = 0.005;

    private const int ShortestMemory = 4;

    /// <summary>Runs up to this length are searched whole, since checkpoints would leave little of them out.</summary>
    private const int ShortRun = 4 * Checkpoints.Spacing;

    /// <summary>The first iteration finds a gradient, and the second shows how that is spread over the steps.</summary>
    private const int MemoryIterations = 2;

    // A small signal is the first of these parts of the saturating size, where nonlinear terms are negligible. A smaller radius
    // lowers it, but not below the second part, where rounding would begin to show in the response.
    private const double UsualSmallSignal = 1e-6;
    private const double LeastSmallSignal = 1e-9;

    /// <summary>The most work that ONNX Runtime is asked to replay, in units of <see cref="LaneNetwork.StepCost"/>.</summary>
    private const double MostReplayWork = 4e8;

    /// <summary>The most rows and inputs in all steps of a segment. One <see cref="LanePair"/> for each takes 256 MB.</summary>
    private const double MostStoredValues = 2e6;

    // Whatever those two limits say, the longest segment has a length between these.
    private const int LeastLengthLimit = 32;
    private const int GreatestLengthLimit = 4096;

    private readonly RunSet set;
    private readonly Checkpoints checkpoints = new();

    /// <param name="set">All runs.</param>
    /// <param name="typical">
    /// A step whose response shows how long the network remembers. Under Sequence the memory is fixed, and only its run counts.
    /// </param>
    /// <param name="radius">No disturbance is larger than this.</param>
    /// <param name="deadline">Cuts the measurement of the memory short.</param>
    public TraceSearchSpace(RunSet set, RunStep typical, double radius, Deadline deadline)
    {
        var run = set.Runs[typical.Run];
        this.set = set;
        Problem = run.Problem;
        Evaluator = new LaneNetwork(Problem.Network);
        SaturatingSize = DisturbanceScale.Of(run);
        SmallSignalSize = Math.Min(UsualSmallSignal * SaturatingSize, Math.Max(radius, LeastSmallSignal * SaturatingSize));
        double replayableSteps = MostReplayWork / Evaluator.StepCost;
        double storableSteps = MostStoredValues / (Evaluator.Maps.Count + Problem.Network.InputSize);
        LongestSegment = (int)Math.Clamp(Math.Min(replayableSteps, storableSteps), LeastLengthLimit, GreatestLengthLimit);
        Memory = FindMemory(typical, deadline);
    }

    public TraceProblem Problem { get; }

    public LaneNetwork Evaluator { get; }

    /// <summary>About the size of a disturbance that takes the network out of its linear range.</summary>
    public double SaturatingSize { get; }

    /// <summary>The size of a disturbance that stays within the linear range, but has far more effect than rounding.</summary>
    public double SmallSignalSize { get; }

    /// <summary>The number of steps for which a disturbance still moves the outputs.</summary>
    public int Memory { get; }

    /// <summary>The most steps that a search asks of a segment, within the limits on replay and storage.</summary>
    public int LongestSegment { get; }

    /// <summary>Prepares a power iteration on eight segments.</summary>
    /// <param name="ends">The last step of each lane's segment. If there are fewer than lanes, they are repeated.</param>
    /// <param name="length">The least length of a segment, where its run is long enough.</param>
    public PowerIteration CreateIteration(RunStep[] ends, int length)
    {
        var laneEnds = new (RecordedRun Run, int Step)[LanePair.Pairs];
        for (int lane = 0; lane < laneEnds.Length; lane++)
        {
            var end = ends[lane % ends.Length];
            laneEnds[lane] = (set.Runs[end.Run], end.Step);
        }

        return new PowerIteration(new RecordedSegments(Evaluator, laneEnds, length, checkpoints), Problem);
    }

    /// <summary>
    /// The number of leading contributions that together stay below the forgotten share of all. <see cref="TraceCandidate"/>
    /// defines a contribution.
    /// </summary>
    private static int CountForgotten(double[] contributions)
    {
        double allowance = ForgottenShare * contributions.Sum();
        int count = 0;
        while (count < contributions.Length && contributions[count] < allowance)
        {
            allowance -= contributions[count];
            count++;
        }

        return count;
    }

    /// <summary>The number of steps before an end that hold nearly all of its worst small disturbance.</summary>
    private int FindMemory(RunStep end, Deadline deadline)
    {
        int longestRun = set.Runs.Where(run => ReferenceEquals(run.Problem, Problem)).Max(run => run.Steps);
        if (Problem.Gain == Gain.Sequence)
        {
            return Math.Min(longestRun, Math.Min(LongestSegment, SequenceMemory));
        }

        if (longestRun <= ShortRun)
        {
            return longestRun;
        }

        // An early step shows only a part of the memory, so a later one is taken if its outputs count.
        var run = set.Runs[end.Run];
        int lateStep = Math.Max(end.Step, Math.Min(run.Steps, LongestSegment) - 1);
        if (run.Emits(lateStep))
        {
            end = end with { Step = lateStep };
        }

        var iteration = CreateIteration([end], LongestSegment);
        iteration.Ascend(SmallSignalSize, MemoryIterations, deadline);
        double[] ofInputs = iteration.Best(lane: 0, end).Contributions[Problem.Network.StateSize..];
        int rememberedEntries = ofInputs.Length - CountForgotten(ofInputs);
        int inputSize = Problem.Network.InputSize;
        int rememberedSteps = (rememberedEntries + inputSize - 1) / inputSize;
        return Math.Max(ShortestMemory, rememberedSteps);
    }
}
