using RnnSdp.Certificates;
using RnnSdp.Configuration;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver;
using RnnSdp.Core.Witnesses.Traces;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.Recorded;

/// <summary>What all analyses along recorded runs share: the choice of the runs to prove, and the estimate of the work.</summary>
internal abstract class RecordedAnalysis : Analysis
{
    /// <summary>
    /// How far the checker's bound may lie above the one that a certificate states. The checker finds each step's bound by a
    /// search of its own, which another CPU may end a little elsewhere.
    /// </summary>
    protected const double StatedBoundTolerance = 1e-3;

    /// <summary>The objection to a certificate whose proofs are not for the question's runs.</summary>
    protected const string OtherRuns = "it has other runs than the traces";

    private SizeAndTimeCheck? sizeAndTime;

    protected RecordedAnalysis(Job job, RecordedQuestion question)
        : base(job)
    {
        Runs = question.Recording.Set;
        Screening = RunWitnessSearch.ScreeningOf(Runs, question.Settings.ProvenRuns, job.Progress);
    }

    protected RunSet Runs { get; }

    /// <summary>Measures the small-signal gain of every run, when that is first needed.</summary>
    protected Screening Screening { get; }

    protected Settings Settings => Question.Settings;

    /// <summary>Cross-checks every reading in ONNX Runtime, within the time limit.</summary>
    protected RuntimeResult? CrossCheck(RuntimeChecks runtime, CancellationToken cancellation) =>
        Job.WithinTimeLimit("it was cross-checked in ONNX Runtime", runtime.CrossCheck, cancellation);

    /// <summary>
    /// The outcome if the network's size or the estimated time shows beforehand that there will be no bound; null if the work is
    /// worth beginning.
    /// </summary>
    protected TraceOutcome? Refusal(CancellationToken cancellation)
    {
        sizeAndTime ??= Job.WithinTimeLimit(
            "the model was prepared", token => new SizeAndTimeCheck(Runs, Screening.ProvenCount, token), cancellation);
        return sizeAndTime.Refusal(Job.Deadline.Limit);
    }

    /// <summary>Requires that a certificate is for all runs or, if only some are proven, for the most sensitive.</summary>
    /// <exception cref="GateException">It is for other runs.</exception>
    protected void RequireRunsToProve(CertificateChecker certificate, int[] stated, CancellationToken cancellation)
    {
        if (!Screening.Accepts(stated, cancellation))
        {
            throw certificate.DoesNotHold(Screening.LeavesRunsOut ? "its runs are not the most sensitive ones" : OtherRuns);
        }
    }

    /// <summary>Corrects the estimates for work that has run out of time, by the pace that was seen.</summary>
    protected Overrun WithRunsThatFit(Overrun overrun)
    {
        if (sizeAndTime is null)
        {
            return overrun;
        }

        double secondsNeeded = Math.Max(overrun.SecondsNeeded, sizeAndTime.Seconds);
        int runsThatFit = 0;

        // All runs are screened, however few are proven. So if the time ran out in the screening, ProvenRuns cannot help.
        if (overrun.Phase != PhaseProgress.Screening)
        {
            runsThatFit = sizeAndTime.RunsThatFit(Job.Deadline.Limit, slowdown: secondsNeeded / sizeAndTime.Seconds);
        }

        return overrun with { SecondsNeeded = secondsNeeded, RunsThatFit = runsThatFit };
    }
}
