namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>
/// Searches one segment by rounds of <see cref="PairAscent"/>, since the gain has many local maxima. Each round keeps the best
/// pair so far in one lane, starts three lanes from perturbed copies of good pairs, and starts the others at random. The
/// constants, and the choice of a lane for each start, are empirical.
/// </summary>
internal static class MultiStart
{
    /// <summary>The iterations in which an ascent comes close to its local maximum.</summary>
    public const int IterationsPerAscent = 80;

    /// <summary>A small network could afford more rounds than this, but they would seldom find anything new.</summary>
    private const int MostRounds = 64;

    /// <summary>The search ends after this much work without progress, in units of <see cref="LaneNetwork.StepCost"/>.</summary>
    private const long MostIdleWork = 60_000_000;

    /// <summary>Even a large network gets this many rounds without progress, if the work allows them.</summary>
    private const int LeastIdleRounds = 3;

    /// <summary>A round has made progress if it raises the gain by this factor.</summary>
    private const double LeastProgress = 1.001;

    // Random sampling only supplies one start, so it gets one forward pass for so many iterations, up to a limit.
    private const int IterationsPerSampling = 16;
    private const int MostSamplings = 32;

    // A copy's centre moves by up to so many length scales: far enough for another local maximum, or only to one nearby.
    private const double LargeJitter = 1.5;
    private const double MediumJitter = 0.7;
    private const double SmallJitter = 0.25;

    /// <summary>Returns the pairs of the last round, but with the best pair of all rounds in the first place.</summary>
    /// <param name="segment">Where to search.</param>
    /// <param name="steps">The most steps of the network to take, each forward and backward.</param>
    /// <param name="start">A good pair from a segment of any length, if one is known.</param>
    public static CandidatePair[] Search(FreeSegment segment, long steps, CandidatePair? start)
    {
        // An ascent's first iteration only measures its starts, so it takes two to measure a pair that has moved.
        long iterations = Math.Max(2, steps / segment.Length);
        int rounds = (int)Math.Clamp(iterations / IterationsPerAscent, 1, MostRounds);

        // The rounds share all iterations, which gives each less than two usual ascents. So the limit here only applies where
        // MostRounds has cut their number.
        int iterationsPerRound = (int)Math.Min(iterations / rounds, 2 * IterationsPerAscent);
        long workPerRound = segment.Space.Evaluator.StepCost * segment.Length * IterationsPerAscent;
        long mostIdleRounds = Math.Max(LeastIdleRounds, MostIdleWork / workPerRound);

        var ascent = new PairAscent(segment);
        PrepareFirstRound(ascent, segment, iterations, start);
        var found = ascent.Ascend(iterationsPerRound);
        int lastProgress = 0;
        for (int round = 1; round < rounds; round++)
        {
            if (round > lastProgress + mostIdleRounds || segment.Space.Deadline.HasPassed)
            {
                break;
            }

            var best = found[0];
            PrepareLaterRound(ascent, best, secondBest: found[1]);
            found = ascent.Ascend(iterationsPerRound);
            if (found[0].Gain > LeastProgress * best.Gain)
            {
                lastProgress = round;
            }

            if (best.Gain > found[0].Gain)
            {
                found[0] = best;
            }
        }

        return found;
    }

    private static void PrepareFirstRound(PairAscent ascent, FreeSegment segment, long iterations, CandidatePair? start)
    {
        ascent.Randomize();
        long samples = LanePair.Pairs * Math.Min(iterations / IterationsPerSampling, MostSamplings);
        if (RandomExploration.Sample(segment, samples) is { } sample)
        {
            ascent.StartFrom(lane: 4, sample, jitter: 0);
        }

        if (start is not null)
        {
            // It is not known which steps of the known pair matter, so it is resized in its middle, at its start and at its end.
            ascent.StartFrom(PairAscent.CautiousLane, start.ResizedTo(segment, place: 0.5), jitter: 0);
            ascent.StartFrom(lane: 0, start.ResizedTo(segment, place: 0), jitter: 0);
            ascent.StartFrom(lane: 2, start.ResizedTo(segment, place: 1), jitter: 0);
        }
    }

    private static void PrepareLaterRound(PairAscent ascent, CandidatePair best, CandidatePair secondBest)
    {
        ascent.Randomize();
        ascent.StartFrom(PairAscent.CautiousLane, best, jitter: 0);
        ascent.StartFrom(lane: 6, best, LargeJitter);
        ascent.StartFrom(lane: 5, best, MediumJitter);
        ascent.StartFrom(lane: 2, secondBest, SmallJitter);
    }
}
