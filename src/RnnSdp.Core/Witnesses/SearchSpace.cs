namespace RnnSdp.Core.Witnesses;

/// <summary>A problem, made ready for a search. It holds scratch memory, so one thread uses it at a time.</summary>
internal sealed class SearchSpace
{
    /// <summary>The most <see cref="LanePair"/> values that a window and its search hold: 128 MB.</summary>
    private const int MemoryLimit = 1 << 20;

    public SearchSpace(AllInputsProblem problem, Deadline deadline)
    {
        (Problem, Deadline, OutputScale) = (problem, deadline, [.. problem.OutputScale]);
        Lanes = new LaneNetwork(problem.Network);
        Channels = Channel.Of(problem, Lanes);
        (DoubleNoise, SingleNoise) = (LaneNoise.BeyondDouble(Lanes), LaneNoise.LikeSingle(Lanes));
    }

    public AllInputsProblem Problem { get; }

    public bool IsPeak => Problem.Disturbance == Disturbance.Peak;

    public Deadline Deadline { get; }

    public LaneNetwork Lanes { get; }

    public Channel[] Channels { get; }

    public double[] OutputScale { get; }

    public LaneNoise DoubleNoise { get; }

    public LaneNoise SingleNoise { get; }

    public LaneRandom LaneRandom { get; init; } = new(2);

    public int LongestWindow =>
        Math.Max(1, MemoryLimit / (1 + Lanes.OperandCount + (3 * Problem.Network.OutputSize) + (6 * Problem.Network.InputSize)));
}
