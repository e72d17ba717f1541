using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>
/// Finds a lower bound around recorded runs. It takes the steps with the highest small-signal gains, and disturbs the inputs that
/// lead up to them as far as the radius allows. Such a step is called an end, since a segment of <see cref="RecordedSegments"/>
/// ends there. The work is limited by counts and not by the clock, so the result repeats unless the time runs out.
/// </summary>
/// <param name="set">All runs.</param>
/// <param name="screening">Gives the small-signal gains, and the runs that the bound is about.</param>
internal sealed class RunWitnessSearch(RunSet set, Screening screening)
{
    /// <summary>The work of all batches together, in units of <see cref="LaneNetwork.StepCost"/>.</summary>
    private const double Work = 8e8;

    /// <summary>Where the file is read anew for each length of a window, only this many of the readings are searched.</summary>
    private const int MostNetworks = 3;

    /// <summary>A batch is one power iteration. It has two lanes for each end, one for each sign of the disturbance.</summary>
    private const int EndsPerBatch = LanePair.Pairs / 2;

    /// <summary>More batches would only reach steps that are far down in the ranking by small-signal gain.</summary>
    private const int MostBatches = 8;

    // A segment is so many memories long, since a large disturbance may be remembered longer than a small one. Under Sequence,
    // the gain also grows with the length.
    private const int MemoriesPerSegment = 2;
    private const int MemoriesPerSequence = 4;

    // The most iterations at one size. Under Sequence the largest singular values lie close together, which slows convergence.
    private const int UsualIterations = 12;
    private const int SequenceIterations = 40;

    /// <summary>As a rule a batch iterates at two sizes: that of a small signal, and the radius.</summary>
    private const double UsualSizes = 2;

    /// <summary>The largest disturbance is this part below the radius, so that it is still within it after rounding.</summary>
    private const double RadiusMargin = 1e-6;

    // Each further size that is tried is so many times smaller than the last, and at most that many saturating sizes.
    private const double ShrinkFactor = 4;
    private const double LargestShrunkSize = 4;

    private const int MostSizes = 8;

    /// <summary>Once a size attains this part of the small-signal gain, a smaller one has nothing to add.</summary>
    private const double NearSmallSignalGain = 0.999;

    /// <summary>A large disturbance shows better on a device, so each shrinking must raise the gain by this part.</summary>
    private const double PenaltyPerShrinking = 1e-3;

    /// <summary>Confirming a candidate simulates its run from the start, so the search gives up after this many.</summary>
    private const int MostConfirmations = 12;

    /// <summary>The screening that suits the gain of the runs.</summary>
    /// <param name="set">All runs.</param>
    /// <param name="mostProven">How many of the most sensitive runs are proven; null for all.</param>
    /// <param name="report">Is told of the progress.</param>
    public static Screening ScreeningOf(RunSet set, int? mostProven, Action<SolverProgress>? report)
    {
        bool isSequence = set.RunsOfOneShape().Any(alike => set.Runs[alike[0]].Problem.Gain == Gain.Sequence);
        return new(set, mostProven, Measure, report);

        double[][] Measure(PhaseProgress progress, CancellationToken cancellation) =>
            isSequence ? SequenceGains.Of(set, progress, cancellation) : SmallSignalGains.Of(set, progress, cancellation);
    }

    /// <summary>Searches for the disturbance within the radius that has the highest gain.</summary>
    /// <param name="radius">The largest disturbance.</param>
    /// <param name="timeLeft">After this time, the search returns the best that it has found.</param>
    /// <param name="cancellation">Ends the search with an exception.</param>
    public TraceWitnesses Find(double radius, TimeSpan timeLeft, CancellationToken cancellation)
    {
        using var time = new Deadline(timeLeft, cancellation).StartTimer();
        List<(RunStep At, double Gain)> measured = [];
        double? smallSignalGain = null;
        TraceWitness? best = null;
        try
        {
            measured = MeasuredGains(time.Token);
            smallSignalGain = screening.Highest(time.Token);
            var ranked = measured.OrderByDescending(step => step.Gain).Select(step => step.At);
            var networks = ranked.GroupBy(at => set.Runs[at.Run].Problem.Network).Take(MostNetworks).ToList();
            foreach (var ends in networks)
            {
                var witness = Search([.. ends.Take(EndsPerBatch * MostBatches)], radius, Work / networks.Count, time.Token);
                if (witness?.Gain > (best?.Gain ?? 0))
                {
                    best = witness;
                }
            }
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            // What was found in time still holds.
        }

        // At the witness's own step, the curve shows what it attains.
        var along = measured.ConvertAll(step => step.At == best?.End ? (step.At, best.Gain) : step);
        return new(best, along, smallSignalGain);
    }

    /// <summary>Runs power iterations at the most sensitive steps, for as many batches as the work allows.</summary>
    private static List<Finding> FindCandidates(
        TraceSearchSpace space, RunStep[] ranked, double radius, double work, Deadline deadline)
    {
        bool isSequence = space.Problem.Gain == Gain.Sequence;
        int memories = isSequence ? MemoriesPerSequence : MemoriesPerSegment;
        int length = Math.Min(space.LongestSegment, memories * space.Memory);
        int iterations = isSequence ? SequenceIterations : UsualIterations;
        double workPerBatch = UsualSizes * iterations * length * space.Evaluator.StepCost;
        int affordable = (int)Math.Clamp(work / workPerBatch, 1, MostBatches);
        List<RunStep[]> batches = [.. ranked.Chunk(EndsPerBatch).Take(affordable)];
        if (affordable > 1)
        {
            // The most sensitive step also gets a batch to itself, and so four different random starts.
            batches.Add([ranked[0]]);
        }

        var findings = new List<Finding>();
        foreach (var batch in batches)
        {
            // Lanes 2k and 2k + 1 share an end. A short batch repeats its ends to fill the lanes.
            RunStep[] ends = [.. Enumerable.Range(0, LanePair.Pairs).Select(lane => batch[lane / 2 % batch.Length])];
            var iteration = space.CreateIteration(ends, length);
            iteration.Ascend(space.SmallSignalSize, iterations, deadline);
            iteration.FlipEveryOtherLane();
            double smallSignalGain = iteration.Gains[iteration.BestLane];

            // Where the network saturates, a smaller disturbance has the larger gain, so the size shrinks from the radius.
            double size = radius * (1 - RadiusMargin);
            for (int shrinkings = 0; shrinkings < MostSizes; shrinkings++)
            {
                iteration.Ascend(size, iterations, deadline);
                var candidate = iteration.Best(iteration.BestLane, ends[iteration.BestLane]);
                findings.Add(new(candidate, shrinkings));
                if (candidate.Gain >= NearSmallSignalGain * smallSignalGain)
                {
                    break;
                }

                size = Math.Min(size / ShrinkFactor, LargestShrunkSize * space.SaturatingSize);
            }
        }

        return findings;
    }

    /// <summary>The small-signal gain of each step that counts and was measured, in the runs that are proven.</summary>
    private List<(RunStep At, double Gain)> MeasuredGains(CancellationToken cancellation)
    {
        double[][] gains = screening.Gains(cancellation);
        var measured = new List<(RunStep At, double Gain)>();
        foreach (int number in screening.Proven(cancellation))
        {
            var run = set.Runs[number];
            foreach (int step in Enumerable.Range(0, run.Steps).Where(run.Emits))
            {
                // Under Sequence only some steps are measured, among them the last, and the others have the gain 0.
                bool wasMeasured = run.Problem.Gain != Gain.Sequence || gains[number][step] > 0 || step == run.Steps - 1;
                if (wasMeasured && double.IsFinite(gains[number][step]))
                {
                    measured.Add((new(number, step), gains[number][step]));
                }
            }
        }

        return measured;
    }

    /// <summary>Searches at steps that share a network, and returns the best candidate that can be confirmed.</summary>
    private TraceWitness? Search(RunStep[] ranked, double radius, double work, CancellationToken cancellation)
    {
        // The time limit reaches this method as a cancellation.
        var deadline = new Deadline(Timeout.InfiniteTimeSpan, cancellation);
        var space = new TraceSearchSpace(set, ranked[0], radius, deadline);
        var findings = FindCandidates(space, ranked, radius, work, deadline);
        foreach (var (candidate, _) in findings.OrderByDescending(finding => finding.Score).Take(MostConfirmations))
        {
            var run = set.Runs[candidate.End.Run];
            if (TraceMeasurement.Confirm(run, space.Evaluator, candidate, radius, cancellation) is { } witness)
            {
                return witness;
            }
        }

        return null;
    }

    /// <summary>A candidate, and how many times its size was shrunk from the radius.</summary>
    private sealed record Finding(TraceCandidate Candidate, int Shrinkings)
    {
        public double Score => Candidate.Gain * (1 - (PenaltyPerShrinking * Shrinkings));
    }
}
