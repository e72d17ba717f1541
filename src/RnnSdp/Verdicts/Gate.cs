using RnnSdp.Analyses;
using RnnSdp.Certificates;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>The one entry point behind the library, the command line and the build: file → analysis → verdict.</summary>
internal static class Gate
{
    /// <summary>
    /// Reads a job's model, proves a bound or checks a certificate's, and holds the bound against the threshold. It throws only
    /// <see cref="OperationCanceledException"/>; every other failure is an error in the judgement.
    /// </summary>
    /// <param name="job">The file and the settings.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <param name="cache">Keeps results.</param>
    public static Judgement Judge(Job job, CancellationToken cancellation, IResultCache? cache = null)
    {
        Question? question = null;
        try
        {
            var certificate = job.ChecksCertificate ? CertificateChecker.Open(job) : null;
            var settings = certificate?.WithReading(job.Settings) ?? job.Settings;
            var analysis = AnalysisFactory.Open(job, settings, cancellation);
            question = analysis.Question;

            var result = certificate is null
                ? Solve(analysis, cache, cancellation)
                : Check(analysis, certificate, cancellation);
            return Conclude(job, result, cancellation);
        }
        catch (Exception failure) when (failure is not OperationCanceledException)
        {
            return Judgement.Failure(job.Name, failure) with { Question = question };
        }
    }

    /// <summary>
    /// Compares the bounds with the threshold. A comparison with null or NaN is false, so a missing number can neither certify
    /// nor refute.
    /// </summary>
    internal static Verdict Decide(AnalysisResult result, double? threshold)
    {
        if (result.Outcome.IsNotLipschitz)
        {
            return Verdict.Error;
        }

        if (result.Lower > threshold)
        {
            return Verdict.Refuted;
        }

        if (result.Upper is not { } upper || !double.IsFinite(upper))
        {
            return Verdict.Error;
        }

        if (threshold is null)
        {
            return Verdict.Measured;
        }

        return upper <= threshold ? Verdict.Certified : Verdict.Undecided;
    }

    /// <summary>
    /// Requires that the checker has accepted the solver's proof, and that the witness does not exceed the proven bound.
    /// </summary>
    /// <exception cref="GateException">The product is at fault, and none of its numbers can be relied on.</exception>
    internal static void RequireSound(AnalysisResult result)
    {
        const string Plea = "No bound is reported. Please report this, with the model and the settings.";
        string name = result.Question.Name;
        if (result.Outcome.Stop == StopReason.Rejected)
        {
            throw new GateException(
                Ids.ProofRejected,
                $"The checker rejected the solver's multipliers for {name}. "
                    + $"{result.Outcome.Detail} A larger Tolerance may get past it. {Plea}");
        }

        if (result.Contradiction() is { } contradiction)
        {
            throw new GateException(Ids.Contradiction, $"Internal error: {contradiction} {Plea}");
        }
    }

    /// <summary>Has the solver find a bound, and writes its certificate if the settings name one.</summary>
    private static AnalysisResult Solve(Analysis analysis, IResultCache? cache, CancellationToken cancellation)
    {
        string? certificatePath = analysis.Job.Settings.Certificate;
        Paths.RequireDistinct(analysis.Question.Files, certificatePath, analysis.Job.WitnessPath);

        var result = ReadingChoice.Run(analysis, cache, cancellation);
        RequireSound(result);
        if (certificatePath is not null && result.Upper is { } upper)
        {
            AtomicFile.Write(certificatePath, CertificateFile.Write(result.Question, upper, result.WriteProof));
        }

        return result;
    }

    /// <summary>Takes the bound from a certificate's proof.</summary>
    private static AnalysisResult Check(Analysis analysis, CertificateChecker certificate, CancellationToken cancellation)
    {
        certificate.RequireAssumptionsOf(
            analysis.Question, open: stated => AnalysisFactory.Open(analysis.Job, stated, cancellation).Question);
        ReadingChoice.RequireSameQuestion(analysis, certificate, cancellation);
        Paths.RequireDistinct(analysis.Question.Files, analysis.Job.WitnessPath);

        var result = analysis.Run(certificate, cache: null, cancellation);
        RequireSound(result);
        return result;
    }

    private static Judgement Conclude(Job job, AnalysisResult result, CancellationToken cancellation)
    {
        var verdict = Decide(result, job.Settings.Threshold);
        string? witnessPath = SaveWitness(job, result, verdict);
        var remedies = Remedies(job, result, verdict, cancellation);
        var lints = Lints.Find(result, verdict, cancellation);
        var explanation = result.Messages().Explain(verdict, remedies.Count > 0 ? remedies[0] : null, witnessPath);
        return new(job.Name, verdict, [.. lints, .. explanation])
        {
            Question = result.Question,
            Result = result,
            WitnessPath = witnessPath,
            Remedies = remedies,
        };
    }

    private static IReadOnlyList<string> Remedies(Job job, AnalysisResult result, Verdict verdict, CancellationToken cancellation)
    {
        if (verdict == Verdict.Certified)
        {
            return [];
        }

        if (verdict == Verdict.Measured && !result.IsOfNoUse)
        {
            return [CommonRemedies.SetThreshold(result, job)];
        }

        return result.Remedies(verdict, cancellation);
    }

    /// <summary>Returns the path of the witness's file; null if none was written.</summary>
    private static string? SaveWitness(Job job, AnalysisResult result, Verdict verdict)
    {
        bool isWanted = job.SavesWitness || verdict is Verdict.Refuted or Verdict.Undecided;
        if (!isWanted || job.WitnessPath is not { } path || result.Witness is not { } witness)
        {
            return null;
        }

        try
        {
            AtomicFile.Write(path, WitnessFile.Write(result.Question, witness, result.Replay));
            return path;
        }
        catch (GateException) when (!job.SavesWitness)
        {
            // Nobody asked for the file, and a folder that is read-only must not hide the verdict.
            return null;
        }
    }
}
