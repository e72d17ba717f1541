namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>Works out the <see cref="BoundShares"/> of a bound under Peak.</summary>
internal static class PeakShares
{
    /// <summary>Of the bound that an accepted chain gives for one horizon. Null for a bound of zero.</summary>
    public static BoundShares? Of(UnrolledLmi chain, LmiProof proof, int horizon, double upper)
    {
        double[] inputs = Sum(proof.Steps.Take(horizon), 1);
        if (horizon > proof.Steps.Count && proof.Loop is { } loop)
        {
            // The bound counts the loop or else the run's start, whichever weighs more.
            double[] repeats = Sum([loop.Multipliers], 1 / (1 - loop.Decay));
            bool isLoopHeavier = inputs.Sum() + repeats.Sum() >= upper * upper * (1 - 1e-12);
            inputs = [.. inputs.Zip(isLoopHeavier ? repeats : Sum(loop.Opening, 1), (late, early) => late + early)];
        }

        inputs = inputs[..chain.OwnInputs];
        double rest = (upper * upper) - inputs.Sum();
        double state = chain.Problem.InitialState == InitialState.Perturbed && rest > 1e-12 * upper * upper ? rest : 0;
        inputs = [.. inputs.Select((weight, input) => chain.Problem.InputScale[input] == 0 ? 0 : weight)];
        double total = state + inputs.Sum();
        return total > 0 ? new(state / total, Array.ConvertAll(inputs, weight => weight / total)) : null;

        double[] Sum(IEnumerable<double[]> rows, double factor) =>
        [
            .. Enumerable.Range(chain.Wiring.MultiplierCount, chain.Wiring.InputSize)
                .Select(place => factor * rows.Sum(row => row[place])),
        ];
    }
}
