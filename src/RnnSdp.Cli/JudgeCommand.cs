using RnnSdp.Certificates;
using RnnSdp.Cli.Builds;
using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli;

/// <summary><c>rnnsdp certify</c> and <c>rnnsdp check</c>.</summary>
internal static class JudgeCommand
{
    public static int Run(Arguments arguments, Terminal terminal)
    {
        string? certificate = arguments.Command == Command.Check
            ? arguments.Certificate
            : arguments.Settings.Find(setting => setting.Name == nameof(Setting.Certificate)).Value;

        // No file that the command writes may overwrite the model, its reference or another of these files.
        string[] models = [arguments.Model, .. ReferenceModel.Files(ReferenceOf(arguments))];
        Paths.RequireDistinct(models, certificate, arguments.Witness, arguments.Sarif, arguments.Report);

        var judgement = Judge(arguments);
        return terminal.Finish(ReportFiles.Write(judgement, new(arguments.Model), arguments.Sarif, arguments.Report));
    }

    /// <summary>The reference's path, also where a setting is wrong: the reports are written even then.</summary>
    private static string? ReferenceOf(Arguments arguments)
    {
        string? given = QuestionChoice.PathOf(Setting.Reference, arguments.Settings);
        bool writesReport = arguments.Sarif is not null || arguments.Report is not null;
        if (given is not null || arguments.Command != Command.Check || !writesReport)
        {
            return given;
        }

        try
        {
            return CertificateChecker.Assumptions(arguments.Model, arguments.Certificate).Reference;
        }
        catch (GateException)
        {
            // Judge reports the certificate's fault.
            return null;
        }
    }

    private static Judgement Judge(Arguments arguments)
    {
        string name = Path.GetFileName(arguments.Model);
        bool checks = arguments.Command == Command.Check;
        try
        {
            // For check, a setting that the command line leaves out takes the certificate's value.
            var settings = SettingsParser.Parse(
                arguments.Settings, checks ? CertificateChecker.Assumptions(arguments.Model, arguments.Certificate) : null);
            using var heartbeat = Console.IsErrorRedirected ? null : Heartbeat.OnTerminal(name);
            var witness = new DefaultWitness(arguments.Model);
            var job = new Job(arguments.Model, settings)
            {
                ChecksCertificate = checks,
                WitnessPath = arguments.Witness ?? witness.Target,
                ReportPath = arguments.Report,
                SavesWitness = arguments.Witness is not null,
                SeeksWitness = !checks || arguments.Witness is not null || arguments.Report is not null,
                Progress = heartbeat is null ? null : heartbeat.Report,
            };
            var cache = arguments.Cache is { } folder ? new ResultCache(folder) : null;
            var judgement = Gate.Judge(job, CancellationToken.None, cache: cache);
            if (judgement.WitnessPath == witness.Target && arguments.Witness is null)
            {
                witness.RecordOwner();
            }

            return judgement;
        }
        catch (GateException e)
        {
            return Judgement.Failure(name, e);
        }
    }
}
