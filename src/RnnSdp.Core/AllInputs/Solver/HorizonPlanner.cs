using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Chooses the unrolled LMIs that together cover a problem's horizons. Only the worst horizon needs its optimum. The distant
/// ones are covered by an invariant storage function, and <see cref="HorizonCover"/> sees to those that remain.
/// </summary>
/// <remarks>
/// The "curve" is the bound as a function of the horizon, which reports show (<see cref="AllInputsOutcome.Curve"/>). An
/// "estimate" is the gain after a few sweeps, and proves nothing.
/// </remarks>
internal sealed class HorizonPlanner(UnrolledLmi lmi, DualityGap gap, SolverOptions options, TimeBudget time)
{
    private readonly LmiSolver solver = new(lmi, gap, options, time);
    private readonly int? horizon = lmi.Problem.Horizon;
    private readonly Gain gain = lmi.Problem.Gain;

    /// <summary>The longest horizon whose gain has been estimated.</summary>
    private int longestEstimated;

    private bool IsWide => SweepPolicy.IsWide(lmi.System);

    private bool IsSmall => SweepPolicy.CheckWork(lmi.System) < SolverTuning.SmallCheckWork;

    private int LongestInvariantHorizon =>
        lmi.IsPeak && IsSmall ? SolverTuning.LongestPeakInvariantHorizon : SolverTuning.LongestInvariantHorizon;

    /// <summary>Solves the problem, and returns why it has no bound, in case it has none.</summary>
    public StopReason Run()
    {
        bool overflows = EstimateAndSeekInvariant() == EstimatesEnd.Overflow;
        if (solver.IsHopeless && !overflows)
        {
            return StopReason.Hopeless;
        }

        bool lacksInvariant = horizon is null && !double.IsFinite(gap.UpperAt(null));
        var failure = StopReason.NoFiniteBound;
        if (!overflows && !lacksInvariant)
        {
            failure = CoverHorizons();
        }
        else if (!double.IsFinite(gap.Upper))
        {
            // Without a bound, the curve still shows the user how the gain grows.
            SolveCurve(longestEstimated);
        }

        return horizon is null ? StopReason.NoBoundForAllTime : failure;
    }

    private StopReason CoverHorizons()
    {
        // The worst step needs a bound for every horizon, so there the curve's rough bounds are a useful start.
        if (gain == Gain.WorstStep)
        {
            // The problem's own horizon is left to HorizonCover. For all time, the horizon is null and the comparison is false.
            SolveCurve(horizon <= SolverTuning.FullCurveHorizon ? horizon.Value - 1 : longestEstimated);
        }

        var failure = new HorizonCover(lmi, gap, solver, options, time).Run();

        // The other gains need a curve only if there is no bound, to show the user how the gain grows. It goes as far as the
        // estimates do, which is half the horizon. For all time, this line is reached only with an invariant, so there is no
        // growth to show.
        if (gain != Gain.WorstStep && !double.IsFinite(gap.Upper))
        {
            SolveCurve((horizon ?? 0) / 2);
        }

        return failure;
    }

    /// <summary>
    /// Estimates the gain at the horizons 1, 2, 4 and so on. That gives dual values, shows from which length an invariant can be
    /// found, and shows early whether the gain grows without limit.
    /// </summary>
    private EstimatesEnd EstimateAndSeekInvariant()
    {
        int longest = LongestHorizonToEstimate();
        double previousGain = double.PositiveInfinity;
        double previousRate = 0;
        for (int length = 1; length <= longest; length *= 2)
        {
            // An estimate leads to an LMI of twice its length, so that one must fit.
            if (!SweepPolicy.FitsInMemory(lmi.System, 2 * length) || time.HasPassed())
            {
                break;
            }

            if (solver.Estimate(length) is not { } estimate)
            {
                return EstimatesEnd.Overflow;
            }

            longestEstimated = length;
            if (SeekInvariant(length, estimate, previousGain))
            {
                break;
            }

            // A delay also makes the gain jump, so the gain must be useless as well before all time is given up.
            bool isUseless = estimate.Gain > SolverTuning.UselessGain;
            bool explodes = isUseless && estimate.Gain > SolverTuning.ExplosiveGrowth * previousGain;
            if (horizon is null && explodes && length >= SolverTuning.ShortestInvariantHorizon)
            {
                break;
            }

            // This is the growth of the gain's logarithm for each step, over the last length / 2 steps.
            double rate = 2 * Math.Log(estimate.Gain / previousGain) / length;
            if (length >= SolverTuning.ShortestGrowthHorizon)
            {
                // The rate is only an estimate, so it must lead to the square of the largest gain by the problem's horizon.
                // For all time, the horizon is null and the comparison is false.
                bool wouldOverflow = rate * horizon > 2 * Math.Log(SolverTuning.LargestGain);
                bool growsSteadily = isUseless && rate > SolverTuning.SteadyGrowthShare * previousRate;
                if (growsSteadily && wouldOverflow)
                {
                    return EstimatesEnd.Overflow;
                }

                if (solver.IsHopeless)
                {
                    return wouldOverflow ? EstimatesEnd.Overflow : EstimatesEnd.Finished;
                }
            }

            previousRate = rate;
            previousGain = estimate.Gain;
        }

        return EstimatesEnd.Finished;
    }

    /// <summary>
    /// Half the problem's horizon, since an estimate leads to an LMI of twice its length. It is 0 where the problem is solved
    /// directly, and a fixed limit for all time.
    /// </summary>
    private int LongestHorizonToEstimate()
    {
        if (horizon is not int steps)
        {
            return LongestInvariantHorizon;
        }

        bool isSolvedDirectly = gain != Gain.WorstStep && steps < SolverTuning.DirectHorizon;
        return isSolvedDirectly ? 0 : steps / 2;
    }

    /// <summary>
    /// Solves for an invariant with an LMI of twice this length, if the estimate promises one. Returns whether a longer LMI
    /// would be of no more use.
    /// </summary>
    private bool SeekInvariant(int length, GainEstimate estimate, double previousGain)
    {
        // A wide network gets one earlier try, since its long LMIs are slow to check (see SolverTuning.WideInvariantMemory).
        int shortest = IsWide ? SolverTuning.ShortestInvariantHorizon / 2 : SolverTuning.ShortestInvariantHorizon;
        bool wouldPay = horizon is null || horizon > SolverTuning.InvariantPayoff * length;
        if (length < shortest || length > LongestInvariantHorizon || !wouldPay)
        {
            return false;
        }

        if (HasReachedSteadyState(length, estimate, previousGain))
        {
            if (ShortcutPays(length, estimate))
            {
                gap.TakeShortcut();
            }

            return SolveInvariant(2 * length, isRough: false);
        }

        // Under Peak, the longest LMI that is possible is tried in any case, if the network forgets at all. The next
        // estimate would have twice this length, and its LMI four times.
        bool isLongestPossible = length == LongestInvariantHorizon || !SweepPolicy.FitsInMemory(lmi.System, 4 * length);
        if (lmi.IsPeak && estimate.Memory < SolverTuning.FadingMemory && isLongestPossible)
        {
            return SolveInvariant(2 * length, isRough: true);
        }

        return false;
    }

    /// <summary>
    /// Whether a horizon is long enough to yield an invariant: the gain of a sequence has levelled off, or a single output has
    /// forgotten the start of the run.
    /// </summary>
    private bool HasReachedSteadyState(int length, GainEstimate estimate, double previousGain)
    {
        if (gain == Gain.Sequence)
        {
            return estimate.Gain <= SolverTuning.LevelSequenceGrowth * previousGain;
        }

        bool isEarlyTry = IsWide && length < SolverTuning.ShortestInvariantHorizon;
        double allowedMemory = isEarlyTry ? SolverTuning.WideInvariantMemory : SolverTuning.InvariantMemory;

        // A gain of zero gives a memory of NaN, which counts as having forgotten.
        bool remembersStart = estimate.Memory > allowedMemory;
        return !remembersStart;
    }

    /// <summary>Whether many long horizons before the invariant are nearly the worst, and each needs slopes of its own.</summary>
    private bool ShortcutPays(int length, GainEstimate estimate)
    {
        bool needsManyLmis = gain == Gain.WorstStep && !lmi.IsPeak && !lmi.Schedule.IsConstant;
        bool isNearlyWorst = estimate.Gain > SolverTuning.NearlyWorstShare * gap.Lower;
        return options.TakesShortcuts && needsManyLmis && isNearlyWorst && 2 * length > SolverTuning.LongLmi;
    }

    /// <summary>
    /// Solves an LMI of this length for an invariant. Returns whether a longer LMI would be of no more use: the goal is met or,
    /// under Peak, the bound has hardly improved.
    /// </summary>
    private bool SolveInvariant(int length, bool isRough)
    {
        double before = gap.UpperAt(horizon);
        solver.Solve(new LmiTask(new HorizonRange(FirstHorizonOfInvariant(length), horizon), length, isRough));
        double after = gap.UpperAt(horizon);
        bool hasLevelledOff = lmi.IsPeak && after * (1 + (options.Tolerance / SolverTuning.InvariantGainDivisor)) > before;
        return after <= gap.Goal || hasLevelledOff;
    }

    /// <summary>The shortest horizon that an LMI of this length, with its invariant, is to stand for.</summary>
    private int FirstHorizonOfInvariant(int length)
    {
        // LastStep asks only about its own horizon.
        if (gain == Gain.LastStep)
        {
            return horizon ?? length;
        }

        // With constant slopes, the LMI serves the shorter horizons at no cost.
        return lmi.Schedule.IsConstant ? 1 : length;
    }

    /// <summary>Proves rough bounds for ever longer groups of horizons, until they level off or become useless.</summary>
    private void SolveCurve(int longest)
    {
        double workPerStep = SweepPolicy.CheckWork(lmi.System) + SolverTuning.CurveStepOverhead;
        int singleSteps = IsSmall ? SolverTuning.SmallNetworkCurveSteps : SolverTuning.LargeNetworkCurveSteps;
        double work = 0;
        int first = 1;
        int levelPoints = 0;
        while (levelPoints < SolverTuning.LevelCurvePoints)
        {
            int last = first <= singleSteps ? first : first + (first / SolverTuning.CurveSpacingDivisor);
            work += last * workPerStep;
            bool isTooLong = last > longest || (last > SolverTuning.LongLmi && !lmi.Schedule.IsConstant);
            if (isTooLong || work > SolverTuning.CurveWork || time.HasPassed())
            {
                return;
            }

            var end = solver.Solve(new LmiTask(new HorizonRange(first, last), last, IsRough: true));
            if (end == TaskEnd.Overflow || gap.UpperAt(last) > SolverTuning.UselessGain)
            {
                return;
            }

            // Slopes that hold for the whole group may be too wide to show its last horizon as it is.
            if (first < last && !lmi.Schedule.IsConstant && !gap.IsTight(last))
            {
                solver.Solve(new LmiTask(HorizonRange.Only(last), last, IsRough: true));
            }

            bool isLevel = first > singleSteps && RelativeChange(first - 1, last) < SolverTuning.LevelCurveChange;
            levelPoints = isLevel ? levelPoints + 1 : 0;
            first = last + 1;
        }
    }

    private double RelativeChange(int from, int to) => Math.Abs((gap.UpperAt(to) / gap.UpperAt(from)) - 1);

    private enum EstimatesEnd
    {
        Finished,

        /// <summary>The gain overflows, or will do so by the problem's horizon.</summary>
        Overflow,
    }
}
