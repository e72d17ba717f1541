using RnnSdp.Certificates;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>The one entry point behind the library, the command line and the build: file → evidence → verdict.</summary>
internal static class Gate
{
    /// <summary>Throws only <see cref="OperationCanceledException"/>; every other failure is an error in the judgement.</summary>
    /// <param name="job">The file and the settings.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <param name="open">Gives the subject, for a network that is not in a file.</param>
    /// <param name="cache">Keeps evidence.</param>
    public static Judgement Judge(
        Job job, CancellationToken cancellation, Func<Subject>? open = null, IEvidenceCache? cache = null)
    {
        Subject? subject = null;
        try
        {
            var claim = job.ChecksCertificate ? CertificateChecker.Open(job) : null;
            var settings = claim?.WithReading(job.Settings) ?? job.Settings;
            subject = open?.Invoke() ?? Subject.Open(job, settings, cancellation);
            claim?.RequireAssumptionsOf(subject, cancellation);
            return Judge(subject, job, claim, cache, cancellation);
        }
        catch (Exception e) when (e is not OperationCanceledException)
        {
            return Judgement.Failure(Path.GetFileName(job.Path), e) with { Subject = subject };
        }
    }

    private static Judgement Judge(Subject subject, Job job, CertificateChecker? claim, IEvidenceCache? cache, CancellationToken cancellation)
    {
        var settings = subject.Settings;
        string? newCertificate = claim is null ? settings.Certificate : null;
        Paths.RequireDistinct(subject.Files, newCertificate, job.WitnessPath);
        (subject, var evidence, var traces) = new Investigation(job, claim, cache, cancellation).Of(subject);
        RequireSound(subject, evidence);

        if (newCertificate is not null && evidence.Upper is { } upper)
        {
            AtomicFile.Write(newCertificate, CertificateFile.Write(subject, upper, evidence.Outcome));
        }

        var verdict = Decide(evidence, settings.MaxLipschitz);
        string? witnessPath = SaveWitness(subject, job, evidence, verdict);
        string[] remedies = new Remedies(subject, job, evidence, traces, cancellation).For(verdict);
        var explanation = new VerdictMessages(subject, evidence, job).Explain(verdict, remedies.FirstOrDefault(), witnessPath);
        var saturation = evidence.Upper is null ? [] : SaturationLint.Find(subject, cancellation);
        return new(subject.Name, verdict, [.. Lints.Find(subject, evidence, verdict), .. saturation, .. explanation])
        {
            Subject = subject,
            Evidence = evidence,
            WitnessPath = witnessPath,
            Remedies = remedies,
        };
    }

    /// <summary>No comparison with a missing number holds, so whatever is not known falls through to an error.</summary>
    internal static Verdict Decide(Evidence evidence, double? threshold) =>
        evidence.IsNotLipschitz ? Verdict.Error
        : evidence.Lower > threshold ? Verdict.Refuted
        : evidence.Upper is not { } upper || !double.IsFinite(upper) ? Verdict.Error
        : threshold is null ? Verdict.Measured
        : upper <= threshold ? Verdict.Certified
        : Verdict.Undecided;

    /// <exception cref="GateException">The product is at fault, and none of its numbers can be relied on.</exception>
    internal static void RequireSound(Subject subject, Evidence evidence)
    {
        const string Plea = "No bound is reported. Please report this, with the model and the settings.";
        if (evidence.Outcome.Stop == StopReason.Rejected)
        {
            throw new GateException(
                Ids.ProofRejected,
                $"The checker rejected the solver's multipliers for {subject.Name}. "
                    + $"{evidence.Outcome.Detail} A larger Tolerance may get past it. {Plea}");
        }

        if (evidence.Search?.Best is { } witness)
        {
            double? upper = witness.Origin is { } origin
                ? evidence.Outcome.Runs.GetValueOrDefault(origin.Run)?.Gains[witness.Step - 1]
                : evidence.Steps.FirstOrDefault(s => s.First <= witness.Step && !(witness.Step > s.Last))?.Upper
                    ?? evidence.Upper;
            if (witness.Gain > upper)
            {
                throw new GateException(
                    Ids.Contradiction,
                    "Internal error: "
                        + $"two runs of {subject.Name} attain a gain of {Figures.Exact(witness.Gain)} at step {witness.Step}, "
                        + $"above the proven bound {Figures.Exact(upper.Value)}. {Plea}");
            }
        }
    }

    private static string? SaveWitness(Subject subject, Job job, Evidence evidence, Verdict verdict)
    {
        bool isNeeded = job.SavesWitness || verdict is Verdict.Refuted or Verdict.Undecided;
        if (!isNeeded || job.WitnessPath is not { } path || evidence.Search?.Best is not { } witness)
        {
            return null;
        }

        try
        {
            AtomicFile.Write(path, WitnessFile.Write(subject, witness, evidence.Replay));
            return path;
        }
        catch (GateException) when (!job.SavesWitness)
        {
            return null; // Nobody asked for the file, and a folder that is read-only must not hide the verdict.
        }
    }
}
