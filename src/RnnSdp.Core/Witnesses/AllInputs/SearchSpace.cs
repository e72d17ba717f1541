namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>A problem, made ready for a search. It holds scratch memory, so one thread uses it at a time.</summary>
internal sealed class SearchSpace
{
    /// <summary>The most <see cref="LanePair"/> values that a segment and its search hold: 128 MB.</summary>
    private const int MostStoredValues = 1 << 20;

    /// <summary>An output is stored with its adjoint, and is copied once while a witness is measured.</summary>
    private const int ValuesPerOutput = 3;

    /// <summary>About what an input takes in the points and in the arrays of a <see cref="PairAscent"/>.</summary>
    private const int ValuesPerInput = 6;

    public SearchSpace(AllInputsProblem problem, Deadline deadline)
    {
        Problem = problem;
        Deadline = deadline;
        OutputScale = [.. problem.OutputScale];
        Norm = new DisturbanceNorm(problem.Network, problem.Disturbance);
        Evaluator = new LaneNetwork(problem.Network);
        Domains = SignalDomain.Of(problem, Evaluator);
        DoubleNoise = LaneNoise.BeyondDouble(Evaluator);
        SingleNoise = LaneNoise.LikeSingle(Evaluator);
    }

    public AllInputsProblem Problem { get; }

    public Deadline Deadline { get; }

    public DisturbanceNorm Norm { get; }

    public LaneNetwork Evaluator { get; }

    /// <summary>The domains of the state's signals, and then those of one step's inputs.</summary>
    public SignalDomain[] Domains { get; }

    public double[] OutputScale { get; }

    /// <summary>The noise under which a <see cref="NoisyResponse"/> confirms a gain.</summary>
    public LaneNoise DoubleNoise { get; }

    /// <summary>The noise that predicts whether a replay in float32 shows the same gain.</summary>
    public LaneNoise SingleNoise { get; }

    /// <summary>The source of all random starts. Its seed is fixed, so that a search repeats.</summary>
    public LaneRandom Random { get; init; } = new(seed: 2);

    /// <summary>The most steps that a segment may have within the limit on storage.</summary>
    public int LongestSegment
    {
        get
        {
            int forOutputs = ValuesPerOutput * Problem.Network.OutputSize;
            int forInputs = ValuesPerInput * Problem.Network.InputSize;

            // A step stores a partial derivative for each operand. The 1 keeps the divisor positive for any network.
            int valuesPerStep = 1 + Evaluator.OperandCount + forOutputs + forInputs;
            return Math.Max(1, MostStoredValues / valuesPerStep);
        }
    }
}
