using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Witnesses;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Chooses the chains that together cover a problem's horizons. Only the worst horizon needs its optimum; the others are
/// covered by the end of a longer chain where that is good enough, and the distant ones by a loop.
/// </summary>
internal sealed class HorizonPlanner(UnrolledLmi chain, DualityGap ledger, SolverOptions options, TimeBudget time)
{
    /// <summary>A loop is looked for in chains of twice a scouted horizon, between these.</summary>
    private const int ShortestLoopScout = 16, LongestLoopScout = 2048;

    /// <summary>Under Peak the gain settles more slowly, so a small network gets longer chains.</summary>
    private const int LongestPeakScout = 16384;

    /// <summary>Under Peak, a chain that forgets at all owes less than this to its first half.</summary>
    private const double FadingMemory = 0.45;

    /// <summary>The multiplications spent on bounds that only show how the gain changes with the horizon.</summary>
    private const double CurveWork = 1e10, SmallStepWork = 1e6;

    private readonly LmiSolver solver = new(chain, ledger, options, time);
    private readonly int? horizon = chain.Problem.Horizon;
    private readonly Gain gain = chain.Problem.Gain;

    /// <summary>Where a step is slow to check, a shorter loop is worth the risk of a failed try.</summary>
    private bool IsWide => SweepPolicy.IsWide(chain.Wiring);

    /// <summary>Whether each horizon before the loop needs slopes of its own, so that many chains lie ahead.</summary>
    private bool MayCutShort => options.TakesShortcuts && gain == Gain.WorstStep && !chain.IsPeak && !chain.Schedule.IsConstant;

    private int LongestScout =>
        chain.IsPeak && SweepPolicy.CheckWork(chain.Wiring) < SmallStepWork ? LongestPeakScout : LongestLoopScout;

    /// <summary>Why the ledger has no bound for the whole problem, if it has none.</summary>
    public StopReason Run()
    {
        var (scouted, overflows) = ScoutAndLoop();
        if (solver.IsHopeless && !overflows)
        {
            return StopReason.Hopeless;
        }

        bool hasNoBound = overflows || (horizon is null && !double.IsFinite(ledger.UpperAt(null)));
        if (gain == Gain.WorstStep && !hasNoBound)
        {
            DrawCurve(horizon <= 2 * ShortestLoopScout ? horizon.Value - 1 : scouted);
        }

        var failure = hasNoBound ? StopReason.NoFiniteBound : new HorizonCover(chain, ledger, solver, options, time).Run();
        if (!double.IsFinite(ledger.Upper) && (hasNoBound || gain != Gain.WorstStep))
        {
            DrawCurve(hasNoBound ? scouted : horizon / 2 ?? 0);
        }

        return horizon is null ? StopReason.NoBoundForAllTime : failure;
    }

    /// <summary>Looks at the horizons 1, 2, 4 and so on, for dual values and for the length from which a loop closes.</summary>
    private (int Scouted, bool Overflows) ScoutAndLoop()
    {
        int limit = gain == Gain.WorstStep || !(horizon < 8 * ShortestLoopScout) ? horizon / 2 ?? LongestScout : 0;
        int scouted = 0;
        double previous = double.PositiveInfinity, lastGrowth = 0;
        for (int length = 1; length <= limit && SweepPolicy.Fits(chain.Wiring, 2 * length) && !time.HasPassed(); length *= 2)
        {
            if (solver.Scout(length) is not var (value, memory))
            {
                return (scouted, true);
            }

            scouted = length;
            double forgotten = IsWide && length < ShortestLoopScout ? 5 * LmiSolver.LoopMemory : LmiSolver.LoopMemory;
            bool hasSettled = gain == Gain.Sequence ? value <= 1.05 * previous : !(memory > forgotten);
            bool mayLoop = length >= (IsWide ? ShortestLoopScout / 2 : ShortestLoopScout) && length <= LongestScout
                && !(horizon <= 4 * length);
            bool isLastChance = chain.IsPeak && memory < FadingMemory
                && (length == LongestScout || !SweepPolicy.Fits(chain.Wiring, 4 * length));
            if (mayLoop && hasSettled && 2 * length > HorizonCover.LongChain && value > 0.98 * ledger.Lower && MayCutShort)
            {
                ledger.TakeShortcut();
            }

            if (mayLoop && (hasSettled || isLastChance) && TryLoop(2 * length, isRough: !hasSettled))
            {
                break;
            }

            // No bound for all time is in sight once the gain grows a hundredfold while the horizon doubles.
            // A delay does that too, so the gain must also be of no use.
            bool explodes = value > 100 * previous && value > SweepPolicy.UselessGain;
            if (length >= ShortestLoopScout && horizon is null && explodes)
            {
                break;
            }

            // Nor is one for a count, if steady growth would overflow twice over by then.
            double growth = 2 * Math.Log(value / previous) / length;
            if (length >= 8 && value > SweepPolicy.UselessGain && growth > 0.9 * lastGrowth
                && growth * horizon > 2 * Math.Log(LmiSolver.LargestGain))
            {
                return (scouted, true);
            }

            // From 8 steps on, the growth tells a bound that overflows from one that is merely of no use.
            if (length >= 8 && solver.IsHopeless)
            {
                return (scouted, growth * horizon > 2 * Math.Log(LmiSolver.LargestGain));
            }

            lastGrowth = growth;
            previous = value;
        }

        return (scouted, false);
    }

    /// <summary>Whether a longer chain would be of no more use.</summary>
    private bool TryLoop(int length, bool isRough)
    {
        int first = gain == Gain.LastStep ? horizon ?? length : chain.Schedule.IsConstant ? 1 : length;
        double before = ledger.UpperAt(horizon);
        solver.Solve(new LmiTask(new(first, horizon), length, isRough));
        double after = ledger.UpperAt(horizon);
        bool hasLevelledOff = chain.IsPeak && after * (1 + (options.Tolerance / 10)) > before;
        return after <= ledger.Goal || hasLevelledOff;
    }

    /// <summary>Rough bounds for ever longer horizons, until they level off or explode.</summary>
    private void DrawCurve(int longest)
    {
        // A small network gets each of its first steps, so that the longest horizon under a threshold can be read off.
        double stepWork = SweepPolicy.CheckWork(chain.Wiring), work = 0;
        int dense = stepWork < SmallStepWork ? 12 : 3;
        for (int first = 1, level = 0; level < 2;)
        {
            int last = first <= dense ? first : first + (first / 3);
            work += last * (stepWork + 1e7);
            if (last > longest || (last > HorizonCover.LongChain && !chain.Schedule.IsConstant) || work > CurveWork
                || time.HasPassed()
                || solver.Solve(new LmiTask(new(first, last), last, IsRough: true)) == TaskEnd.Overflow
                || ledger.UpperAt(last) > SweepPolicy.UselessGain)
            {
                return;
            }

            // Slopes that hold for the whole group may be too wide to show its last horizon as it is.
            if (first < last && !chain.Schedule.IsConstant && !ledger.IsTight(last))
            {
                solver.Solve(new LmiTask(HorizonRange.Only(last), last, IsRough: true));
            }

            level = first > dense && Math.Abs((ledger.UpperAt(last) / ledger.UpperAt(first - 1)) - 1) < 0.01 ? level + 1 : 0;
            first = last + 1;
        }
    }
}
