using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>A first look at one horizon.</summary>
/// <param name="Gain">Roughly the optimum of the horizon's SDP.</param>
/// <param name="Memory">How much the output still depends on the start of the run, relative to the gain.</param>
internal readonly record struct GainEstimate(double Gain, double Memory);

/// <summary>
/// Solves the semidefinite program (SDP) of one unrolled LMI by the Burer–Monteiro method. The primal problem asks for the
/// multipliers that prove the least bound. The solver ascends the dual problem in low-rank form, recovers the multipliers from
/// the dual point, and has them checked, until the duality gap is small enough. <see cref="Solve"/> is the main loop.
/// </summary>
internal sealed class LmiSolver(UnrolledLmi lmi, DualityGap gap, SolverOptions options, TimeBudget time)
{
    /// <summary>The rank is a multiple of the doubles in the widest vector, so a lower one would save nothing.</summary>
    private const int LowestRank = Matrix.Tile;

    private readonly StageMatrix[] stages = StageMatrix.Of(lmi.System);
    /// <summary>
    /// The estimated gain of the horizon 1, which sets a scale for <see cref="TargetGain"/>. Infinite until it is estimated.
    /// </summary>
    private double firstStepGain = double.PositiveInfinity;

    /// <summary>The highest rank that an LMI has needed so far. The LMIs of one network need about the same.</summary>
    private int neededRank = LowestRank;

    /// <summary>About the multiplications of all sweeps so far.</summary>
    public double Work { get; private set; }

    /// <summary>Whether a shortcut is to end the work, since any bound would be of no use and is slow to prove.</summary>
    public bool IsHopeless
    {
        get
        {
            bool isUseless = gap.Lower > Math.Max(SolverTuning.UselessGain, options.Threshold);
            if (!options.TakesShortcuts || !isUseless)
            {
                return false;
            }

            // For all time, the horizon is null and the comparison is false, so such a problem is never hopeless.
            bool isSlowToCheck = SweepPolicy.CheckWork(lmi.System) * lmi.Problem.Horizon > SolverTuning.SlowCheckWork;
            return isSlowToCheck && gap.HasCrudeBound();
        }
    }

    /// <summary>Solves one LMI, and enters its dual values and its proofs in the duality gap.</summary>
    public TaskEnd Solve(LmiTask task)
    {
        var invariantFinder = task.NeedsInvariant ? InvariantFinderFor(task) : null;
        var path = invariantFinder?.SlopePath ?? SlopePath.Ending(lmi, task.Horizons, task.Length);

        // The path's slopes hold for many horizons. Only those of a single one bound the problem's optimum from below.
        int dualHorizon = DualHorizon(task);
        var singleHorizonPath = SlopePath.Ending(lmi, HorizonRange.Only(dualHorizon), task.Length);

        int rank = SweepPolicy.FitsInMemory(lmi.System, task.Length, neededRank) ? neededRank : LowestRank;
        var ascent = new DualAscent(lmi.System, stages, path, rank);
        var policy = new SweepPolicy(lmi.System, stages, task.Length);

        // The primal value is the best bound that the checker has accepted for this task. The slack is the relative duality
        // gap at which the task is done, and is first set in step 3. A task with an invariant has no primal value: its finder
        // submits the proofs, and says when it is done.
        double primalValue = double.PositiveInfinity;
        double slack = 0;
        while (true)
        {
            // 1. Ascend the dual for a round of sweeps.
            int sweeps = policy.SweepsInNextRound(ascent, slack);
            if (!TryAscend(ascent, sweeps, SecondsToReserve(task, policy)))
            {
                return TaskEnd.Overflow;
            }

            // 2. Evaluate the dual objective. By weak duality, no multipliers prove less than it.
            double dualValue = ascent.GainOn(path);
            double target = TargetGain(dualValue);
            gap.RaiseLower(dualHorizon, ascent.GainOn(singleHorizonPath));
            if (!task.IsRough && IsHopeless)
            {
                return TaskEnd.Hopeless;
            }

            options.Progress?.Invoke(new HorizonProgress(task.Horizons.Last ?? task.Length, (primalValue / target) - 1));

            // 3. Give up early if the dual shows that this LMI cannot meet the goal.
            bool slackIsExhausted = slack == SolverTuning.LargestSlack && policy.SlackFactor > SolverTuning.LargestSlackFactor;
            bool isLastRound = time.HasPassed(SecondsToReserve(task, policy)) || slackIsExhausted;
            slack = Slack(task, target, policy);
            if (!isLastRound && IsFutile(task, ascent, dualValue))
            {
                return TaskEnd.Futile;
            }

            // 4. Recover the primal multipliers, and have the checker test their feasibility. Stop if the gap is closed.
            if (isLastRound || IsWorthChecking(ascent, target, slack))
            {
                var draft = DraftProofs.Of(lmi, task.Horizons, ascent, target, slack);
                bool isInvariantFinished = false;
                if (invariantFinder is not null)
                {
                    isInvariantFinished = invariantFinder.TryFinish(draft, slack, gap);
                }
                else
                {
                    bool mayRepair = isLastRound && !double.IsFinite(primalValue);
                    primalValue = Math.Min(primalValue, Submit(draft, dualValue, mayRepair));
                }

                bool isGapClosed = primalValue <= target * (1 + slack);
                if (isGapClosed || isInvariantFinished || isLastRound)
                {
                    return TaskEnd.Done;
                }
            }

            // 5. If progress is slow, increase the rank, or in the end the slack.
            policy.Adapt(ascent, allowedGap: slack * target);
            neededRank = Math.Max(neededRank, ascent.Rank);

            // 6. Retune the margins that make the recovered multipliers strictly feasible.
            bool mayInflateMore = ascent.Sweeps < SolverTuning.SweepsBeforeFirstCheck || policy.SlackFactor > 1;
            double nextSlack = Slack(task, target, policy);
            ascent.Margins.Tune(nextSlack, mayInflateMore, target, ascent.Arguments.Lengths, ascent.Adjoints.Lengths);
        }
    }

    /// <summary>Runs a few sweeps for one horizon, and enters the dual value in the duality gap. Null on overflow.</summary>
    public GainEstimate? Estimate(int horizon)
    {
        var path = SlopePath.Ending(lmi, HorizonRange.Only(horizon), horizon);
        var ascent = new DualAscent(lmi.System, stages, path, LowestRank);
        if (!TryAscend(ascent, SolverTuning.EstimateSweeps, secondsToReserve: 0))
        {
            return null;
        }

        gap.RaiseLower(horizon, ascent.GainOn(path));
        if (horizon == 1)
        {
            firstStepGain = ascent.Gain;
        }

        return new GainEstimate(ascent.Gain, Memory(ascent));
    }

    /// <summary>A check is costly, so it waits until the gain with margins is well within the slack.</summary>
    private static bool IsWorthChecking(DualAscent ascent, double target, double slack) =>
        ascent.Sweeps >= SolverTuning.SweepsBeforeFirstCheck
        && ascent.Gain <= target * (1 + (SolverTuning.SlackUsedAtCheck * slack));

    /// <summary>The factor of successive over-relaxation for the sweep that follows this many.</summary>
    private static double Relaxation(int sweeps)
    {
        double relaxation = 2 / (1 + (SolverTuning.RelaxationDelay / (sweeps + 1)));
        return Math.Clamp(relaxation, 1, SolverTuning.LargestRelaxation);
    }

    private IInvariantFinder InvariantFinderFor(LmiTask task) =>
        lmi.IsPeak ? new PeakInvariantFinder(lmi, task, time.Token) : new EnergyInvariantFinder(lmi, task, time.Token);

    /// <summary>The horizon whose optimum a task's dual values bound from below.</summary>
    private int DualHorizon(LmiTask task)
    {
        // In a sequence every step counts, so the path is read as a whole run of its own length. With one output, it is read as
        // the end of the task's longest run, and MaxHorizon stands for all time.
        if (task.NeedsInvariant && lmi.Problem.Gain == Gain.Sequence)
        {
            return task.Length;
        }

        return task.Horizons.Last ?? AllInputsProblem.MaxHorizon;
    }

    /// <summary>Runs the sweeps, or fewer if the time is up. Returns false if the gain overflows.</summary>
    private bool TryAscend(DualAscent ascent, int sweeps, double secondsToReserve)
    {
        double sweepWork = SweepPolicy.SweepWork(lmi.System, stages);
        for (int i = 0; i < sweeps; i++)
        {
            // The first few sweeps always run, since there are no multipliers without them.
            if (ascent.Sweeps >= SolverTuning.ShortRoundSweeps && time.HasPassed(secondsToReserve))
            {
                break;
            }

            time.Token.ThrowIfCancellationRequested();
            ascent.Sweep(Relaxation(ascent.Sweeps));
            Work += sweepWork * ascent.Rank * ascent.SlopePath.Length;

            // A gain of NaN fails this comparison too.
            bool isInRange = ascent.Gain < SolverTuning.LargestGain;
            if (!isInRange)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// The seconds before the time limit at which the ascent should stop. While the task's horizon has no bound at all, time is
    /// set aside for <see cref="FeasibilityRepair"/> to repair whatever multipliers there are.
    /// </summary>
    private double SecondsToReserve(LmiTask task, SweepPolicy policy) =>
        double.IsFinite(gap.UpperAt(task.Horizons.Last)) ? 0 : policy.SecondsToRepair;

    /// <summary>
    /// The gain that the slack is relative to. It is the dual value, unless that is far below both the goal and the gain of the
    /// first step. Such an LMI need not come anywhere near its own optimum.
    /// </summary>
    private double TargetGain(double dualValue)
    {
        double relevantGain = Math.Min(gap.Goal, Math.Max(firstStepGain, SolverTuning.NegligibleGain));
        return Math.Max(dualValue, SolverTuning.SmallestTargetShare * relevantGain);
    }

    /// <summary>How far above its target an LMI may end, relatively. One that is not the worst has room up to the goal.</summary>
    private double Slack(LmiTask task, double target, SweepPolicy policy)
    {
        double slack;
        if (task.IsRough)
        {
            slack = Math.Max(SolverTuning.RoughSlack, options.Tolerance);
        }
        else
        {
            double roomBelowGoal = (gap.Goal / target) - 1;
            double least = options.Tolerance * SolverTuning.ToleranceShare;
            double most = Math.Max(MostSlackBelowGoal(target), options.Tolerance);
            slack = Math.Clamp(roomBelowGoal, least, most);
        }

        return Math.Min(SolverTuning.LargestSlack, policy.SlackFactor * slack);
    }

    private double MostSlackBelowGoal(double target)
    {
        if (target > SolverTuning.UselessGain)
        {
            return SolverTuning.UselessSlack;
        }

        return SweepPolicy.IsWide(lmi.System) ? SolverTuning.WideSlack : SolverTuning.RoughSlack;
    }

    /// <summary>Whether the task cannot meet the goal, however many sweeps it gets. A rough task has no goal to meet.</summary>
    private bool IsFutile(LmiTask task, DualAscent ascent, double dualValue)
    {
        if (task.IsRough)
        {
            return false;
        }

        // An invariant for a single output needs an LMI so long that the output has forgotten its start.
        if (task.NeedsInvariant)
        {
            bool canJudgeMemory = lmi.Problem.Gain != Gain.Sequence && ascent.Sweeps >= SolverTuning.SweepsBeforeFirstCheck;
            return canJudgeMemory && Memory(ascent) > SolverTuning.InvariantMemory;
        }

        // A group of horizons uses the hull of their slopes, which must still leave some slack below the goal.
        bool usesHullOfSlopes = task.Horizons.First < task.Length && !lmi.Schedule.IsConstant;
        double leastSlack = gap.TookShortcut ? SolverTuning.LeastShortcutSlack : options.Tolerance * SolverTuning.ToleranceShare;
        return usesHullOfSlopes && dualValue * (1 + leastSlack) > gap.Goal;
    }

    /// <summary>
    /// How much the output still depends on the start of the path. Under Peak every step adds to the gain, so it is the part of
    /// the gain that comes from the first half of the steps and from the initial state. That part is taken of the problem's best
    /// dual value, where this is larger than the path's own gain.
    /// </summary>
    private double Memory(DualAscent ascent)
    {
        if (!lmi.IsPeak)
        {
            return ascent.Memory;
        }

        double[] inputParts = ascent.Disturbance.SeparateTargetLengths();
        double earlyPart = inputParts.Take(inputParts.Length / 2).Sum() + ascent.Disturbance.TargetLength;
        return earlyPart / Math.Max(ascent.Gain, gap.Lower);
    }

    /// <summary>Has a draft checked, and returns its bound: infinite if it does not hold and is not repaired.</summary>
    private double Submit(LmiProof draft, double dualValue, bool mayRepair)
    {
        // Where no disturbance affects the output, the bound is exactly zero.
        if (dualValue == 0 && gap.Submit(DraftProofs.WithoutInputWeights(lmi, draft)) == 0)
        {
            return 0;
        }

        double upper = gap.Submit(draft);
        if (double.IsFinite(upper) || !mayRepair)
        {
            return upper;
        }

        var repaired = FeasibilityRepair.Repair(lmi, draft, time.Token);
        return repaired is null ? upper : gap.Submit(repaired);
    }
}
