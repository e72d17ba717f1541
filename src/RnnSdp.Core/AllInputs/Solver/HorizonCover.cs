using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Solves LMIs for the horizons whose bounds are still above the goal, the worst first. One LMI can serve a whole group of
/// horizons, but must then use the hull of their slopes. So a group that cannot meet the goal is narrowed, and tried again.
/// </summary>
/// <remarks>
/// The hull is the smallest interval that holds a term's slopes at every step that the LMI's step may stand for (see
/// <see cref="UnrolledLmi.FromEnd"/>). The goal is <see cref="DualityGap.Goal"/>.
/// </remarks>
internal sealed class HorizonCover(UnrolledLmi lmi, DualityGap gap, LmiSolver solver, SolverOptions options, TimeBudget time)
{
    private readonly int? horizon = lmi.Problem.Horizon;

    /// <summary>The steps that may still be solved. It keeps the work linear even if every LMI serves only one horizon.</summary>
    private long stepAllowance = StepAllowance(lmi);

    /// <summary>The most horizons that the next LMI is tried for.</summary>
    private int widestGroup = AllInputsProblem.MaxHorizon;

    /// <summary>Covers the horizons, and returns why the whole problem has no bound, in case it has none.</summary>
    public StopReason Run()
    {
        // Where the longest horizon cannot have an LMI of its own, the invariant's bound is final, and the others need no better.
        bool isInvariantFinal = horizon is null
            || (!SweepPolicy.FitsInMemory(lmi.System, horizon.Value) && double.IsFinite(gap.UpperAt(horizon)));
        if (isInvariantFinal)
        {
            gap.RaiseGoal(gap.UpperAt(horizon));
        }

        return Cover(part: null);
    }

    private static long StepAllowance(UnrolledLmi lmi)
    {
        int allTime = lmi.IsPeak ? SolverTuning.PeakAllTimeAllowanceHorizon : SolverTuning.AllTimeAllowanceHorizon;
        return SolverTuning.BaseStepAllowance + (SolverTuning.StepAllowancePerHorizon * (lmi.Problem.Horizon ?? allTime));
    }

    /// <summary>Solves for the worst horizon above the goal, again and again. It returns what <see cref="Run"/> does.</summary>
    /// <param name="part">The horizons that one of two threads covers, or null for those of the whole problem.</param>
    private StopReason Cover(HorizonRange? part)
    {
        double workLimit = NextWorkLimit();
        while (true)
        {
            var aboveGoal = BoundsOf(part).FindAll(bound => bound.Upper > gap.Goal);

            // Among equal bounds the longest horizon is taken, since its LMI may serve the shorter ones too.
            var worst = aboveGoal.AsEnumerable().Reverse().MaxBy(bound => bound.Upper);

            // Either every horizon meets the goal, or the worst bound is that for all time, which no LMI of finite length
            // improves. The reason that is returned counts only if the problem has no bound.
            if (worst?.Last is not int last)
            {
                return StopReason.Stalled;
            }

            // A horizon with no bound at all is solved even when the time or the allowance has run out.
            if (double.IsFinite(worst.Upper) && MustStop())
            {
                return StopReason.Stalled;
            }

            if (!SweepPolicy.FitsInMemory(lmi.System, last))
            {
                return StopReason.TooLarge;
            }

            // Above twice LongLmi, even the shorter half of the horizons reaches up to long LMIs.
            bool hasManyLongLmis = gap.TookShortcut && last != horizon && last > 2 * SolverTuning.LongLmi;
            if (part is null && hasManyLongLmis)
            {
                CoverOnTwoThreads(last);

                // The work is split only once. Whatever is still above the goal is left to this thread.
                part = new HorizonRange(1, horizon);
                continue;
            }

            CoverGroup(Math.Max(aboveGoal[0].First, last + 1 - widestGroup), last);
            if (!double.IsFinite(gap.UpperAt(last)))
            {
                return solver.IsHopeless ? StopReason.Hopeless : StopReason.NoFiniteBound;
            }

            // The work limit is for the shorter horizons, so it starts afresh after the problem's own horizon.
            if (last == horizon)
            {
                workLimit = NextWorkLimit();
            }
            else if (solver.Work > workLimit)
            {
                gap.RaiseGoal(SolverTuning.PeakGoalFactor * gap.Goal);
                workLimit = NextWorkLimit();
            }
        }
    }

    private List<StepBound> BoundsOf(HorizonRange? part)
    {
        if (part is { } range)
        {
            return gap.UpperBounds.Between(range.First, range.Last);
        }

        return gap.UpperBounds.For(lmi.Problem);
    }

    /// <summary>The solver's work at which the goal is next raised. See <see cref="SolverTuning.PeakWorkLimit"/>.</summary>
    private double NextWorkLimit()
    {
        if (!lmi.IsPeak)
        {
            return double.PositiveInfinity;
        }

        return solver.Work + Math.Max(SolverTuning.PeakWorkLimit, 2 * solver.Work);
    }

    /// <summary>
    /// Covers the two halves of the horizons up to last at once. The shorter half takes about as much work as the longer.
    /// Neither sees the other's results until both are done, so the outcome does not depend on their timing.
    /// </summary>
    private void CoverOnTwoThreads(int last)
    {
        int middle = last / 2;
        widestGroup = last / SolverTuning.ShortcutGroupDivisor;

        var fork = gap.Fork();
        var otherSolver = new LmiSolver(lmi, fork, options with { Progress = null }, time);
        var other = new HorizonCover(lmi, fork, otherSolver, options, time)
        {
            widestGroup = middle / SolverTuning.ShortcutGroupDivisor,
        };

        var shorterHalf = Task.Run(() => other.Cover(new HorizonRange(1, middle)));
        try
        {
            Cover(new HorizonRange(middle + 1, last));
        }
        finally
        {
            // A timeout throws, and the second thread must not go on using the checker and the time budget after that. The same
            // token stops it. WaitAny does not throw the task's exception, which would hide that of this thread.
            Task.WaitAny(shorterHalf);
        }

        shorterHalf.GetAwaiter().GetResult();
        gap.Join(fork);
    }

    /// <summary>Brings the horizon last down to the goal, and with it as many from first on as their slopes allow.</summary>
    private void CoverGroup(int first, int last)
    {
        while (true)
        {
            stepAllowance -= last;
            var end = solver.Solve(new LmiTask(new HorizonRange(first, last), last));
            bool hasFinalBound = (end == TaskEnd.Done || MustStop()) && double.IsFinite(gap.UpperAt(last));
            bool narrowingCannotHelp = first == last || lmi.Schedule.IsConstant || end == TaskEnd.Hopeless;
            if (hasFinalBound || narrowingCannotHelp)
            {
                // This horizon's bound is final, even if it is above the goal. Raising the goal to it keeps Cover from picking
                // the same horizon again.
                gap.RaiseGoal(gap.UpperAt(last));
                SizeNextGroup(width: last + 1 - first, last);
                return;
            }

            // A long group below the problem's horizon has failed, so many more long LMIs would follow.
            if (options.TakesShortcuts && !lmi.IsPeak && last > SolverTuning.LongLmi && last != horizon)
            {
                gap.TakeShortcut();
            }

            first = NarrowedFirst(first, last);
        }
    }

    /// <summary>Where a failed try is costly, the next group is at most a little wider than the one that just ended.</summary>
    private void SizeNextGroup(int width, int last)
    {
        bool isLong = last > SolverTuning.LongLmi;
        if (gap.TookShortcut)
        {
            double growth = isLong ? SolverTuning.LongGroupGrowth : SolverTuning.GroupGrowth;
            widestGroup = (int)(width * growth) + 1;
        }
        else if ((lmi.IsPeak || isLong) && !lmi.Schedule.IsConstant)
        {
            widestGroup = SolverTuning.GroupGrowth * width;
        }
    }

    /// <summary>The first horizon of the narrower group to try next. As a rule, the group is halved.</summary>
    private int NarrowedFirst(int first, int last)
    {
        // Under a shortcut, a group that was sized after the one before it is rarely much too wide.
        int span = last - first;
        bool isNearlyNarrowEnough = gap.TookShortcut && span < widestGroup && span < last / SolverTuning.GentleNarrowingDivisor;
        if (isNearlyNarrowEnough)
        {
            return first + 1 + (span / SolverTuning.GentleNarrowingDivisor);
        }

        return (first + last + 1) / 2;
    }

    private bool MustStop() => time.HasPassed() || stepAllowance < 0;
}
