namespace RnnSdp.Core.Witnesses;

/// <summary>Writes down the two runs of the pair in lane 0, step by step, for a <see cref="Witness"/>.</summary>
internal sealed class PairRecorder
{
    private readonly RunRecorder first = new(isFirstRun: true);
    private readonly RunRecorder second = new(isFirstRun: false);

    public void SetInitialState(ReadOnlySpan<LanePair> state)
    {
        first.SetInitialState(state);
        second.SetInitialState(state);
    }

    public void AddStep(ReadOnlySpan<LanePair> input, ReadOnlySpan<LanePair> output)
    {
        first.AddStep(input, output);
        second.AddStep(input, output);
    }

    /// <summary>The recorded runs as a witness; null if either of them overflowed.</summary>
    public Witness? ToWitness(double gain, (double State, double[] Inputs) shares)
    {
        if (!first.IsFinite || !second.IsFinite)
        {
            return null;
        }

        return new(gain, first.ToRun(), second.ToRun(), shares.State, shares.Inputs);
    }

    private sealed class RunRecorder(bool isFirstRun)
    {
        private readonly List<double[]> inputs = [];
        private readonly List<double[]> outputs = [];
        private double[] initialState = [];

        public bool IsFinite => AreFinite(initialState) && inputs.TrueForAll(AreFinite) && outputs.TrueForAll(AreFinite);

        public void SetInitialState(ReadOnlySpan<LanePair> state) => initialState = LanePair.InFirstLane(state, isFirstRun);

        public void AddStep(ReadOnlySpan<LanePair> input, ReadOnlySpan<LanePair> output)
        {
            inputs.Add(LanePair.InFirstLane(input, isFirstRun));
            outputs.Add(LanePair.InFirstLane(output, isFirstRun));
        }

        public Run ToRun() => new(initialState, [.. inputs], [.. outputs]);

        private static bool AreFinite(double[] values) => Array.TrueForAll(values, double.IsFinite);
    }
}
