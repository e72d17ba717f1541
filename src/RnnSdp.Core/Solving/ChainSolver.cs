using RnnSdp.Core.Chains;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Proofs;

namespace RnnSdp.Core.Solving;

/// <summary>Ascends the dual of one chain, and has its multipliers checked from time to time, until the gap is closed.</summary>
internal sealed class ChainSolver(Chain chain, Ledger ledger, SolverOptions options, Deadline deadline)
{
    /// <summary>An output that feels the start of a chain more than this has not forgotten enough for a loop.</summary>
    public const double LoopMemory = 0.02;

    /// <summary>The square of a gain must stay a double, with room for the checker's sums.</summary>
    public const double LargestGain = 1e140;

    /// <summary>The slack of a chain that need not be tight, and the most that the margins can make use of.</summary>
    private const double RoughSlack = 0.02, LargestSlack = 2;

    private readonly StageMatrix[] stages = StageMatrix.Of(chain.Wiring);
    private double firstGain = double.PositiveInfinity;
    private int neededRank = Matrix.Tile;

    /// <summary>About the multiplications of all sweeps so far.</summary>
    public double Work { get; private set; }

    /// <summary>
    /// A first look at one horizon: roughly its gain, and how much it remembers of the start. Null on overflow.
    /// </summary>
    public (double Gain, double Memory)? Scout(int horizon)
    {
        var course = Course.Ending(chain, Horizons.Only(horizon), horizon);
        var ascent = new DualAscent(chain.Wiring, stages, course, Matrix.Tile);
        if (!Climb(ascent, 2 * Pace.Stride))
        {
            return null;
        }

        NoteLower(horizon, ascent.GainOn(course));
        firstGain = horizon == 1 ? ascent.Gain : firstGain;
        return (ascent.Gain, Memory(ascent));
    }

    /// <summary>Enters what it proves in the ledger.</summary>
    public JobEnd Solve(Job job)
    {
        var closer = job.Loops ? CloserFor(job) : null;
        var course = closer?.Course ?? Course.Ending(chain, job.Horizons, job.Length);

        // The course's slopes hold for many horizons. Only those of a single one bound the problem's optimum from below.
        int horizon = job.Loops && chain.Problem.Gain == Gain.Sequence ? job.Length : job.Horizons.Last ?? Problem.MaxHorizon;
        var single = Course.Ending(chain, Horizons.Only(horizon), job.Length);
        var ascent = new DualAscent(chain.Wiring, stages, course, FirstRank(job));
        var pace = new Pace(chain.Wiring, stages, job.Length);
        double upper = double.PositiveInfinity, slack = 0;
        while (Climb(ascent, pace.NextRound(ascent)))
        {
            double value = ascent.GainOn(course), aim = Aim(value);
            NoteLower(horizon, ascent.GainOn(single));
            options.Progress?.Invoke(new(job.Horizons.Last ?? job.Length, (upper / aim) - 1));
            bool isLastChance = deadline.HasPassed() || (slack == LargestSlack && pace.Leniency > 1e6);
            slack = Slack(job, aim, pace);
            if (IsFutile(job, ascent, value) && !isLastChance)
            {
                return JobEnd.Futile;
            }

            if (isLastChance || (ascent.Sweeps >= Pace.FirstCheck && ascent.Gain <= aim * (1 + (0.7 * slack))))
            {
                var draft = Drafts.Of(chain, job.Horizons, ascent, aim, slack);
                bool isClosed = closer?.TryClose(draft, slack, ledger) == true;
                bool mayRepair = isLastChance && !double.IsFinite(upper);
                upper = job.Loops ? upper : Math.Min(upper, Submit(draft, value, mayRepair));
                if (isClosed || isLastChance || upper <= aim * (1 + slack))
                {
                    return JobEnd.Done;
                }
            }

            pace.Adapt(ascent, slack * aim);
            neededRank = Math.Max(neededRank, ascent.Rank);
            bool afresh = ascent.Sweeps < Pace.FirstCheck || pace.Leniency > 1;
            ascent.Margins.Tune(Slack(job, aim, pace), afresh, aim, ascent.Arguments.Lengths, ascent.Adjoints.Lengths);
        }

        return JobEnd.Overflow;
    }

    private ILoopCloser CloserFor(Job job) =>
        chain.IsPeak ? new PeakLoopCloser(chain, job, deadline.Token) : new LoopCloser(chain, job, deadline.Token);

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
    private bool Climb(DualAscent ascent, int sweeps)
    {
        double sweepWork = Pace.SweepWork(chain.Wiring, stages);
        for (int i = 0; i < sweeps && (ascent.Sweeps < Pace.Stride || !deadline.HasPassed()); i++)
        {
            deadline.Token.ThrowIfCancellationRequested();
            ascent.Sweep(Math.Clamp(2 / (1 + (3.5 / (ascent.Sweeps + 1))), 1, 1.985));
            Work += sweepWork * ascent.Rank * ascent.Course.Length;
            if (!(ascent.Gain < LargestGain))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The chains of one network need about the same rank.</summary>
    private int FirstRank(Job job) => Pace.Fits(chain.Wiring, job.Length, neededRank) ? neededRank : Matrix.Tile;

    /// <summary>A chain far below both the goal and the first step need not be anywhere near its own dual value.</summary>
    private double Aim(double value) => Math.Max(value, 1e-3 * Math.Min(ledger.Goal, Math.Max(firstGain, Ledger.Negligible)));

    /// <summary>How far above its aim a chain may end, relatively. One that is not the worst has room up to the goal.</summary>
    private double Slack(Job job, double aim, Pace pace)
    {
        double most = Math.Max(aim > Pace.UselessGain && !job.IsRough ? 1 : RoughSlack, options.Tolerance);
        double slack = job.IsRough ? most : Math.Clamp((ledger.Goal / aim) - 1, options.Tolerance / 2, most);
        return Math.Min(LargestSlack, pace.Leniency * slack);
    }

    /// <summary>A loop needs a chain that forgets. A group of horizons needs slopes that cost less than the tolerance.</summary>
    private bool IsFutile(Job job, DualAscent ascent, double value) => job.Loops
        ? chain.Problem.Gain != Gain.Sequence && !job.IsRough && ascent.Sweeps >= Pace.FirstCheck && Memory(ascent) > LoopMemory
        : !job.IsRough && job.Horizons.First < job.Length && !chain.Schedule.IsConstant
            && value * (1 + (options.Tolerance / 2)) > ledger.Goal;

    private void NoteLower(int horizon, double value)
    {
        if (chain.Problem.Gain != Gain.LastStep || horizon == chain.Problem.Horizon)
        {
            ledger.RaiseLower(value);
        }
    }

    private double Submit(ChainProof draft, double value, bool mayRepair)
    {
        // Where nothing reaches the output, the bound is exactly zero.
        double upper = value == 0 && ledger.Submit(Drafts.Weightless(chain, draft)) == 0 ? 0 : ledger.Submit(draft);
        return mayRepair && !double.IsFinite(upper) && Salvage.Repair(chain, draft, deadline.Token) is { } repaired
            ? ledger.Submit(repaired)
            : upper;
    }
}
