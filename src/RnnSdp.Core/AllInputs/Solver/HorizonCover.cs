using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Witnesses;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Solves chains for the horizons whose bounds are still above the goal, the worst first.</summary>
internal sealed class HorizonCover(UnrolledLmi chain, DualityGap ledger, LmiSolver solver, SolverOptions options, TimeBudget time)
{
    /// <summary>
    /// Under Peak, a network that forgets slowly has thousands of horizons that are all but the worst. Once those have taken
    /// this many multiplications, and twice as many as all before them, the goal gives way by a factor.
    /// </summary>
    private const double PeakWork = 1.5e11, PeakConcession = 1.025;

    /// <summary>The horizon that the allowance is reckoned for, for all time.</summary>
    private const int ForEver = 2048, PeakForEver = 8192;

    /// <summary>
    /// Where slopes change from step to step, chains beyond this length serve so few horizons that a shortcut pays.
    /// </summary>
    public const int LongChain = 128;

    /// <summary>A chain within a shortcut's goal serves about one in so many of the horizons up to its length.</summary>
    private const int FirstShare = 8;

    private readonly int? horizon = chain.Problem.Horizon;

    /// <summary>The steps that may still be solved. It keeps the work linear even if every chain serves only itself.</summary>
    private long allowance = 8192 + (32L * (chain.Problem.Horizon ?? (chain.IsPeak ? PeakForEver : ForEver)));

    /// <summary>The most horizons that the next chain is tried for.</summary>
    private int widest = AllInputsProblem.MaxHorizon;

    private double NextWorkLimit => chain.IsPeak ? solver.Work + Math.Max(PeakWork, 2 * solver.Work) : double.PositiveInfinity;

    /// <summary>Why the ledger has no bound for the whole problem, if it has none.</summary>
    public StopReason Run()
    {
        if (horizon is null || (!SweepPolicy.Fits(chain.Wiring, horizon.Value) && double.IsFinite(ledger.UpperAt(horizon))))
        {
            ledger.Concede(ledger.UpperAt(horizon));
        }

        return Run(1, horizon, maySplit: true);
    }

    private StopReason Run(int from, int? to, bool maySplit)
    {
        for (double workLimit = NextWorkLimit; ;)
        {
            var asked = maySplit ? ledger.Coverage.For(chain.Problem) : ledger.Coverage.Between(from, to);
            var open = asked.FindAll(bound => bound.Upper > ledger.Goal);
            var worst = open.AsEnumerable().Reverse().MaxBy(bound => bound.Upper);
            if (worst?.Last is not int last || (double.IsFinite(worst.Upper) && MustStop()))
            {
                return StopReason.Stalled;
            }

            if (!SweepPolicy.Fits(chain.Wiring, last))
            {
                return StopReason.TooLarge;
            }

            if (maySplit && ledger.TookShortcut && last != horizon && last > 2 * LongChain)
            {
                (maySplit, widest) = (false, last / FirstShare);
                CoverSideBySide(last);
                continue;
            }

            Cover(Math.Max(open[0].First, last + 1 - widest), last);
            if (!double.IsFinite(ledger.UpperAt(last)))
            {
                return solver.IsHopeless ? StopReason.Hopeless : StopReason.NoFiniteBound;
            }

            bool isOverWork = last != horizon && solver.Work > workLimit;
            if (isOverWork)
            {
                ledger.Concede(PeakConcession * ledger.Goal);
            }

            workLimit = isOverWork || last == horizon ? NextWorkLimit : workLimit;
        }
    }

    /// <summary>The shorter half takes about as much work as the longer. Neither sees the other, so no timing matters.</summary>
    private void CoverSideBySide(int last)
    {
        var fork = ledger.Fork();
        var other = new HorizonCover(chain, fork, new(chain, fork, options with { Progress = null }, time), options, time)
        {
            widest = last / 2 / FirstShare,
        };
        var shorter = Task.Run(() => other.Run(1, last / 2, maySplit: false));
        Run((last / 2) + 1, last, maySplit: false);
        shorter.GetAwaiter().GetResult();
        ledger.Join(fork);
    }

    /// <summary>Brings one horizon down to the goal, and with it as many of those from first on as their slopes allow.</summary>
    private void Cover(int first, int last)
    {
        for (; ; first = Narrowed(first, last))
        {
            allowance -= last;
            var end = solver.Solve(new LmiTask(new(first, last), last));
            bool isSettled = (end == TaskEnd.Done || MustStop()) && double.IsFinite(ledger.UpperAt(last));
            if (isSettled || first == last || chain.Schedule.IsConstant || end == TaskEnd.Hopeless)
            {
                ledger.Concede(ledger.UpperAt(last));
                int width = last + 1 - first;
                widest = ledger.TookShortcut ? (int)(width * (last > LongChain ? 1.1 : 2)) + 1
                    : (chain.IsPeak || last > LongChain) && !chain.Schedule.IsConstant ? 2 * width
                    : widest;
                return;
            }

            if (options.TakesShortcuts && !chain.IsPeak && last > LongChain && last != horizon && !ledger.TookShortcut)
            {
                ledger.TakeShortcut();
            }
        }
    }

    /// <summary>Under a shortcut, a group that was sized after the last one is rarely much too wide.</summary>
    private int Narrowed(int first, int last) =>
        ledger.TookShortcut && last - first < widest && last - first < last / 4
            ? first + 1 + ((last - first) / 4)
            : (first + last + 1) / 2;

    private bool MustStop() => time.HasPassed() || allowance < 0;
}
