using System.Collections.Concurrent;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Traces.Solver.Tight;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>Starts either pass on a single run. Any thread may call it.</summary>
/// <param name="set">All runs.</param>
/// <param name="keepsProofs">Whether the tight pass keeps its multipliers for a certificate.</param>
internal sealed class RunProver(RunSet set, bool keepsProofs)
{
    /// <summary>
    /// The <see cref="QuickProof.Drift"/> as a part of the radius. Its effect on the slopes is then far below that of the
    /// disturbance.
    /// </summary>
    private const double DriftPerRadius = 1e-3;

    /// <summary>
    /// The least drift, as a part of the disturbance that moves an activation's argument by 1. An activation's value is known
    /// to 10⁻¹², which then adds about a millionth of the first order to the remainder.
    /// </summary>
    private const double LeastDrift = 1e-6;

    private readonly ConcurrentDictionary<TraceProblem, double> typicalEffects = new(ReferenceEqualityComparer.Instance);

    /// <summary>
    /// Chooses the drift, and has <see cref="QuickChecker"/> bound the gain at each step of the run, within this radius.
    /// </summary>
    public RunBound Quick(RecordedRun run, double radius, PhaseProgress? progress, CancellationToken cancellation)
    {
        double effect = typicalEffects.GetOrAdd(run.Problem, DisturbanceScale.TypicalEffect);
        var proof = new QuickProof(Math.Max(DriftPerRadius * radius, LeastDrift / effect));
        return QuickChecker.Check(set.ProgramOf(run), run, proof, radius, () => progress?.Advance(1), cancellation);
    }

    /// <summary>Sets up the tight pass for the run. No step is taken until the prover is asked for a bound.</summary>
    public TightProver Tight(RecordedRun run, double radius, PhaseProgress? progress, CancellationToken cancellation) =>
        new(run, set.SolverPlanOf(run), radius, cancellation) { KeepsProof = keepsProofs, OnStep = () => progress?.Advance(1) };

    /// <summary>About the memory that the first pass over a run takes.</summary>
    public double Bytes(RecordedRun run) =>
        set.TakesQuickPass(run) ? QuickChecker.Bytes(set.ProgramOf(run), run) : set.TightPassBytes(run);
}
