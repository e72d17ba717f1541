using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Traces.Solver;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Questions;

namespace RnnSdp.Certificates;

/// <summary>
/// Holds a certificate against a job: its model, its assumptions, and then its proof. Each failure says how to renew it.
/// </summary>
internal sealed class CertificateChecker(Job job, CertificateFile file)
{
    /// <summary>How far another CPU's rounding may put the checker's bound above the one that the file states.</summary>
    private const double Slack = 1e-9;

    /// <summary>The same around recorded runs, where the checker finds each step's gain by a search of its own.</summary>
    private const double RunSlack = 1e-3;

    /// <summary>The same settings, with the reading of the model that the certificate was made for.</summary>
    public Settings WithReading(Settings settings) =>
        settings with { Edition = file.Settings.Edition, PrefersWindow = file.Settings.PrefersWindow };

    /// <summary>The certificate's own assumptions, for a check that is given none.</summary>
    /// <exception cref="GateException">The certificate is missing or damaged.</exception>
    public static Settings Assumptions(string model, string certificate) =>
        Read(new(model, Settings.Default with { Certificate = certificate })).Settings with { Certificate = certificate };

    /// <exception cref="GateException">The certificate is missing, damaged, stale or for another kind of bound.</exception>
    public static CertificateChecker Open(Job job)
    {
        string hash = ModelSource.Identify(job.Path).Hash;
        var file = Read(job);
        var claim = new CertificateChecker(job, file);
        claim.RequireModel(hash);
        bool hasTraces = job.Settings.Traces is not null;
        return (file.Settings.Traces is not null) == hasTraces ? claim : throw Refuse(
            job, Ids.CertificateAssumptions,
                $"was made for {(hasTraces ? "all inputs, not for Traces" : "Traces, not for all inputs")}.");
    }

    /// <exception cref="GateException">The certificate was made under other assumptions.</exception>
    public void RequireAssumptionsOf(Subject subject, CancellationToken cancellation)
    {
        RequireModel(subject.Model.Identity.Hash);
        if (file.TraceHash != subject.Recording?.Traces.Hash)
        {
            throw Refuse(job, Ids.CertificateAssumptions, "was made for other traces: their values or their order have changed.");
        }

        // The traces hold the same values, whatever they are called now.
        var stated = file.Settings with
        {
            Traces = subject.Settings.Traces,
            TraceColumns = subject.Settings.TraceColumns,
            RunColumn = subject.Settings.RunColumn,
        };
        if (Settings.Assumptions.All(setting => stated.Text(setting) == subject.Settings.Text(setting)))
        {
            RequireTrueWords(subject);
            return;
        }

        Subject theirs;
        try
        {
            theirs = Subject.Open(job.Path, stated, cancellation);
        }
        catch (GateException e)
        {
            throw Refuse(job, Ids.BadCertificate, $"has settings that do not fit the model. {e.Message}");
        }

        string[] differences =
        [
            .. Settings.Assumptions.Where(setting => theirs.Assumed(setting) != subject.Assumed(setting)).Select(setting =>
                $"{setting} {Shown(theirs, setting)}, not {Shown(subject, setting)}"),
        ];
        if (differences.Length > 0)
        {
            throw Refuse(job, Ids.CertificateAssumptions, $"was made under other assumptions: {string.Join("; ", differences)}.");
        }

        RequireTrueWords(theirs);

        static string Shown(Subject side, Setting setting) => Figures.Shorten(side.Assumed(setting) ?? Settings.None);
    }

    /// <summary>The checker's own bound over all inputs, for the subject's own problem.</summary>
    /// <exception cref="GateException">The proof does not hold, or does not give the bound that the file states.</exception>
    public Outcome Verify(Subject subject, CancellationToken cancellation)
    {
        var (bound, objection) = AllInputsChecker.Check(subject.Problem, file.Proof, cancellation);
        return Accept(new(StopReason.Converged, file.Proof, bound) { Detail = objection }, Slack);
    }

    /// <summary>The same around recorded runs. Where only some are proven, they must be the most sensitive ones.</summary>
    /// <exception cref="GateException">The proof does not hold, or does not give the bound that the file states.</exception>
    public Outcome Verify(Subject subject, Screening screening, CancellationToken cancellation)
    {
        const string OtherRuns = "it has other runs than the traces";
        var recording = subject.Recording!;
        if (!screening.Accepts([.. file.Runs.Keys], cancellation))
        {
            string fault = screening.LeavesRunsOut ? "its runs are not the most sensitive ones" : OtherRuns;
            throw Refuse(job, Ids.BadCertificate, $"does not hold: {fault}.");
        }

        var outcome = recording.Set.Check(file.Runs, subject.Settings.Radius!.Above, cancellation);
        if (outcome.Bound is null)
        {
            string fault = outcome.Breakdown is { } at ? $"its proof ends at {recording.Describe(at)}" : OtherRuns;
            outcome = outcome with { Detail = fault };
        }

        return Accept(outcome, RunSlack) with { GainOfUnproven = screening.HighestOutside(file.Runs.Keys, cancellation) };
    }

    private Outcome Accept(Outcome outcome, double slack)
    {
        if (outcome.Bound is not { } bound)
        {
            throw Refuse(job, Ids.BadCertificate, $"does not hold: {outcome.Detail}.");
        }

        if (!(bound.Upper <= file.Upper * (1 + slack)))
        {
            throw Refuse(
                job,
                Ids.BadCertificate,
                $"states a bound of {Figures.Exact(file.Upper)}, but its multipliers prove only {Figures.Exact(bound.Upper)}.");
        }

        return file.IsIntact
            ? outcome
            : throw Refuse(job, Ids.BadCertificate, "was edited or damaged: its checksum does not fit its content.");
    }

    private static CertificateFile Read(Job job)
    {
        Paths.RequireFile(job.Settings.Certificate!, "certificate", $"Correct the path, or create it with: {Renewal(job)}");
        try
        {
            return CertificateFile.Read(job.Settings.Certificate!);
        }
        catch (FormatException e)
        {
            throw Refuse(job, Ids.BadCertificate, $"is damaged. {e.Message}");
        }
    }

    private static GateException Refuse(Job job, string id, string fault) =>
        new(id, $"The certificate {Paths.Show(job.Settings.Certificate!)} {fault} Renew it with: {Renewal(job)}");

    private static string Renewal(Job job)
    {
        // Outside a build the settings come from the certificate, so they are lost with it.
        bool areLost = job is { IsBuild: false, Settings: { Horizon: null, IsUnbounded: false, Traces: null } };
        var flags = job.Settings.Stated().Select(flag => $"--{Names.Kebab(flag.Setting.ToString())}={ShellWord(flag.Text)}");
        return $"rnnsdp certify {ShellWord(Paths.Show(job.Path))} {(areLost ? "[settings] " : "")}{string.Join(' ', flags)}";
    }

    /// <summary>Double quotes suit every shell; what a POSIX shell would expand within them gets single quotes.</summary>
    private static string ShellWord(string text) =>
        text.All(c => char.IsLetterOrDigit(c) || "-_./:+=".Contains(c)) ? text
        : text.AsSpan().ContainsAny("$`\\\"!") ? $"'{text.Replace("'", @"'\''")}'"
        : $"\"{text}\"";

    /// <summary>
    /// The words for a reader must say what the settings say. Anyone can compute a checksum that fits edited ones.
    /// </summary>
    /// <param name="own">The subject under the certificate's own settings.</param>
    private void RequireTrueWords(Subject own)
    {
        // Older formats wrote large counts of runs without commas, and did not always say where a run starts.
        bool isOld = file.Settings.Edition != Edition.Latest;
        string? Comparable(string? text) => isOld ? text?.Replace(", starting from zeros", "").Replace(",", "") : text;
        if (Comparable(file.AssumptionText) != Comparable(own.Describe(file.Settings)))
        {
            throw Refuse(job, Ids.BadCertificate, "was edited or damaged: its 'assumptions' do not say what its settings say.");
        }
    }

    private void RequireModel(string hash)
    {
        if (file.ModelHash != hash)
        {
            throw Refuse(
                job,
                Ids.StaleCertificate,
                $"is stale: its hash is not that of {Path.GetFileName(job.Path)}, so the model has changed.");
        }
    }
}
