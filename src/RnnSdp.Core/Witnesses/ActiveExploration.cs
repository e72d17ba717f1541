namespace RnnSdp.Core.Witnesses;

/// <summary>
/// The paper's active exploration, within whatever ranges the problem has. It learns how many steps the network remembers,
/// and shares a fixed amount of work among windows up to that length. Work is counted in steps, there and back.
/// </summary>
internal sealed class ActiveExploration
{
    /// <summary>The iterations of a short climb, and of a full one.</summary>
    private const int Glance = 12, Full = Restarts.ClimbLength;

    /// <summary>The window that is always tried before a network is taken to have forgotten its start.</summary>
    private const int ShortestMemory = 30;

    private readonly SearchSpace space;
    private readonly long work;
    private readonly int horizon;
    private readonly List<Attempt> attempts = [];

    private ActiveExploration(SearchSpace space, double effort)
    {
        this.space = space;

        // A larger network gets more time, but fewer steps.
        double cost = space.Lanes.StepCost;
        work = (long)(effort * 8e7 * Math.Pow(Math.Max(1, cost / 1500), 0.58) / cost);
        horizon = space.Problem.Horizon ?? AllInputsProblem.MaxHorizon;
    }

    /// <param name="problem">Its ranges, if it has any, confine the runs.</param>
    /// <param name="deadline">Ends the search early, with what it has.</param>
    /// <param name="effort">A factor on the amount of work.</param>
    public static AllInputsWitnesses Find(AllInputsProblem problem, Deadline deadline, double effort = 1)
    {
        var search = new ActiveExploration(new SearchSpace(problem, deadline), effort);
        var (memory, start) = search.FindMemory();
        switch (problem.Gain)
        {
            case Gain.LastStep:
                search.SearchLastStep(memory, start);
                break;
            case Gain.Sequence:
                search.SearchSteps(problem.Network.StateSize == 0 ? 1 : search.Affordable(4 * memory, 8 * Glance));
                break;
            default:
                search.SearchSteps(search.Affordable(memory, 8 * Glance));
                break;
        }

        return search.Result();
    }

    /// <summary>The length, or less if the horizon, memory or the work for so many iterations does not allow it.</summary>
    private int Affordable(int length, int iterations) =>
        (int)Math.Max(1, Math.Min(Math.Min(length, horizon), Math.Min(space.LongestWindow, work / iterations)));

    /// <summary>
    /// Grows a window until the best disturbances leave its start alone. The best pair grows with it: a summit that is narrow
    /// in a long window is often broad in a short one.
    /// </summary>
    private (int Length, Candidate? Best) FindMemory()
    {
        int longest = space.Problem.Network.StateSize == 0 ? 1 : Affordable(horizon, 3 * Glance);
        bool needsPair = space.Problem.Gain == Gain.LastStep;
        Candidate? best = null;
        for (int length = needsPair ? 2 : ShortestMemory; length < longest; length += Math.Max(2, length / 4 * 2))
        {
            if (space.Deadline.HasPassed)
            {
                return (length, best);
            }

            var window = new Window(space, length, isStacked: false);
            long iterations = work / 10 / Math.Max(length, Math.Min(longest, ShortestMemory));
            iterations = Math.Clamp(iterations, Glance / 2, needsPair ? 4 * Full : Full / 2);
            var found = Restarts.Explore(window, length * iterations, best);
            best = found[0];
            if (length >= ShortestMemory
                && Array.TrueForAll(found, pair => pair.Gain < 0.7 * best.Gain || Separation.EarlyShare(window, pair) < 1e-3))
            {
                return (length, best);
            }
        }

        return (longest, best);
    }

    private void SearchLastStep(int memory, Candidate? start)
    {
        bool hasForgotten = memory < Affordable(horizon, 3 * Glance) || space.Problem.Network.StateSize == 0;
        int length = hasForgotten || Affordable(horizon, Glance) < horizon ? memory : horizon;
        var warmUp = length < horizon ? WarmUp.Of(space, horizon - length) : null;
        if (length == horizon || warmUp is not null)
        {
            Try(new Window(space, length, isStacked: false, warmUp), work * 2 / 3, start);
        }
    }

    /// <summary>Tries a spread of lengths, then closes in on the best and gives it the rest of the work.</summary>
    private void SearchSteps(int longest)
    {
        bool isStacked = space.Problem.Gain == Gain.Sequence;
        long iterations = Math.Clamp(work / 2 / (4L * longest), Glance, Full);
        Candidate? previous = null;
        for (int length = 1; length < longest; length += Math.Max(1, length * (iterations > Glance ? 2 : 5) / 5))
        {
            // Short windows cost little, and the gain often peaks in one of them.
            previous = TryLength(length, Math.Max(iterations * length, Math.Min(work / 40, Full * length)), previous);
        }

        TryLength(longest, iterations * longest, previous);
        for (long left = isStacked ? 0 : work / 4; left > 0 && UntriedNearPeak() is int length and > 0;)
        {
            TryLength(length, iterations * length, Peak().Pair);
            left -= iterations * length;
        }

        TryLength(Peak().Length, work / 3, Peak().Pair);

        Candidate TryLength(int length, long steps, Candidate? from) => Try(new Window(space, length, isStacked), steps, from);
    }

    private Attempt Peak()
    {
        var peak = attempts[0];
        foreach (var attempt in attempts)
        {
            peak = Measurement.Better(peak.Measured, attempt.Measured) == peak.Measured ? peak : attempt;
        }

        return peak;
    }

    /// <summary>The middle of the wider gap beside the best length; zero if there is none.</summary>
    private int UntriedNearPeak()
    {
        int peak = Peak().Length;
        int below = peak - (attempts.FindLast(attempt => attempt.Length < peak)?.Length ?? peak);
        int above = (attempts.Find(attempt => attempt.Length > peak)?.Length ?? peak) - peak;
        return Math.Max(below, above) < 2 ? 0 : below > above ? peak - (below / 2) : peak + (above / 2);
    }

    private Candidate Try(Window window, long steps, Candidate? start)
    {
        if (attempts.Count > 0 && space.Deadline.HasPassed)
        {
            return attempts[0].Pair;
        }

        var found = Restarts.Explore(window, steps, start);
        var measured = Measurement.Of(window, found[0]);
        for (int next = 1; next < found.Length && measured?.IsReplayable != true; next *= 2)
        {
            measured = Measurement.Better(measured, Measurement.Of(window, found[next]));
        }

        int length = window.Length + (window.WarmUp?.Run.Inputs.Length ?? 0);
        var earlier = attempts.Find(attempt => attempt.Length == length);
        attempts.RemoveAll(attempt => attempt.Length == length);
        attempts.Insert(
            attempts.FindLastIndex(attempt => attempt.Length < length) + 1,
            new(length, found[0], Measurement.Better(earlier?.Measured, measured)));
        return found[0];
    }

    private AllInputsWitnesses Result()
    {
        var best = attempts.Count == 0 ? null : Peak().Measured?.Witness;
        var steps = new List<(int Step, double Gain)>();
        foreach (var attempt in attempts)
        {
            if (attempt.Measured?.Witness is { } witness && witness.Gain <= best?.Gain)
            {
                steps.Add((witness.Step, witness.Gain));
            }
        }

        return new(best, steps);
    }

    private sealed record Attempt(int Length, Candidate Pair, Measurement? Measured);
}
