using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// The entry to the solver over all inputs. <see cref="HorizonPlanner"/> and <see cref="HorizonCover"/> choose which unrolled
/// LMIs to solve, <see cref="LmiSolver"/> finds the multipliers of each, and <see cref="DualityGap"/> keeps those that the
/// checker accepts. The bound that is returned comes from trusted code: from <see cref="AllInputsChecker"/> or, where no bound
/// would be of use, from <see cref="CrudeBound"/>, which needs no multipliers.
/// </summary>
/// <remarks>
/// The remarks of <see cref="SolverTuning"/> define the words that this folder uses, such as slack, room and memory.
/// </remarks>
internal static class AllInputsProver
{
    public static AllInputsOutcome Prove(AllInputsProblem problem, SolverOptions options, CancellationToken cancellation)
    {
        using var time = new TimeBudget(options, cancellation);
        var lmi = new UnrolledLmi(problem, time.Token);
        if (lmi.System.IsTooWide)
        {
            int width = lmi.System.Widths.Max();
            string detail = $"One layer has {width} signals and slopes, and the limit is {IncrementalSystem.MaxWidth}.";
            return new AllInputsOutcome(StopReason.TooLarge, null) { Detail = detail };
        }

        var checker = new AllInputsChecker(lmi, time.Token);
        var crudeBound = new Lazy<ProvenBound?>(() => CrudeBound.Of(problem, time.Token));
        var gap = new DualityGap(lmi, checker, options.Tolerance) { HasCrudeBound = () => crudeBound.Value is not null };
        var failure = RunUntilTimeIsUp(new HorizonPlanner(lmi, gap, options, time), time, cancellation);

        // The solver gives up as hopeless only if there is a crude bound, so this outcome has a bound.
        if (failure == StopReason.Hopeless)
        {
            return new AllInputsOutcome(failure, crudeBound.Value)
            {
                OptimumAtLeast = gap.Lower,
                TookShortcut = true,
                Curve = gap.Curve,
            };
        }

        if (!double.IsFinite(gap.Upper))
        {
            return new AllInputsOutcome(time.WasHit ? StopReason.TimeLimit : failure, null)
            {
                OptimumAtLeast = gap.Lower,
                Curve = gap.Curve,
                Obstacle = time.WasHit ? null : UnboundedSlopeSearch.FirstUnbounded(problem, cancellation),
                Growth = [.. gap.UpperBounds.Between(1, problem.Horizon).TakeWhile(bound => double.IsFinite(bound.Upper))],
            };
        }

        return CheckedOutcome(checker, gap, time);
    }

    /// <summary>
    /// Runs the planner, and returns why there is no bound, in case there is none. If the time limit cuts it off, the LMIs that
    /// were accepted until then still count.
    /// </summary>
    private static StopReason RunUntilTimeIsUp(HorizonPlanner planner, TimeBudget time, CancellationToken cancellation)
    {
        try
        {
            return planner.Run();
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested && time.HasPassed())
        {
            return StopReason.TimeLimit;
        }
    }

    /// <summary>Has the checker judge the accepted LMIs as a whole, as it will when it reads them from a certificate.</summary>
    private static AllInputsOutcome CheckedOutcome(AllInputsChecker checker, DualityGap gap, TimeBudget time)
    {
        var proof = gap.ToProof();
        var (bound, objection) = checker.Check(proof);
        if (bound is null)
        {
            return new AllInputsOutcome(StopReason.Rejected, null) { Detail = $"The checker found that {objection}." };
        }

        return new AllInputsOutcome(StopReasonWithBound(gap, time), bound)
        {
            Proof = proof,
            OptimumAtLeast = gap.Lower,
            TookShortcut = gap.TookShortcut && !gap.HasConverged,
            Curve = gap.Curve,
        };
    }

    private static StopReason StopReasonWithBound(DualityGap gap, TimeBudget time)
    {
        if (time.WasHit)
        {
            return StopReason.TimeLimit;
        }

        return gap.HasConverged ? StopReason.Converged : StopReason.Stalled;
    }
}
