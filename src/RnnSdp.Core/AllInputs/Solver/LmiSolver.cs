using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Ascends the dual of one chain, and has its multipliers checked from time to time, until the gap is closed.</summary>
internal sealed class LmiSolver(UnrolledLmi chain, DualityGap ledger, SolverOptions options, TimeBudget time)
{
    /// <summary>An output that feels the start of a chain more than this has not forgotten enough for a loop.</summary>
    public const double LoopMemory = 0.02;

    /// <summary>The square of a gain must stay a double, with room for the checker's sums.</summary>
    public const double LargestGain = 1e140;

    /// <summary>The slack of a chain that need not be tight, and the most that the margins can make use of.</summary>
    private const double RoughSlack = 0.02, WideSlack = 0.2, LargestSlack = 2;

    /// <summary>A check of this many multiplications takes over a second, and a useless bound needs several.</summary>
    private const double SlowCheck = 5e10;

    private readonly StageMatrix[] stages = StageMatrix.Of(chain.Wiring);
    private double firstGain = double.PositiveInfinity;
    private int neededRank = Matrix.Tile;

    /// <summary>About the multiplications of all sweeps so far.</summary>
    public double Work { get; private set; }

    /// <summary>Whether a shortcut is to end the work, since any bound would be of no use and is slow to prove.</summary>
    public bool IsHopeless => options.TakesShortcuts && ledger.Lower > Math.Max(SweepPolicy.UselessGain, options.Threshold)
        && SweepPolicy.CheckWork(chain.Wiring) * chain.Problem.Horizon > SlowCheck && ledger.HasCrudeBound();

    /// <summary>
    /// A first look at one horizon: roughly its gain, and how much it remembers of the start. Null on overflow.
    /// </summary>
    public (double Gain, double Memory)? Scout(int horizon)
    {
        var path = SlopePath.Ending(chain, HorizonRange.Only(horizon), horizon);
        var ascent = new DualAscent(chain.Wiring, stages, path, Matrix.Tile);
        if (!Climb(ascent, 2 * SweepPolicy.Stride))
        {
            return null;
        }

        ledger.RaiseLower(horizon, ascent.GainOn(path));
        firstGain = horizon == 1 ? ascent.Gain : firstGain;
        return (ascent.Gain, Memory(ascent));
    }

    /// <summary>Enters what it proves in the ledger.</summary>
    public TaskEnd Solve(LmiTask task)
    {
        var closer = task.Loops ? CloserFor(task) : null;
        var path = closer?.SlopePath ?? SlopePath.Ending(chain, task.Horizons, task.Length);

        // The path's slopes hold for many horizons. Only those of a single one bound the problem's optimum from below.
        int horizon = task.Loops && chain.Problem.Gain == Gain.Sequence ? task.Length : task.Horizons.Last ?? AllInputsProblem.MaxHorizon;
        var single = SlopePath.Ending(chain, HorizonRange.Only(horizon), task.Length);
        var ascent = new DualAscent(chain.Wiring, stages, path, FirstRank(task));
        var policy = new SweepPolicy(chain.Wiring, stages, task.Length);
        double upper = double.PositiveInfinity, slack = 0;
        while (Climb(ascent, policy.NextRound(ascent, slack > RoughSlack && SweepPolicy.IsWide(chain.Wiring)), SecondsToFinish()))
        {
            double value = ascent.GainOn(path), aim = Aim(value);
            ledger.RaiseLower(horizon, ascent.GainOn(single));
            if (!task.IsRough && IsHopeless)
            {
                return TaskEnd.Hopeless;
            }

            options.Progress?.Invoke(new HorizonProgress(task.Horizons.Last ?? task.Length, (upper / aim) - 1));
            bool isLastChance = time.HasPassed(SecondsToFinish()) || (slack == LargestSlack && policy.Leniency > 1e6);
            slack = Slack(task, aim, policy);
            if (IsFutile(task, ascent, value) && !isLastChance)
            {
                return TaskEnd.Futile;
            }

            if (isLastChance || (ascent.Sweeps >= SweepPolicy.FirstCheck && ascent.Gain <= aim * (1 + (0.7 * slack))))
            {
                var draft = DraftProofs.Of(chain, task.Horizons, ascent, aim, slack);
                bool isClosed = closer?.TryClose(draft, slack, ledger) == true;
                bool mayRepair = isLastChance && !double.IsFinite(upper);
                upper = task.Loops ? upper : Math.Min(upper, Submit(draft, value, mayRepair));
                if (isClosed || isLastChance || upper <= aim * (1 + slack))
                {
                    return TaskEnd.Done;
                }
            }

            policy.Adapt(ascent, slack * aim);
            neededRank = Math.Max(neededRank, ascent.Rank);
            bool afresh = ascent.Sweeps < SweepPolicy.FirstCheck || policy.Leniency > 1;
            ascent.Margins.Tune(Slack(task, aim, policy), afresh, aim, ascent.Arguments.Lengths, ascent.Adjoints.Lengths);
        }

        return TaskEnd.Overflow;

        double SecondsToFinish() => double.IsFinite(ledger.UpperAt(task.Horizons.Last)) ? 0 : policy.SecondsToSalvage;
    }

    private IInvariantFinder CloserFor(LmiTask task) =>
        chain.IsPeak ? new PeakInvariantFinder(chain, task, time.Token) : new EnergyInvariantFinder(chain, task, time.Token);

    /// <summary>
    /// How much the output remembers of a chain's start. Under Peak every step adds to the gain, so it is the part that the
    /// first half of them add, with the initial state.
    /// </summary>
    private double Memory(DualAscent ascent)
    {
        if (!chain.IsPeak)
        {
            return ascent.Memory;
        }

        double[] parts = ascent.Disturbance.SingleTargetLengths();
        double early = parts.Take(parts.Length / 2).Sum() + ascent.Disturbance.TargetLength;
        return early / Math.Max(ascent.Gain, ledger.Lower);
    }

    /// <summary>Over-relaxes more as the sweeps add up, as Nesterov's momentum does. False on overflow.</summary>
    private bool Climb(DualAscent ascent, int sweeps, double secondsToFinish = 0)
    {
        double sweepWork = SweepPolicy.SweepWork(chain.Wiring, stages);
        for (int i = 0; i < sweeps && (ascent.Sweeps < SweepPolicy.Stride || !time.HasPassed(secondsToFinish)); i++)
        {
            time.Token.ThrowIfCancellationRequested();
            ascent.Sweep(Math.Clamp(2 / (1 + (3.5 / (ascent.Sweeps + 1))), 1, 1.985));
            Work += sweepWork * ascent.Rank * ascent.SlopePath.Length;
            if (!(ascent.Gain < LargestGain))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The chains of one network need about the same rank.</summary>
    private int FirstRank(LmiTask task) => SweepPolicy.Fits(chain.Wiring, task.Length, neededRank) ? neededRank : Matrix.Tile;

    /// <summary>A chain far below both the goal and the first step need not be anywhere near its own dual value.</summary>
    private double Aim(double value) => Math.Max(value, 1e-3 * Math.Min(ledger.Goal, Math.Max(firstGain, DualityGap.Negligible)));

    /// <summary>How far above its aim a chain may end, relatively. One that is not the worst has room up to the goal.</summary>
    private double Slack(LmiTask task, double aim, SweepPolicy policy)
    {
        double room = task.IsRough ? RoughSlack
            : aim > SweepPolicy.UselessGain ? 1
            : SweepPolicy.IsWide(chain.Wiring) ? WideSlack
            : RoughSlack;
        double most = Math.Max(room, options.Tolerance);
        double slack = task.IsRough ? most : Math.Clamp((ledger.Goal / aim) - 1, options.Tolerance / 2, most);
        return Math.Min(LargestSlack, policy.Leniency * slack);
    }

    /// <summary>A loop needs a chain that forgets. A group of horizons needs slopes that cost less than the tolerance.</summary>
    private bool IsFutile(LmiTask task, DualAscent ascent, double value) => task.Loops
        ? chain.Problem.Gain != Gain.Sequence && !task.IsRough && ascent.Sweeps >= SweepPolicy.FirstCheck
            && Memory(ascent) > LoopMemory
        : !task.IsRough && task.Horizons.First < task.Length && !chain.Schedule.IsConstant
            && value * (1 + (ledger.TookShortcut ? RoughSlack / 3 : options.Tolerance / 2)) > ledger.Goal;

    private double Submit(LmiProof draft, double value, bool mayRepair)
    {
        // Where nothing reaches the output, the bound is exactly zero.
        double upper = value == 0 && ledger.Submit(DraftProofs.Weightless(chain, draft)) == 0 ? 0 : ledger.Submit(draft);
        return mayRepair && !double.IsFinite(upper) && FeasibilityRepair.Repair(chain, draft, time.Token) is { } repaired
            ? ledger.Submit(repaired)
            : upper;
    }
}
