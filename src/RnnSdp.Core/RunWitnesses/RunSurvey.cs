using RnnSdp.Core.Outcomes;
using RnnSdp.Core.TubeSolving;
using RnnSdp.Core.Witnesses;

namespace RnnSdp.Core.RunWitnesses;

/// <summary>The gain of tiny disturbances along those runs that share a network, at as many steps as the work allows.</summary>
internal sealed class RunSurvey
{
    private const int MostEnds = 600, Turns = 6;

    private readonly RunSet set;
    private readonly Checkpoints checkpoints = new();

    /// <param name="set">All runs.</param>
    /// <param name="runs">Those to survey.</param>
    /// <param name="work">For this survey, where a weight counts 1 in each step.</param>
    /// <param name="deadline">After it, the survey settles for what it has.</param>
    public RunSurvey(RunSet set, int[] runs, double work, Deadline deadline)
    {
        var first = set.Runs[runs[0]];
        (this.set, Problem, Lanes) = (set, first.Problem, new(first.Problem.Network));
        Unit = new Sensitivities(first, set.PlanOf(first), CancellationToken.None).Unit();

        // The longest window that ONNX Runtime can repeat, and whose derivatives take 64 MB.
        LongestWindow =
            (int)Math.Clamp(Math.Min(8e7 / Lanes.StepCost, 5e5 / (Lanes.Maps.Count + Lanes.Network.InputSize)), 32, 4096);
        int longest = runs.MaxBy(run => set.Runs[run].Steps);
        Memory = FindMemory(longest, deadline);
        double affordable = work / ((Memory + 8.0) * Lanes.StepCost);
        int count = LanePair.Pairs * (int)Math.Clamp(affordable / Turns, 2, MostEnds / LanePair.Pairs);
        int turns = Problem.Gain == Gain.Sequence
            ? 3 * Turns
            : (int)Math.Clamp(affordable * LanePair.Pairs / count, Turns, 3 * Turns);
        foreach (RunStep[] ends in Ends(runs, count, deadline).Chunk(LanePair.Pairs))
        {
            var ascent = Begin(ends, Memory);
            ascent.Climb(Tiny, turns, deadline);
            Gains.AddRange(ends.Select((end, lane) => (end, ascent.Gains[lane])));
        }

        RunStep[] touchiest = [.. Gains.OrderByDescending(gain => gain.Gain).Select(gain => gain.End).Take(LanePair.Pairs)];
        var closer = Begin(touchiest, Math.Min(2 * Memory, LongestWindow));
        closer.Climb(Tiny, 3 * Turns, deadline);
        Highest = Math.Max(Gains.Max(gain => gain.Gain), Enumerable.Range(0, LanePair.Pairs).Max(lane => closer.Gains[lane]));
    }

    public Problem Problem { get; }

    public LaneNetwork Lanes { get; }

    /// <summary>About the size of a disturbance that takes the network out of its linear range.</summary>
    public double Unit { get; }

    public double Tiny => 1e-6 * Unit;

    /// <summary>The steps over which a disturbance is felt.</summary>
    public int Memory { get; }

    public int LongestWindow { get; }

    public List<(RunStep End, double Gain)> Gains { get; } = [];

    /// <summary>The highest gain, after a closer look.</summary>
    public double Highest { get; }

    /// <summary>Fewer ends than lanes are repeated.</summary>
    public PowerAscent Begin(RunStep[] ends, int memory)
    {
        var all = Enumerable.Range(0, LanePair.Pairs).Select(lane => ends[lane % ends.Length]);
        return new(new(Lanes, [.. all.Select(end => (set.Runs[end.Run], end.Step))], memory, checkpoints), Problem);
    }

    /// <summary>The steps before a late one that hold all but half a percent of its response.</summary>
    private int FindMemory(int run, Deadline deadline)
    {
        int steps = set.Runs[run].Steps, inputs = Problem.Network.InputSize;
        if (steps <= Checkpoints.Spacing || Problem.Gain == Gain.Sequence)
        {
            return Math.Min(steps, Math.Min(LongestWindow, 256));
        }

        var end = new RunStep(run, set.Runs[run].Emits(0) ? Math.Min(steps, LongestWindow) - 1 : steps - 1);
        var ascent = Begin([end], LongestWindow);
        ascent.Climb(Tiny, 2, deadline);
        double[] parts = ascent.Best(0, end).Parts[Problem.Network.StateSize..];
        double spare = 0.005 * parts.Sum();
        return Math.Max(4, (parts.SkipWhile(part => (spare -= part) > 0).Count() + inputs - 1) / inputs);
    }

    /// <summary>All steps that count or, if they are too many, the touchiest of each stretch.</summary>
    private IEnumerable<RunStep> Ends(int[] runs, int count, Deadline deadline)
    {
        var all = runs.SelectMany(run => Enumerable.Range(0, set.Runs[run].Steps).Where(set.Runs[run].Emits)
            .Select(step => new RunStep(run, step)));
        int stretch = ((all.Count() - 1) / count) + 1;
        if (stretch == 1)
        {
            return all;
        }

        var guide = runs.ToDictionary(
            run => run, run => SmallSignal.Gains(set.Runs[run], set.PlanOf(set.Runs[run]), () => deadline.HasPassed));
        return all.Chunk(stretch).Select(ends => Problem.Gain == Gain.Sequence && ends[0].Run == ends[^1].Run
            ? ends[^1]
            : ends.MaxBy(end => guide[end.Run][end.Step]));
    }
}
