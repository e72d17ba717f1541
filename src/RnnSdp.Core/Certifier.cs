using RnnSdp.Core.Chains;
using RnnSdp.Core.Proofs;
using RnnSdp.Core.Ranges;
using RnnSdp.Core.Solving;

namespace RnnSdp.Core;

/// <summary>Has the solver find multipliers, and the checker prove a bound with them.</summary>
internal static class Certifier
{
    public static Outcome Prove(Problem problem, SolverOptions options, CancellationToken cancellation)
    {
        using var deadline = new Deadline(options.TimeLimit, cancellation);
        var chain = new Chain(problem, deadline.Token);
        if (chain.Wiring.IsTooWide)
        {
            string detail = $"One layer has {chain.Wiring.Widths.Max()} signals and slopes, and the limit is {Wiring.MaxWidth}.";
            return new Outcome(StopReason.TooLarge, null, null) { Detail = detail };
        }

        var ledger = new Ledger(chain, options.Tolerance, deadline.Token);
        var failure = Solve(new Planner(chain, ledger, options, deadline), deadline, cancellation);
        if (!double.IsFinite(ledger.Upper))
        {
            return new Outcome(deadline.WasHit ? StopReason.TimeLimit : failure, null, null)
            {
                OptimumAtLeast = ledger.Lower,
                Obstacle = deadline.WasHit ? null : Steepness.FirstUnbounded(problem, cancellation),
                Growth = [.. ledger.Coverage.Between(1, problem.Horizon).TakeWhile(bound => double.IsFinite(bound.Upper))],
            };
        }

        // The proof is checked once more as a whole, exactly as a certificate of it will be.
        var proof = ledger.ToProof();
        var (bound, objection) = Checker.Check(chain, proof, cancellation);
        var stop = deadline.WasHit ? StopReason.TimeLimit : ledger.HasConverged ? StopReason.Converged : StopReason.Stalled;
        return bound is null
            ? new Outcome(StopReason.Rejected, null, null) { Detail = $"The checker found that {objection}." }
            : new Outcome(stop, proof, bound) { OptimumAtLeast = ledger.Lower };
    }

    private static StopReason Solve(Planner planner, Deadline deadline, CancellationToken cancellation)
    {
        try
        {
            return planner.Run();
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested && deadline.HasPassed())
        {
            return StopReason.TimeLimit;
        }
    }
}
