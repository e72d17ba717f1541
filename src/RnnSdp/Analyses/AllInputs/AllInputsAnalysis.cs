using RnnSdp.Certificates;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Witnesses;
using RnnSdp.Core.Witnesses.AllInputs;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>Bounds the gain over all inputs, by solving the SDP or by checking a certificate's multipliers.</summary>
internal sealed class AllInputsAnalysis(Job job, AllInputsQuestion question) : Analysis(job)
{
    /// <summary>How far another CPU's rounding may put the checker's bound above the one that a certificate states.</summary>
    private const double StatedBoundTolerance = 1e-9;

    public override AllInputsQuestion Question => question;

    private Settings Settings => question.Settings;

    /// <summary>
    /// Checks the certificate if there is one. Otherwise it solves with <see cref="SolverOptions.TakesShortcuts"/> first, and
    /// again without shortcuts only if their looser bound may be why the threshold is missed.
    /// </summary>
    public override AnalysisResult Run(CertificateChecker? certificate, IResultCache? cache, CancellationToken cancellation)
    {
        if (certificate is not null)
        {
            return GatherResult(token => Check(certificate, token), cancellation);
        }

        // Whoever keeps a certificate, or asks for a finer tolerance, wants the tightest bound.
        bool takesShortcuts = Settings.Certificate is null && Settings.Tolerance >= Settings.Default.Tolerance;
        var quick = SolveCached(takesShortcuts, cache, cancellation);
        if (!ShortcutMayCostPass(quick))
        {
            return quick;
        }

        var thorough = SolveCached(takesShortcuts: false, cache, cancellation);
        bool isTighter = thorough.Upper < quick.Upper;
        if (thorough.RanOutOfTime && !isTighter)
        {
            return quick.AsOutOfTime();
        }

        return thorough;
    }

    /// <summary>Whether a bound misses a threshold that the SDP's optimum may still meet.</summary>
    private bool ShortcutMayCostPass(AllInputsResult result)
    {
        bool passes = result.Upper <= Settings.MaxLipschitz;
        return result.Outcome.TookShortcut && !passes && result.Outcome.OptimumAtLeast <= Settings.MaxLipschitz;
    }

    /// <summary>
    /// The solver is told the threshold, but the cache's key leaves it out. A stored bound is proven whatever the threshold was,
    /// and <see cref="ShortcutMayCostPass"/> tests it against the present one.
    /// </summary>
    private AllInputsResult SolveCached(bool takesShortcuts, IResultCache? cache, CancellationToken cancellation) => Cached(
        cache,
        variant: takesShortcuts ? "with shortcuts" : "in full",
        compute: () => GatherResult(token => Solve(takesShortcuts, token), cancellation),
        read: reader => AllInputsCacheFormat.Read(reader, this));

    private AllInputsResult GatherResult(Func<CancellationToken, AllInputsOutcome> prove, CancellationToken cancellation)
    {
        // CrossCheck below sets the warnings. Gather always runs it and waits for it, and throws if it fails.
        RangeWarnings? warnings = null;
        var evidence = Gather(prove, FindWitness, CrossCheck, cancellation);
        return new(this, evidence, warnings!);

        RuntimeResult? CrossCheck(RuntimeChecks runtime, CancellationToken token)
        {
            var result = runtime.CrossCheck(token);
            warnings = RangeWarnings.Find(question, token);
            return result;
        }
    }

    private AllInputsOutcome Solve(bool takesShortcuts, CancellationToken cancellation)
    {
        var options = new SolverOptions
        {
            Tolerance = Settings.Tolerance,
            TimeLimit = Job.TimeLeft,
            TakesShortcuts = takesShortcuts,

            // The solver never gives up a bound as useless while it may still meet the threshold. With 0, it goes by its own
            // limit alone.
            Threshold = Settings.MaxLipschitz ?? 0,
            Progress = Job.Progress,
        };
        return AllInputsProver.Prove(question.Problem, options, cancellation);
    }

    /// <summary>The checker's own bound from a certificate's multipliers, for this question's own problem.</summary>
    /// <exception cref="GateException">The proof does not hold, or does not give the bound that the file states.</exception>
    private AllInputsOutcome Check(CertificateChecker certificate, CancellationToken cancellation)
    {
        var proof = certificate.ReadProof(AllInputsProofJson.Read);
        var (bound, objection) = AllInputsChecker.Check(question.Problem, proof, cancellation);
        if (bound is null)
        {
            throw certificate.DoesNotHold(objection);
        }

        certificate.RequireStatedBound(bound, StatedBoundTolerance);
        return new(StopReason.Converged, bound) { Proof = proof };
    }

    private AllInputsWitnesses FindWitness(CancellationToken cancellation)
    {
        // The search prefers the file's own initial state, which ONNX Runtime can replay. NaN marks a state without one.
        var stored = question.Model.FileState;
        double[]? fileState = null;
        if (stored.Any(state => state is not null))
        {
            fileState = [.. stored.Select(state => state?.Centre ?? double.NaN)];
        }

        return WitnessSearch.Find(question.Nominal, fileState, Job.TimeLeft, cancellation);
    }
}
