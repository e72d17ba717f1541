using RnnSdp.Core.Outcomes;
using RnnSdp.Core.RunWitnesses;
using RnnSdp.Core.Solving;
using RnnSdp.Core.TubeSolving;
using RnnSdp.Core.Witnesses;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>How the two bounds of a subject are found.</summary>
/// <param name="Prove">Gives the upper bound.</param>
/// <param name="Seek">Gives the lower bound. It may run at the same time.</param>
internal sealed record Inquiry(Func<CancellationToken, Outcome> Prove, Func<CancellationToken, WitnessResult> Seek)
{
    public static Inquiry Of(Subject subject, Job job) =>
        subject.Recording is null ? OverAllInputs(subject, job) : AroundRuns(subject, job);

    private static Inquiry OverAllInputs(Subject subject, Job job)
    {
        var own = subject.Model.FileState;
        double[]? fileState = own.Any(h => h is not null) ? [.. own.Select(h => h?.Centre ?? double.NaN)] : null;
        return new(
            token => Certifier.Prove(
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

    private static Inquiry AroundRuns(Subject subject, Job job)
    {
        var (set, radius) = (subject.Recording!.Set, subject.Settings.Radius!);
        var search = new RunWitnessSearch(set, job.TimeLeft);
        var prover = new TubeProver(set, search.TinyGain)
        {
            KeepsProofs = subject.Settings.Certificate is not null,
            Progress = job.Progress,
        };
        return new(token => prover.Prove(radius.Above, job.TimeLeft, token), token => search.Find(radius.Value, token));
    }
}
