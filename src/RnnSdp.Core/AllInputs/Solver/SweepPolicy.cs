using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// How long one ascent goes on between two checks, when it gets more dimensions, and when it settles for less. Everything
/// here counts work, never the clock, so that each run takes the same path.
/// </summary>
internal sealed class SweepPolicy(IncrementalSystem wiring, StageMatrix[] stages, int length)
{
    /// <summary>The sweeps that give a first estimate, and between two tunings of the margins while these settle.</summary>
    public const int Stride = 8;

    public const int FirstCheck = 4 * Stride;

    /// <summary>No threshold is this high. Such a chain converges slowly, and gets only <see cref="UselessWork"/>.</summary>
    public const double UselessGain = 1e6;

    private const double UselessWork = 3e9;
    private const int EarliestWidening = 120, LatestWidening = 300, LargestRank = 64;

    /// <summary>The sweeps after which the slack grows, for an ascent that still moves and for one that does not.</summary>
    private const int Patience = 5000, StuckPatience = 1000;

    /// <summary>The most numbers in each of the dual's large arrays: 256 MB.</summary>
    private const long MaxEntries = 1 << 25;

    private readonly double sweepWork = SweepWork(wiring, stages);

    private double lastGain;
    private int widenedAt;

    /// <summary>The factor by which the slack has grown, so that some bound comes out.</summary>
    public double Leniency { get; private set; } = 1;

    /// <summary>About what raising unready multipliers until they hold takes, with the checks before and after.</summary>
    public double SecondsToSalvage => 6 * length * (CheckWork(wiring) + 1e6) / 2e10;

    /// <summary>About the multiplications of one sweep, for each step and dimension.</summary>
    public static double SweepWork(IncrementalSystem wiring, StageMatrix[] stages) =>
        stages.Sum(stage => stage.Work) + (100.0 * wiring.MultiplierCount) + 500;

    /// <summary>About the multiplications that checking one step takes.</summary>
    public static double CheckWork(IncrementalSystem wiring) => wiring.Widths.Sum(width => Math.Pow(width + 16, 3));

    /// <summary>Whether a step is so slow to check that a proof's length counts for more than its last percent.</summary>
    public static bool IsWide(IncrementalSystem wiring) => CheckWork(wiring) > 2e8;

    public static bool Fits(IncrementalSystem wiring, int length, int rank = Matrix.Tile) =>
        (long)length * rank * (8 + wiring.MultiplierCount + wiring.InputSize + wiring.OutputSize) <= MaxEntries;

    /// <summary>The sweeps up to the next check. Rounds grow, and none is much cheaper than the check that ends it.</summary>
    /// <param name="ascent">The ascent.</param>
    /// <param name="hasRoom">Whether the slack is so large that the first check is likely to hold.</param>
    public int NextRound(DualAscent ascent, bool hasRoom)
    {
        int worthACheck = (int)Math.Clamp(CheckWork(wiring) / (ascent.Rank * sweepWork), Stride, 100);
        return ascent.Sweeps < FirstCheck - (hasRoom ? 0 : Stride) ? Stride : Math.Clamp(ascent.Sweeps / 3, worthACheck, 300);
    }

    /// <summary>After a round that has not closed the gap, which is <paramref name="gap"/> wide.</summary>
    public void Adapt(DualAscent ascent, double gap)
    {
        double progress = Math.Abs(ascent.Gain - lastGain) / gap;
        lastGain = ascent.Gain;

        // With too few dimensions the ascent comes to rest at a point whose multipliers never hold.
        int sweeps = ascent.Sweeps - widenedAt;
        bool wantsRank = sweeps >= LatestWidening * ascent.Rank / Matrix.Tile || (sweeps >= EarliestWidening && progress < 0.2);
        if (wantsRank && ascent.Rank < Math.Min(LargestRank, wiring.Widths.Max() / 2) && Fits(wiring, length, 2 * ascent.Rank))
        {
            ascent.DoubleRank();
            widenedAt = ascent.Sweeps;
        }

        bool isUseless = ascent.Gain > UselessGain;
        double patience = isUseless ? Math.Clamp(UselessWork / (ascent.Rank * sweepWork * length), FirstCheck, StuckPatience)
            : progress < 1e-5 ? StuckPatience
            : Patience;
        Leniency *= ascent.Sweeps > patience || Leniency > 1 ? (isUseless ? 10 : 4) : 1;
    }
}
