using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Proofs;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Verdicts;

namespace RnnSdp.Certificates;

/// <summary>
/// Holds a certificate against a job: its model, its assumptions, and then its proof. Each failure says how to renew it.
/// </summary>
internal sealed class Claim(Job job, CertificateFile file)
{
    /// <summary>How far another CPU's rounding may put the checker's bound above the one that the file states.</summary>
    private const double Slack = 1e-9;

    /// <summary>The certificate's own assumptions, for a check that is given none.</summary>
    /// <exception cref="GateException">The certificate is missing or damaged.</exception>
    public static Settings Assumptions(string model, string certificate) =>
        Read(new(model, Settings.Default with { Certificate = certificate })).Settings with { Certificate = certificate };

    /// <exception cref="GateException">The certificate is missing, damaged or stale.</exception>
    public static Claim Open(Job job)
    {
        string hash = Subject.Identify(job.Path).Hash;
        var claim = new Claim(job, Read(job));
        claim.RequireModel(hash);
        return claim;
    }

    /// <exception cref="GateException">The certificate was made under other assumptions.</exception>
    public void RequireAssumptionsOf(Subject subject, CancellationToken cancellation)
    {
        RequireModel(subject.Model.Identity.Hash);
        if (Settings.Assumptions.All(setting => file.Settings.Text(setting) == subject.Settings.Text(setting)))
        {
            return;
        }

        Subject theirs;
        try
        {
            theirs = Subject.Open(job.Path, file.Settings, cancellation);
        }
        catch (GateException e)
        {
            throw Refuse(job, Ids.BadCertificate, $"has settings that do not fit the model. {e.Message}");
        }

        string[] differences =
        [
            .. Settings.Assumptions.Where(setting => theirs.Assumed(setting) != subject.Assumed(setting)).Select(setting =>
                $"{setting} {Figures.Shorten(theirs.Assumed(setting))}, not {Figures.Shorten(subject.Assumed(setting))}"),
        ];
        if (differences.Length > 0)
        {
            throw Refuse(job, Ids.CertificateAssumptions, $"was made under other assumptions: {string.Join("; ", differences)}.");
        }
    }

    /// <summary>The checker's own bound, for the subject's own problem.</summary>
    /// <exception cref="GateException">The proof does not hold, or does not give the bound that the file states.</exception>
    public Outcome Verify(Subject subject, CancellationToken cancellation)
    {
        var result = Checker.Check(subject.Problem, file.Proof, cancellation);
        if (result.Bound is not { } bound)
        {
            throw Refuse(job, Ids.BadCertificate, $"does not hold: {result.Objection}.");
        }

        if (!(bound.Upper <= file.Upper * (1 + Slack)))
        {
            throw Refuse(
                job,
                Ids.BadCertificate,
                $"states a bound of {Figures.Exact(file.Upper)}, but its multipliers prove only {Figures.Exact(bound.Upper)}.");
        }

        return file.IsIntact
            ? new(StopReason.Converged, file.Proof, bound)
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
        bool areLost = job is { IsBuild: false, Settings: { Horizon: null, IsUnbounded: false } };
        var flags = job.Settings.Stated().Select(flag => $"--{Names.Kebab(flag.Setting.ToString())}={ShellWord(flag.Text)}");
        return $"rnnsdp certify {ShellWord(Paths.Show(job.Path))} {(areLost ? "[settings] " : "")}{string.Join(' ', flags)}";
    }

    /// <summary>Double quotes suit every shell; what a POSIX shell would expand within them gets single quotes.</summary>
    private static string ShellWord(string text) =>
        text.All(c => char.IsLetterOrDigit(c) || "-_./:+=".Contains(c)) ? text
        : text.AsSpan().ContainsAny("$`\\\"!") ? $"'{text.Replace("'", @"'\''")}'"
        : $"\"{text}\"";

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
