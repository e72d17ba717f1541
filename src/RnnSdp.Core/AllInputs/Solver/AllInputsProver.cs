using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Has the solver find multipliers, and the checker prove a bound with them.</summary>
internal static class AllInputsProver
{
    public static AllInputsOutcome Prove(AllInputsProblem problem, SolverOptions options, CancellationToken cancellation)
    {
        using var time = new TimeBudget(options, cancellation);
        var chain = new UnrolledLmi(problem, time.Token);
        if (chain.Wiring.IsTooWide)
        {
            string detail = $"One layer has {chain.Wiring.Widths.Max()} signals and slopes, and the limit is {IncrementalSystem.MaxWidth}.";
            return new AllInputsOutcome(StopReason.TooLarge, null) { Detail = detail };
        }

        var checker = new AllInputsChecker(chain, time.Token);
        var crude = new Lazy<ProvenBound?>(() => CrudeBound.Of(problem, time.Token));
        var ledger = new DualityGap(chain, checker, options.Tolerance) { HasCrudeBound = () => crude.Value is not null };
        var failure = Solve(new HorizonPlanner(chain, ledger, options, time), time, cancellation);
        if (failure == StopReason.Hopeless)
        {
            return new(failure, crude.Value) { OptimumAtLeast = ledger.Lower, TookShortcut = true, Curve = ledger.Curve };
        }

        if (!double.IsFinite(ledger.Upper))
        {
            return new AllInputsOutcome(time.WasHit ? StopReason.TimeLimit : failure, null)
            {
                OptimumAtLeast = ledger.Lower,
                Curve = ledger.Curve,
                Obstacle = time.WasHit ? null : UnboundedSlopeSearch.FirstUnbounded(problem, cancellation),
                Growth = [.. ledger.Coverage.Between(1, problem.Horizon).TakeWhile(bound => double.IsFinite(bound.Upper))],
            };
        }

        var proof = ledger.ToProof();
        var (bound, objection) = checker.Check(proof);
        var stop = time.WasHit ? StopReason.TimeLimit : ledger.HasConverged ? StopReason.Converged : StopReason.Stalled;
        return bound is null
            ? new AllInputsOutcome(StopReason.Rejected, null) { Detail = $"The checker found that {objection}." }
            : new AllInputsOutcome(stop, bound)
            {
                Proof = proof,
                OptimumAtLeast = ledger.Lower,
                TookShortcut = ledger.TookShortcut && !ledger.HasConverged,
                Curve = ledger.Curve,
            };
    }

    private static StopReason Solve(HorizonPlanner planner, TimeBudget time, CancellationToken cancellation)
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
}
