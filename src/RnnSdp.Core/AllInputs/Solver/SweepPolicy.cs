using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Decides how long one ascent goes on between two checks, when its rank is increased, and when it is allowed more slack.
/// Everything here counts work, never the clock, so that each run takes the same path.
/// </summary>
/// <param name="system">The step that repeats.</param>
/// <param name="stages">The matrices of that step.</param>
/// <param name="length">The number of steps in the LMI.</param>
internal sealed class SweepPolicy(IncrementalSystem system, StageMatrix[] stages, int length)
{
    /// <summary>Each step counts as this many more rows, so that the length is limited even if a step has few signals.</summary>
    private const int OverheadRows = 8;

    private readonly double sweepWork = SweepWork(system, stages);

    private double previousGain;
    private int sweepsAtRankIncrease;

    /// <summary>The factor by which the slack has been raised, so that an ascent which does not converge still ends.</summary>
    public double SlackFactor { get; private set; } = 1;

    /// <summary>About the time that <see cref="FeasibilityRepair"/> takes, with the checks before and after it.</summary>
    public double SecondsToRepair
    {
        get
        {
            double workPerStep = CheckWork(system) + SolverTuning.RepairStepOverhead;
            return SolverTuning.ChecksPerRepair * length * workPerStep / SolverTuning.WorkPerSecond;
        }
    }

    /// <summary>About the multiplications of one sweep, for each step and each dimension of the rank.</summary>
    public static double SweepWork(IncrementalSystem system, StageMatrix[] stages) =>
        stages.Sum(stage => stage.Work)
        + (SolverTuning.SweepWorkPerTerm * system.MultiplierCount)
        + SolverTuning.SweepWorkPerStep;

    /// <summary>About the multiplications that checking one step takes.</summary>
    public static double CheckWork(IncrementalSystem system) =>
        system.Widths.Sum(width => Math.Pow(width + SolverTuning.CheckWidthOverhead, 3));

    /// <summary>Whether a step is so slow to check that a short proof matters more than the last percent of the bound.</summary>
    public static bool IsWide(IncrementalSystem system) => CheckWork(system) > SolverTuning.WideCheckWork;

    /// <summary>Whether the dual point of an LMI with this many steps is small enough.</summary>
    public static bool FitsInMemory(IncrementalSystem system, int length, int rank = Matrix.Tile)
    {
        int rowsPerStep = OverheadRows + system.MultiplierCount + system.InputSize + system.OutputSize;
        return (long)length * rank * rowsPerStep <= SolverTuning.MaxDualEntries;
    }

    /// <summary>The sweeps up to the next check. Rounds grow, and none is much cheaper than the check that ends it.</summary>
    public int SweepsInNextRound(DualAscent ascent, double slack)
    {
        // Short rounds come first, so that the margins are tuned often. As a rule, the round before the first check is a full
        // one. But with a wide network's large slack, that check is likely to hold after a short one.
        bool mayCheckEarly = slack > SolverTuning.RoughSlack && IsWide(system);
        int sweepsInShortRounds = SolverTuning.SweepsBeforeFirstCheck;
        if (!mayCheckEarly)
        {
            sweepsInShortRounds -= SolverTuning.ShortRoundSweeps;
        }

        if (ascent.Sweeps < sweepsInShortRounds)
        {
            return SolverTuning.ShortRoundSweeps;
        }

        double sweepsPerCheck = CheckWork(system) / (ascent.Rank * sweepWork);
        int fewest = (int)Math.Clamp(sweepsPerCheck, SolverTuning.ShortRoundSweeps, SolverTuning.MostSweepsPerCheckCost);
        return Math.Clamp(ascent.Sweeps / SolverTuning.RoundGrowthDivisor, fewest, SolverTuning.LongestRoundSweeps);
    }

    /// <summary>Reacts to a round that has not brought the duality gap down to <paramref name="allowedGap"/>.</summary>
    public void Adapt(DualAscent ascent, double allowedGap)
    {
        double progress = Math.Abs(ascent.Gain - previousGain) / allowedGap;
        previousGain = ascent.Gain;
        if (NeedsHigherRank(ascent, progress) && CanDoubleRank(ascent))
        {
            ascent.DoubleRank();
            sweepsAtRankIncrease = ascent.Sweeps;
        }

        // Once the slack has started to grow, it grows in every round.
        bool isUseless = ascent.Gain > SolverTuning.UselessGain;
        if (SlackFactor > 1 || ascent.Sweeps > SweepLimit(ascent, isUseless, progress))
        {
            SlackFactor *= isUseless ? SolverTuning.UselessSlackGrowth : SolverTuning.SlackGrowth;
        }
    }

    /// <summary>
    /// Whether the ascent has slowed down at this rank, or has been at it for long. With too low a rank, it converges to a local
    /// optimum whose multipliers never hold. The progress is the last round's change of the gain, over the allowed gap.
    /// </summary>
    private bool NeedsHigherRank(DualAscent ascent, double progress)
    {
        int sweepsAtThisRank = ascent.Sweeps - sweepsAtRankIncrease;
        bool isOverdue = sweepsAtThisRank >= SolverTuning.LatestRankIncrease * ascent.Rank / Matrix.Tile;
        bool hasSlowedDown = sweepsAtThisRank >= SolverTuning.EarliestRankIncrease && progress < SolverTuning.SlowProgress;
        return isOverdue || hasSlowedDown;
    }

    /// <summary>
    /// The doubled rank must stay below the width of the widest stage. A rank above that would add nothing, since no block of the
    /// LMI is larger.
    /// </summary>
    private bool CanDoubleRank(DualAscent ascent) =>
        ascent.Rank < Math.Min(SolverTuning.LargestRank, system.Widths.Max() / 2)
        && FitsInMemory(system, length, 2 * ascent.Rank);

    /// <summary>The sweeps after which the slack starts to grow.</summary>
    private double SweepLimit(DualAscent ascent, bool isUseless, double progress)
    {
        if (isUseless)
        {
            double affordable = SolverTuning.UselessWorkLimit / (ascent.Rank * sweepWork * length);
            return Math.Clamp(affordable, SolverTuning.SweepsBeforeFirstCheck, SolverTuning.StalledSweepLimit);
        }

        return progress < SolverTuning.StalledProgress ? SolverTuning.StalledSweepLimit : SolverTuning.SweepLimit;
    }
}
