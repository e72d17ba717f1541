using RnnSdp.Certificates;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Witnesses;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>How the two bounds of a subject are found.</summary>
/// <param name="Prove">Gives the upper bound.</param>
/// <param name="Seek">Gives the lower bound. It may run at the same time.</param>
internal sealed record Inquiry(Func<CancellationToken, Outcome> Prove, Func<CancellationToken, WitnessResult> Seek)
{
    /// <summary>For a subject without recorded runs. <see cref="TraceAnalysis"/> has the other kind.</summary>
    public static Inquiry OverAllInputs(Subject subject, Job job, CertificateChecker? claim)
    {
        var own = subject.Model.FileState;
        double[]? fileState = own.Any(h => h is not null) ? [.. own.Select(h => h?.Centre ?? double.NaN)] : null;
        return new(
            token => claim?.Verify(subject, token) ?? AllInputsProver.Prove(
                subject.Problem,
                new SolverOptions
                {
                    Tolerance = subject.Settings.Tolerance,
                    TimeLimit = job.TimeLeft,
                    TakesShortcuts = job.TakesShortcuts,
                    Threshold = subject.Settings.MaxLipschitz ?? 0,
                    Progress = job.Progress,
                },
                token),
            token => WitnessSearch.Find(subject.Nominal, fileState, job.TimeLeft, token));
    }
}
