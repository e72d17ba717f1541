using RnnSdp.Core.Chains;
using RnnSdp.Core.Proofs;

namespace RnnSdp.Core.Solving;

/// <summary>One chain to solve.</summary>
/// <param name="Horizons">What it stands for.</param>
/// <param name="Length">Its steps. With fewer than the longest horizon, it must close into a loop.</param>
/// <param name="IsRough">Whether a few percent above its optimum will do, whatever the goal.</param>
internal sealed record Job(Horizons Horizons, int Length, bool IsRough = false)
{
    public bool Loops => Length != Horizons.Last;
}

/// <summary>Ascends the dual of one chain, and has its multipliers checked from time to time, until the gap is closed.</summary>
internal sealed class ChainSolver(Chain chain, Ledger ledger, SolverOptions options, Deadline deadline)
{
    /// <summary>The square of a gain must stay a double, with room for the checker's sums.</summary>
    private const double LargestGain = 1e140;

    private const double RoughSlack = 0.02;
    private const int ScoutSweeps = 12;
    private const int FirstWidening = 300;
    private const int LargestRank = 64;

    /// <summary>After this many sweeps the slack grows with each round, so that some bound comes out.</summary>
    private const int Patience = 5000;

    /// <summary>The most numbers in each of the dual's two large arrays: 256 MB.</summary>
    private const long MaxEntries = 1 << 25;

    private readonly StageMatrix[] stages = StageMatrix.Of(chain.Wiring);
    private readonly LoopCloser closer = new(chain, deadline.Token);

    /// <summary>About the multiplications that checking one step takes.</summary>
    public double CheckWork { get; } = chain.Wiring.Widths.Sum(width => Math.Pow(width + 16, 3));

    public bool Fits(int length, int rank = 8) => (long)length * rank * Math.Max(8, chain.Wiring.SignalCount + chain.Wiring.TermCount) <= MaxEntries;

    /// <summary>A first look at one horizon: roughly its gain, and how much the output remembers of the start. Null on overflow.</summary>
    public (double Gain, double Memory)? Scout(int horizon)
    {
        var course = Course.Ending(chain, Horizons.Only(horizon), horizon);
        var ascent = new Ascent(chain.Wiring, stages, course);
        if (!Climb(ascent, ScoutSweeps))
        {
            return null;
        }

        NoteLower(horizon, ascent.GainOn(course));
        return (ascent.Gain, ascent.Memory);
    }

    /// <summary>Enters what it proves in the ledger. False on overflow.</summary>
    public bool Solve(Job job)
    {
        var course = job.Loops ? closer.CourseFor(job.Horizons, job.Length) : Course.Ending(chain, job.Horizons, job.Length);
        int horizon = job.Loops && chain.Problem.Gain == Gain.Sequence ? job.Length : job.Horizons.Last ?? Problem.MaxHorizon;
        var exact = Course.Ending(chain, Horizons.Only(horizon), job.Length);
        var ascent = new Ascent(chain.Wiring, stages, course);
        double upper = double.PositiveInfinity, leniency = 1;
        for (int sweeps = ScoutSweeps; Climb(ascent, sweeps); sweeps = NextRound(ascent))
        {
            double value = ascent.GainOn(course), slack = leniency * Slack(job, value);
            NoteLower(horizon, ascent.GainOn(exact));
            options.Progress?.Invoke(new(job.Horizons.Last ?? job.Length, (upper / value) - 1));
            bool mustEnd = deadline.HasPassed() || slack > 10;
            if (ascent.Sweeps > ScoutSweeps || mustEnd)
            {
                var draft = Draft(job, ascent, slack);
                var (proven, isFinal) = job.Loops ? SubmitLoop(course, draft, slack) : (Submit(draft, value), false);
                upper = Math.Min(upper, proven);
                if (mustEnd && !job.Loops && !double.IsFinite(upper) && Salvage.Repair(chain, draft, deadline.Token) is { } repaired)
                {
                    ledger.Submit(repaired);
                }

                if (mustEnd || isFinal || upper <= value * (1 + slack) || (value == 0 && double.IsFinite(upper)))
                {
                    return true;
                }
            }
            else if (!job.IsRough && job.Horizons.First < job.Length && !job.Loops && value * (1 + (options.Tolerance / 2)) > ledger.Goal)
            {
                // Slopes that hold for all these horizons cost more than the tolerance.
                return true;
            }

            if (ascent.Sweeps >= FirstWidening * Math.Pow(ascent.Rank / 8.0, 1.5) && ascent.Rank < LargestRank && Fits(job.Length, 2 * ascent.Rank))
            {
                ascent.DoubleRank();
            }

            leniency *= ascent.Sweeps > Patience ? 4 : 1;
            if (value > 0)
            {
                ascent.Tune(leniency * Slack(job, value));
            }
        }

        return false;
    }

    private static ChainProof Draft(Job job, Ascent ascent, double slack) => new(
        job.Horizons.First, job.Horizons.Last, Math.Pow(ascent.Gain * (1 + (Margins.RhoShare * slack)), 2), ascent.Multipliers(), null);

    /// <summary>Over-relaxes more as the sweeps add up, as Nesterov's momentum does. False on overflow.</summary>
    private bool Climb(Ascent ascent, int sweeps)
    {
        for (int i = 0; i < sweeps && (ascent.Sweeps < ScoutSweeps || !deadline.HasPassed()); i++)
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

    /// <summary>Rounds grow, and none is much cheaper than the check that follows it.</summary>
    private int NextRound(Ascent ascent)
    {
        double sweepWork = ascent.Rank * (stages.Sum(stage => (double)stage.Work) + (100.0 * chain.Wiring.TermCount) + 500);
        return ascent.Sweeps > Patience ? 500 : (int)Math.Max(Math.Clamp(CheckWork / sweepWork, 20, 100), ascent.Sweeps / 3);
    }

    /// <summary>How far above its own optimum a chain may end. One that is not the worst has room up to the goal.</summary>
    private double Slack(Job job, double value)
    {
        double most = Math.Max(RoughSlack, options.Tolerance);
        return Math.Min(1, job.IsRough || value == 0 ? most : Math.Clamp((ledger.Goal / value) - 1, options.Tolerance / 2, most));
    }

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

    /// <summary>Final if the chain itself holds: then more sweeps will not close the loop any better, only more steps.</summary>
    private (double Upper, bool IsFinal) SubmitLoop(Course course, ChainProof draft, double slack)
    {
        if (closer.After(course, draft, course.Length) is null)
        {
            return (double.PositiveInfinity, false);
        }

        for (double raise = 0; raise < 0.1; raise = Math.Max(slack / 8, raise * 2))
        {
            double[][] steps = [.. draft.Steps.Select(step => Array.ConvertAll(step, multiplier => multiplier * (1 + raise)))];
            var raised = draft with { Rho = draft.Rho * (1 + raise) * (1 + raise), Steps = steps };
            if (closer.Close(course, raised, slack / 1000) is { } closed && ledger.Submit(closed) is var upper && double.IsFinite(upper))
            {
                return (upper, true);
            }
        }

        return (double.PositiveInfinity, true);
    }
}
