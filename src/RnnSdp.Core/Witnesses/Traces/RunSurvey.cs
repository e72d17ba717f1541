using RnnSdp.Core.Networks;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>What a search for disturbances must know of the runs that share a network: their scale and their memory.</summary>
internal sealed class RunSurvey
{
    /// <summary>Under Sequence every step counts, and a window this long stands for the run.</summary>
    public const int SequenceMemory = 256;

    /// <summary>The part of a response that the steps before the memory may hold.</summary>
    private const double Forgotten = 0.005;

    private readonly RunSet set;
    private readonly Checkpoints checkpoints = new();

    /// <param name="set">All runs.</param>
    /// <param name="typical">A step whose response shows how long the network remembers.</param>
    /// <param name="radius">No disturbance is larger than this.</param>
    /// <param name="deadline">After it, the survey settles for what it has.</param>
    public RunSurvey(RunSet set, RunStep typical, double radius, Deadline deadline)
    {
        var run = set.Runs[typical.Run];
        this.set = set;
        Problem = run.Problem;
        Lanes = new(run.Problem.Network);
        Unit = DisturbanceScale.Of(run);
        Tiny = Math.Min(1e-6 * Unit, Math.Max(radius, 1e-9 * Unit));

        // The longest window that ONNX Runtime can repeat, and whose derivatives take 256 MB.
        LongestWindow =
            (int)Math.Clamp(Math.Min(4e8 / Lanes.StepCost, 2e6 / (Lanes.Maps.Count + Lanes.Network.InputSize)), 32, 4096);
        Memory = FindMemory(typical, deadline);
    }

    public TraceProblem Problem { get; }

    public LaneNetwork Lanes { get; }

    /// <summary>About the size of a disturbance that takes the network out of its linear range.</summary>
    public double Unit { get; }

    /// <summary>A disturbance that stays within the linear range, and whose effect stands clear of rounding.</summary>
    public double Tiny { get; }

    /// <summary>The steps over which a disturbance is felt.</summary>
    public int Memory { get; }

    public int LongestWindow { get; }

    /// <summary>Fewer ends than lanes are repeated.</summary>
    public PowerAscent Begin(RunStep[] ends, int memory)
    {
        var all = Enumerable.Range(0, LanePair.Pairs).Select(lane => ends[lane % ends.Length]);
        return new(new(Lanes, [.. all.Select(end => (set.Runs[end.Run], end.Step))], memory, checkpoints), Problem);
    }

    /// <summary>The steps before an end that hold nearly all of its response.</summary>
    private int FindMemory(RunStep end, Deadline deadline)
    {
        int longest = set.Runs.Where(run => ReferenceEquals(run.Problem, Problem)).Max(run => run.Steps);
        if (Problem.Gain == Gain.Sequence)
        {
            return Math.Min(longest, Math.Min(LongestWindow, SequenceMemory));
        }

        // A short run is searched whole, and an early step shows only a part of the memory.
        if (longest <= 4 * Checkpoints.Spacing)
        {
            return longest;
        }

        var run = set.Runs[end.Run];
        int lateStep = Math.Max(end.Step, Math.Min(run.Steps, LongestWindow) - 1);
        end = run.Emits(lateStep) ? end with { Step = lateStep } : end;
        var ascent = Begin([end], LongestWindow);
        ascent.Climb(Tiny, 2, deadline);
        double[] parts = ascent.Best(0, end).Parts[Problem.Network.StateSize..];
        double spare = Forgotten * parts.Sum();
        int inputs = Problem.Network.InputSize;
        return Math.Max(4, (parts.SkipWhile(part => (spare -= part) > 0).Count() + inputs - 1) / inputs);
    }
}
