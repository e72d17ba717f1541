namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Works out the <see cref="BoundShares"/> of a bound under Peak. The bound's square is the sum of each input's weights over all
/// steps, plus a level for the initial state, and a share is one of these parts. Shares are advice, and prove nothing.
/// </summary>
internal static class PeakShares
{
    /// <summary>A relative difference below this is put down to rounding.</summary>
    private const double RoundingTolerance = 1e-12;

    /// <summary>The shares of the bound that an accepted proof gives for one horizon. Null for a bound of zero.</summary>
    public static BoundShares? Of(UnrolledLmi lmi, LmiProof proof, int horizon, double upper)
    {
        // The extra inputs of shortened delay lines are left out here, and so count toward the initial state.
        double[] inputParts = InputParts(lmi, proof, horizon, upper)[..lmi.OriginalInputSize];
        double remainder = (upper * upper) - inputParts.Sum();
        bool stateHasPart = lmi.Problem.InitialState == InitialState.Perturbed && remainder > RoundingTolerance * upper * upper;
        double statePart = stateHasPart ? remainder : 0;

        // An input that is the same in both runs contributes nothing, whatever weight it was given.
        for (int input = 0; input < inputParts.Length; input++)
        {
            if (lmi.Problem.InputScale[input] == 0)
            {
                inputParts[input] = 0;
            }
        }

        double total = statePart + inputParts.Sum();
        return total > 0 ? new BoundShares(statePart / total, Array.ConvertAll(inputParts, part => part / total)) : null;
    }

    /// <summary>For each input, the sum of its weights over the steps that the bound counts.</summary>
    private static double[] InputParts(UnrolledLmi lmi, LmiProof proof, int horizon, double upper)
    {
        double[] parts = SumWeights(lmi, proof.Steps.Take(horizon), factor: 1);
        if (horizon <= proof.Steps.Count || proof.Invariant is not { } invariant)
        {
            return parts;
        }

        // The bound counts the geometric series of the repeated step or else the run's opening, whichever is larger.
        // After k repeats, the storage is at most a weighted mean of these two, so the larger serves for every k. See LmiChecker.
        double[] series = SumWeights(lmi, [invariant.Multipliers], factor: 1 / (1 - invariant.Decay));
        bool seriesSetsBound = parts.Sum() + series.Sum() >= upper * upper * (1 - RoundingTolerance);
        double[] earlierParts = seriesSetsBound ? series : SumWeights(lmi, invariant.Opening, factor: 1);
        for (int input = 0; input < parts.Length; input++)
        {
            parts[input] += earlierParts[input];
        }

        return parts;
    }

    private static double[] SumWeights(UnrolledLmi lmi, IEnumerable<double[]> rows, double factor)
    {
        var sums = new double[lmi.System.InputSize];
        for (int input = 0; input < sums.Length; input++)
        {
            int place = lmi.System.MultiplierCount + input;
            sums[input] = factor * rows.Sum(row => row[place]);
        }

        return sums;
    }
}
