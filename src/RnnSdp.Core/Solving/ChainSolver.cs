using RnnSdp.Core.Chains;
using RnnSdp.Core.Proofs;

namespace RnnSdp.Core.Solving;

/// <summary>Ascends the dual of one chain, and has its multipliers checked from time to time, until the gap is closed.</summary>
internal sealed class ChainSolver(Chain chain, Ledger ledger, SolverOptions options, Deadline deadline)
{
    /// <summary>An output that feels the start of a chain more than this has not forgotten enough for a loop.</summary>
    public const double LoopMemory = 0.02;

    /// <summary>The square of a gain must stay a double, with room for the checker's sums.</summary>
    private const double LargestGain = 1e140;

    /// <summary>No threshold is this high. Such a chain converges slowly, and is not worth the patience.</summary>
    public const double UselessGain = 1e6;

    private const double RoughSlack = 0.02;

    /// <summary>The sweeps that give a first estimate, and between two tunings of the margins while these settle.</summary>
    private const int Stride = 8;

    private const int FirstCheck = 4 * Stride;
    private const int FirstWidening = 300;
    private const int LargestRank = 64;

    /// <summary>After this many sweeps the slack grows with each round, so that some bound comes out.</summary>
    private const int Patience = 5000;

    /// <summary>The most numbers in each of the dual's two large arrays: 256 MB.</summary>
    private const long MaxEntries = 1 << 25;

    private readonly StageMatrix[] stages = StageMatrix.Of(chain.Wiring);
    private double firstGain = double.PositiveInfinity;

    /// <summary>About the multiplications that checking one step takes.</summary>
    public double CheckWork { get; } = chain.Wiring.Widths.Sum(width => Math.Pow(width + 16, 3));

    public bool Fits(int length, int rank = 8) =>
        (long)length * rank * (8 + chain.Wiring.TermCount + chain.Wiring.InputSize + chain.Problem.Network.OutputSize) <= MaxEntries;

    /// <summary>A first look at one horizon: roughly its gain, and how much the output remembers of the start. Null on overflow.</summary>
    public (double Gain, double Memory)? Scout(int horizon)
    {
        var course = Course.Ending(chain, Horizons.Only(horizon), horizon);
        var ascent = new DualAscent(chain.Wiring, stages, course);
        if (!Climb(ascent, 2 * Stride))
        {
            return null;
        }

        NoteLower(horizon, ascent.GainOn(course));
        firstGain = horizon == 1 ? ascent.Gain : firstGain;
        return (ascent.Gain, ascent.Memory);
    }

    /// <summary>Enters what it proves in the ledger. False on overflow.</summary>
    public bool Solve(Job job)
    {
        var closer = job.Loops ? new LoopCloser(chain, job, deadline.Token) : null;
        var course = closer?.Course ?? Course.Ending(chain, job.Horizons, job.Length);

        // The course's slopes hold for many horizons. Only those of a single one bound the problem's optimum from below.
        int horizon = job.Loops && chain.Problem.Gain == Gain.Sequence ? job.Length : job.Horizons.Last ?? Problem.MaxHorizon;
        var single = Course.Ending(chain, Horizons.Only(horizon), job.Length);
        var ascent = new DualAscent(chain.Wiring, stages, course);
        double upper = double.PositiveInfinity, leniency = 1, lastGain = 0;
        while (Climb(ascent, NextRound(ascent)))
        {
            double value = ascent.GainOn(course);
            NoteLower(horizon, ascent.GainOn(single));

            // A chain far below both the goal and the first step need not be anywhere near its own optimum.
            double aim = Math.Max(value, 1e-3 * Math.Min(ledger.Goal, Math.Max(firstGain, Ledger.Negligible))), slack = leniency * Slack(job, aim);
            options.Progress?.Invoke(new(job.Horizons.Last ?? job.Length, (upper / aim) - 1));
            if (deadline.HasPassed() || slack > 10)
            {
                Settle(job, Draft(job, ascent, aim, slack), upper);
                return true;
            }

            if (IsFutile(job, ascent, value))
            {
                return true;
            }

            if (ascent.Sweeps >= FirstCheck && ascent.Gain <= aim * (1 + (0.7 * slack)))
            {
                var draft = Draft(job, ascent, aim, slack);
                if (closer?.Holds(draft) == true)
                {
                    // More sweeps would not close the loop any better, only more steps.
                    _ = closer.Candidates(draft, slack).Any(candidate => double.IsFinite(ledger.Submit(candidate)));
                    return true;
                }

                upper = Math.Min(upper, job.Loops ? upper : Submit(draft, value));
                if (upper <= aim * (1 + slack))
                {
                    return true;
                }
            }

            bool wantsRank = ascent.Sweeps >= FirstWidening * Math.Pow(ascent.Rank / 8.0, 1.5)
                && ascent.Rank < Math.Min(LargestRank, chain.Wiring.Widths.Max() / 2);
            if (wantsRank && Fits(job.Length, 2 * ascent.Rank))
            {
                ascent.DoubleRank();
            }

            bool isStuck = value > UselessGain || Math.Abs(ascent.Gain - lastGain) < 1e-5 * slack * aim || leniency > 1;
            leniency *= ascent.Sweeps > (isStuck ? Patience / 5 : Patience) ? 4 : 1;
            lastGain = ascent.Gain;
            ascent.Tune(leniency * Slack(job, aim), afresh: ascent.Sweeps < FirstCheck || leniency > 1, aim);
        }

        return false;
    }

    private static ChainProof Draft(Job job, DualAscent ascent, double aim, double slack)
    {
        double bound = Math.Max(ascent.Gain, aim) * (1 + (Margins.RhoShare * slack));
        return new(job.Horizons.First, job.Horizons.Last, bound * bound, ascent.Multipliers(), null);
    }

    /// <summary>Over-relaxes more as the sweeps add up, as Nesterov's momentum does. False on overflow.</summary>
    private bool Climb(DualAscent ascent, int sweeps)
    {
        for (int i = 0; i < sweeps && (ascent.Sweeps < Stride || !deadline.HasPassed()); i++)
        {
            deadline.Token.ThrowIfCancellationRequested();
            ascent.Sweep(Math.Clamp(2 / (1 + (5.0 / (ascent.Sweeps + 1))), 1, 1.97));
            if (!(ascent.Gain < LargestGain))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Rounds grow, and none that ends in a check is much cheaper than the check.</summary>
    private int NextRound(DualAscent ascent)
    {
        double sweepWork = ascent.Rank * (stages.Sum(stage => (double)stage.Work) + (100.0 * chain.Wiring.TermCount) + 500);
        int worthACheck = (int)Math.Clamp(CheckWork / sweepWork, Stride, 100);
        return ascent.Sweeps < FirstCheck - Stride ? Stride : Math.Clamp(ascent.Sweeps / 3, worthACheck, 300);
    }

    /// <summary>How far above its own optimum a chain may end. One that is not the worst has room up to the goal.</summary>
    private double Slack(Job job, double value)
    {
        double most = Math.Max(RoughSlack, options.Tolerance);
        return Math.Min(1, job.IsRough ? most : Math.Clamp((ledger.Goal / value) - 1, options.Tolerance / 2, most));
    }

    /// <summary>A loop needs a chain that forgets. A group of horizons needs slopes that cost less than the tolerance.</summary>
    private bool IsFutile(Job job, DualAscent ascent, double value) => job.Loops
        ? chain.Problem.Gain != Gain.Sequence && ascent.Sweeps >= FirstCheck && ascent.Memory > LoopMemory
        : !job.IsRough && job.Horizons.First < job.Length && !chain.Schedule.IsConstant
            && value * (1 + (options.Tolerance / 2)) > ledger.Goal;

    private void NoteLower(int horizon, double value)
    {
        if (chain.Problem.Gain != Gain.LastStep || horizon == chain.Problem.Horizon)
        {
            ledger.RaiseLower(value);
        }
    }

    /// <summary>Where nothing reaches the output, the bound is exactly zero.</summary>
    private double Submit(ChainProof draft, double value) =>
        value == 0 && ledger.Submit(draft with { Rho = 0 }) == 0 ? 0 : ledger.Submit(draft);

    /// <summary>The time or the patience is spent: any bound is better than none.</summary>
    private void Settle(Job job, ChainProof draft, double upper)
    {
        if (!job.Loops && !double.IsFinite(Math.Min(upper, ledger.Submit(draft))) && Salvage.Repair(chain, draft, deadline.Token) is { } repaired)
        {
            ledger.Submit(repaired);
        }
    }
}
