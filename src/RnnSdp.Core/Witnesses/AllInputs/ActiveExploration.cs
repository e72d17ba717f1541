namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>
/// The active exploration of Hamelbeck and Schiffer (arXiv 2509.17898): gradient ascent on the gain of a pair of runs, within the
/// problem's ranges. This class chooses the lengths of the runs. It first learns how many steps the network remembers, and then
/// shares a fixed amount of work among segments up to that length. That number of steps is called the memory, and a segment is a
/// <see cref="FreeSegment"/>.
/// </summary>
/// <remarks>
/// Work is counted in steps of the network, each forward and backward, so an iteration on a segment of n steps costs n. The
/// constants are empirical. They trade the time of the search against the gain that it finds, and no bound depends on them.
/// </remarks>
internal sealed class ActiveExploration
{
    /// <summary>The iterations of an ascent that only ranks a length among others.</summary>
    private const int ShortAscent = 12;

    private const int FullAscent = MultiStart.IterationsPerAscent;

    /// <summary>The work for a small network, in units of <see cref="LaneNetwork.StepCost"/>.</summary>
    private const double BaseWork = 8e7;

    /// <summary>A network is small if its step costs no more than this.</summary>
    private const double SmallStepCost = 1500;

    /// <summary>The work grows with this power of a step's cost. A larger network so gets more time, but fewer steps.</summary>
    private const double WorkExponent = 0.58;

    /// <summary>A segment of this length is always tried before a network is taken to have forgotten its start.</summary>
    private const int ShortestMemory = 30;

    /// <summary>A pair has forgotten its start if less than this share of its disturbance is early in the segment.</summary>
    private const double NegligibleShare = 1e-3;

    /// <summary>A pair with less than this part of the best gain has no say in how long the memory is.</summary>
    private const double CompetitiveGain = 0.7;

    /// <summary>Under Sequence the gain still grows beyond the memory, so segments are up to this many memories long.</summary>
    private const int MemoriesPerSequence = 4;

    /// <summary>While the memory is sought, the longest segment must leave work for this many iterations.</summary>
    private const int IterationsOfLongestProbe = 3 * ShortAscent;

    /// <summary>While lengths are scanned, the longest segment must leave work for this many iterations.</summary>
    private const int IterationsOfLongestScan = 8 * ShortAscent;

    // Each of these divides the whole work, and gives the part for one purpose.
    private const int MemoryProbeDivisor = 10;
    private const int ScanDivisor = 2;
    private const int ShortSegmentDivisor = 40;
    private const int RefinementDivisor = 4;
    private const int BestLengthDivisor = 3;

    /// <summary>The lengths of a scan grow geometrically, and so add up to about this many times the longest.</summary>
    private const long ScanLengthFactor = 4;

    private readonly SearchSpace space;
    private readonly long work;
    private readonly int horizon;

    /// <summary>The best result for each length that was tried, in rising order of length.</summary>
    private readonly List<Attempt> attempts = [];

    private ActiveExploration(SearchSpace space, double effort)
    {
        this.space = space;
        double stepCost = space.Evaluator.StepCost;
        double growth = Math.Pow(Math.Max(1, stepCost / SmallStepCost), WorkExponent);
        work = (long)(effort * BaseWork * growth / stepCost);
        horizon = space.Problem.Horizon ?? AllInputsProblem.MaxHorizon;
    }

    private bool IsStateless => space.Problem.Network.StateSize == 0;

    private bool IsSequence => space.Problem.Gain == Gain.Sequence;

    /// <summary>Searches for the pair of runs with the highest gain.</summary>
    /// <param name="problem">The problem, whose ranges confine the runs if it has any.</param>
    /// <param name="deadline">Ends the search early, with the best that it has found.</param>
    /// <param name="effort">A factor on the amount of work.</param>
    public static AllInputsWitnesses Find(AllInputsProblem problem, Deadline deadline, double effort = 1)
    {
        var search = new ActiveExploration(new SearchSpace(problem, deadline), effort);
        var (memory, start) = search.FindMemory();
        if (problem.Gain == Gain.LastStep)
        {
            search.SearchLastStep(memory, start);
        }
        else
        {
            search.SearchLengths(search.LongestToScan(memory));
        }

        return search.Result();
    }

    /// <summary>Whether the best disturbances of a segment all leave its start alone.</summary>
    /// <param name="segment">The segment.</param>
    /// <param name="found">The pairs that a search of it gave, with the best first.</param>
    private static bool HasForgottenStart(FreeSegment segment, CandidatePair[] found)
    {
        foreach (var pair in found)
        {
            bool isWeak = pair.Gain < CompetitiveGain * found[0].Gain;
            bool agrees = isWeak || PairDisturbance.EarlyShare(segment, pair) < NegligibleShare;
            if (!agrees)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The length, or less if the horizon, the storage or the work for so many iterations does not allow it.</summary>
    private int Affordable(int length, int iterations)
    {
        int wanted = Math.Min(length, horizon);
        long allowed = Math.Min(space.LongestSegment, work / iterations);
        return (int)Math.Max(1, Math.Min(wanted, allowed));
    }

    private int LongestToScan(int memory)
    {
        if (!IsSequence)
        {
            return Affordable(memory, IterationsOfLongestScan);
        }

        return IsStateless ? 1 : Affordable(MemoriesPerSequence * memory, IterationsOfLongestScan);
    }

    /// <summary>
    /// Lengthens a segment until the best disturbances leave its start alone. Each length starts from the best pair of the one
    /// before, since a maximum that is narrow in a long segment is often broad in a short one.
    /// </summary>
    private (int Length, CandidatePair? Best) FindMemory()
    {
        int longest = IsStateless ? 1 : Affordable(horizon, IterationsOfLongestProbe);

        // Under LastStep the final search starts from this pair, so the probes begin shorter and work harder.
        bool needsPair = space.Problem.Gain == Gain.LastStep;
        int mostIterations = needsPair ? 4 * FullAscent : FullAscent / 2;
        int length = needsPair ? 2 : ShortestMemory;
        CandidatePair? best = null;
        while (length < longest)
        {
            if (space.Deadline.HasPassed)
            {
                return (length, best);
            }

            // A very short probe is charged as a longer one, so that the first few probes do not each take a full part of the
            // work.
            int chargedLength = Math.Max(length, Math.Min(longest, ShortestMemory));
            long iterations = Math.Clamp(work / MemoryProbeDivisor / chargedLength, ShortAscent / 2, mostIterations);

            // Only the last output counts, even under Sequence, since the memory is how far back one output depends.
            var segment = new FreeSegment(space, length, countsEveryStep: false);
            var found = MultiStart.Search(segment, length * iterations, best);
            best = found[0];
            if (length >= ShortestMemory && HasForgottenStart(segment, found))
            {
                return (length, best);
            }

            // The length grows by about half. The increase is even, so that a pair which alternates keeps its phase.
            length += Math.Max(2, length / 4 * 2);
        }

        return (longest, best);
    }

    /// <summary>Searches the steps just before the horizon. Any steps before those are a warm-up that both runs share.</summary>
    private void SearchLastStep(int memory, CandidatePair? start)
    {
        bool hasForgotten = memory < Affordable(horizon, IterationsOfLongestProbe) || IsStateless;
        bool isHorizonTooLong = Affordable(horizon, ShortAscent) < horizon;

        // The whole horizon is searched only if the network still remembers its start and the work allows it.
        int length = hasForgotten || isHorizonTooLong ? memory : horizon;
        var warmUp = length < horizon ? WarmUp.Of(space, horizon - length) : null;
        if (length == horizon || warmUp is not null)
        {
            // A third of the work is left out here, as an allowance for the search for the memory.
            Try(new FreeSegment(space, length, countsEveryStep: false, warmUp), work * 2 / 3, start);
        }
    }

    /// <summary>
    /// Scans a spread of lengths, refines the best of them by bisection, and gives it the rest of the work. Any length up to the
    /// horizon gives a valid witness. Under WorstStep its last step is one of those that the bound covers. Under Sequence both
    /// runs could go on with equal inputs, which adds no disturbance and cannot lower the response.
    /// </summary>
    private void SearchLengths(int longest)
    {
        long iterations = Math.Clamp(work / ScanDivisor / (ScanLengthFactor * longest), ShortAscent, FullAscent);
        ScanLengths(longest, iterations);

        // Under Sequence the gain only grows with the length, so there is no maximum between two lengths to look for.
        if (!IsSequence)
        {
            RefineBestLength(iterations);
        }

        var best = BestAttempt();
        TryLength(best.Length, work / BestLengthDivisor, best.Pair);
    }

    private void ScanLengths(int longest, long iterations)
    {
        bool isWorkScarce = iterations <= ShortAscent;
        CandidatePair? previous = null;
        int length = 1;
        while (length < longest)
        {
            // Short segments cost little and often hold the highest gain, so they get more than their share of iterations.
            long leastWork = Math.Min(work / ShortSegmentDivisor, FullAscent * length);
            previous = TryLength(length, Math.Max(iterations * length, leastWork), previous);

            // The length grows by two fifths, or doubles where work is scarce.
            length += isWorkScarce ? length : Math.Max(1, length * 2 / 5);
        }

        TryLength(longest, iterations * longest, previous);
    }

    private void RefineBestLength(long iterations)
    {
        long workLeft = work / RefinementDivisor;
        while (workLeft > 0 && UntriedNearBest() is { } length)
        {
            TryLength(length, iterations * length, BestAttempt().Pair);
            workLeft -= iterations * length;
        }
    }

    private Attempt BestAttempt()
    {
        var best = attempts[0];
        foreach (var attempt in attempts)
        {
            if (MeasuredWitness.Better(best.Measured, attempt.Measured) != best.Measured)
            {
                best = attempt;
            }
        }

        return best;
    }

    /// <summary>The middle of the wider gap of untried lengths beside the best length; null if there is no gap.</summary>
    private int? UntriedNearBest()
    {
        int best = BestAttempt().Length;
        int shorter = attempts.FindLast(attempt => attempt.Length < best)?.Length ?? best;
        int longer = attempts.Find(attempt => attempt.Length > best)?.Length ?? best;
        int gapBelow = best - shorter;
        int gapAbove = longer - best;
        if (Math.Max(gapBelow, gapAbove) < 2)
        {
            return null;
        }

        return gapBelow > gapAbove ? best - (gapBelow / 2) : best + (gapAbove / 2);
    }

    /// <summary>
    /// Tries a segment without a warm-up. Under WorstStep only its last output counts, since each earlier step is the last of a
    /// shorter segment.
    /// </summary>
    private CandidatePair TryLength(int length, long steps, CandidatePair? start) =>
        Try(new FreeSegment(space, length, countsEveryStep: IsSequence), steps, start);

    /// <summary>Searches a segment, notes the result among the attempts, and returns the best pair.</summary>
    private CandidatePair Try(FreeSegment segment, long steps, CandidatePair? start)
    {
        // The first attempt is made even after the deadline, so that there is some witness.
        if (attempts.Count > 0 && space.Deadline.HasPassed)
        {
            // Any pair will do. It only becomes the start of later attempts, which end here too.
            return attempts[0].Pair;
        }

        var found = MultiStart.Search(segment, steps, start);
        var measured = MeasuredWitness.Of(segment, found[0]);

        // If float32 cannot show the best pair's gain, a few of the lesser pairs are measured too.
        for (int rank = 1; rank < found.Length && measured?.IsReplayable != true; rank *= 2)
        {
            measured = MeasuredWitness.Better(measured, MeasuredWitness.Of(segment, found[rank]));
        }

        int length = segment.Length + (segment.WarmUp?.Run.Inputs.Length ?? 0);
        var earlier = attempts.Find(attempt => attempt.Length == length);
        attempts.RemoveAll(attempt => attempt.Length == length);
        int place = attempts.FindLastIndex(attempt => attempt.Length < length) + 1;
        attempts.Insert(place, new(length, found[0], MeasuredWitness.Better(earlier?.Measured, measured)));
        return found[0];
    }

    private AllInputsWitnesses Result()
    {
        // There is no attempt only under LastStep, if the warm-up failed.
        var best = attempts.Count == 0 ? null : BestAttempt().Measured?.Witness;
        var steps = new List<(int Step, double Gain)>();
        foreach (var attempt in attempts)
        {
            // A higher gain than the best witness's is one that cannot be replayed, and is left out.
            if (attempt.Measured?.Witness is { } witness && witness.Gain <= best?.Gain)
            {
                steps.Add((witness.Step, witness.Gain));
            }
        }

        return new(best, steps);
    }

    /// <summary>
    /// For one length of run, warm-up included: the best pair of its latest search, and the best witness of all its searches.
    /// </summary>
    private sealed record Attempt(int Length, CandidatePair Pair, MeasuredWitness? Measured);
}
