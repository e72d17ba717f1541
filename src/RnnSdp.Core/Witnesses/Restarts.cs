namespace RnnSdp.Core.Witnesses;

/// <summary>Climbs in rounds. Each keeps the best pair so far, shakes up copies of it, and starts other lanes afresh.</summary>
internal static class Restarts
{
    /// <summary>The iterations in which a climb comes close to its summit.</summary>
    public const int ClimbLength = 80;

    private const int MostRounds = 64;

    /// <summary>The work, in <see cref="LaneNetwork.StepCost"/>, after which rounds that find nothing better stop.</summary>
    private const long Patience = 60_000_000;

    /// <summary>Returns the pairs of the last round, the best of all rounds first.</summary>
    /// <param name="window">Where to search.</param>
    /// <param name="steps">The most steps to take, there and back.</param>
    /// <param name="start">A good pair from a window of any length.</param>
    public static Candidate[] Explore(Window window, long steps, Candidate? start)
    {
        long iterations = Math.Max(2, steps / window.Length);
        int rounds = (int)Math.Clamp(iterations / ClimbLength, 1, MostRounds);
        int climb = (int)Math.Min(iterations / rounds, 2 * ClimbLength);
        long idleRounds = Math.Max(3, Patience / (window.Space.Lanes.StepCost * window.Length * ClimbLength));

        var ascent = new Ascent(window);
        ascent.Scatter();
        if (RandomExploration.Sample(window, LanePair.Pairs * Math.Min(iterations / 16, 32)) is { } sample)
        {
            ascent.Place(4, sample, jitter: 0);
        }

        if (start is not null)
        {
            ascent.Place(Ascent.CarefulLane, start.MovedTo(window, place: 0.5), jitter: 0);
            ascent.Place(0, start.MovedTo(window, place: 0), jitter: 0);
            ascent.Place(2, start.MovedTo(window, place: 1), jitter: 0);
        }

        var found = ascent.Climb(climb);
        for (int round = 1, lastRise = 0; round < rounds && round <= lastRise + idleRounds; round++)
        {
            if (window.Space.Deadline.HasPassed)
            {
                break;
            }

            var best = found[0];
            ascent.Scatter();
            ascent.Place(Ascent.CarefulLane, best, jitter: 0);
            ascent.Place(6, best, jitter: 1.5);
            ascent.Place(5, best, jitter: 0.7);
            ascent.Place(2, found[1], jitter: 0.25);
            found = ascent.Climb(climb);
            lastRise = found[0].Gain > 1.001 * best.Gain ? round : lastRise;
            found[0] = best.Gain > found[0].Gain ? best : found[0];
        }

        return found;
    }
}
