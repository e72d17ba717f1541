using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>Finds a lower bound: two real runs whose outputs lie far apart for the distance between their inputs.</summary>
internal static class WitnessSearch
{
    /// <summary>The part of the best gain that a witness from the file's own state must reach to be preferred.</summary>
    private const double AboutAsGood = 0.99;

    // Where there are two searches, each gets a part of the usual work. That from the file's state has fewer unknowns.
    private const double EffortFromAnyState = 0.7;
    private const double EffortFromFileState = 0.5;

    /// <summary>Searches on the calling thread. The result is the same on every run, unless the time runs out.</summary>
    /// <param name="problem">What the witness must respect.</param>
    /// <param name="fileState">The model file's own initial state, with NaN where it holds none.</param>
    /// <param name="timeLimit">After this time the search returns the best that it has found.</param>
    /// <param name="cancellation">Ends the search with an exception.</param>
    public static AllInputsWitnesses Find(
        AllInputsProblem problem, double[]? fileState, TimeSpan timeLimit, CancellationToken cancellation)
    {
        var deadline = new Deadline(timeLimit, cancellation);
        var pinned = PinnedToFileState(problem, fileState);
        if (pinned is null)
        {
            return ActiveExploration.Find(problem, deadline);
        }

        // A witness that starts from the file's own state is easier to replay, so it is preferred if it is about as good.
        var anywhere = ActiveExploration.Find(problem, deadline, EffortFromAnyState);
        var fromFile = ActiveExploration.Find(pinned, deadline, EffortFromFileState);
        return fromFile.Best?.Gain >= AboutAsGood * (anywhere.Best?.Gain ?? 0) ? fromFile : anywhere;
    }

    /// <summary>
    /// The problem with its initial state held where the file holds it; null if that changes nothing. Its ranges lie within the
    /// problem's, so its witnesses hold for the problem too.
    /// </summary>
    private static AllInputsProblem? PinnedToFileState(AllInputsProblem problem, double[]? fileState)
    {
        // Both runs must start within the ranges, so pinning a state that may be disturbed would rule its disturbance out.
        if (problem.InitialState != InitialState.Exact || fileState is null)
        {
            return null;
        }

        var ranges = new Interval[problem.Network.StateSize];
        bool isNarrower = false;
        for (int i = 0; i < ranges.Length; i++)
        {
            var range = problem.StateRange[i];
            bool isHeld = double.IsFinite(fileState[i]) && range.Contains(fileState[i]);
            ranges[i] = isHeld ? fileState[i] : range;
            isNarrower |= isHeld && !range.IsPoint;
        }

        return isNarrower ? problem with { StateRange = ranges } : null;
    }
}
