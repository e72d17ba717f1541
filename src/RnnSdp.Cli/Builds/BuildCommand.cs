using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Builds;

/// <summary>
/// <c>rnnsdp msbuild</c>, which only the task starts: answers one request. It keeps a proven answer with the hashes of all
/// files that it read or wrote, so that the task can repeat it without starting a process.
/// </summary>
internal sealed class BuildCommand(Request request)
{
    private static readonly TimeSpan HeartbeatInterval = TimeSpan.FromSeconds(4);

    private readonly WatchedFiles inputs = new();
    private readonly string witness = Path.Combine(request.Folder, request.Name + ".witness.json");
    private readonly string sarif = Path.Combine(request.Folder, request.Name + ".sarif");
    private readonly string html = Path.Combine(request.Folder, request.Name + ".html");
    private readonly string answerPath = Wire.AnswerPath(request.Folder, request.Name);

    public static int Run()
    {
        var input = new StreamReader(Console.OpenStandardInput(), Wire.Utf8);
        var request = Request.Read(input);
        new Thread(() =>
        {
            // The task holds the pipe open, so its end means that the build is gone.
            input.ReadToEnd();
            Environment.Exit(2);
        })
        { IsBackground = true }.Start();

        Environment.CurrentDirectory = Path.GetDirectoryName(request.Project)!;
        Send(new BuildCommand(request).Answer());
        return 0;
    }

    private static void Send(string text) => Terminal.Print(Wire.Utf8.GetBytes(text));

    private static string Lines(IEnumerable<string[]> lines) => string.Concat(lines.Select(line => Wire.Line(line)));

    private static IEnumerable<string[]> Findings(Judgement judgement) =>
        judgement.Diagnostics.Select(
            diagnostic => new[] { Wire.Diagnostic, diagnostic.Id, diagnostic.Level, diagnostic.Message });

    private string Answer()
    {
        string head = Wire.Line(Wire.Key, request.Key);
        try
        {
            // People put severities under [*.cs], as they do for analyzers, so a source file beside the project counts too.
            string[] targets = [request.Project, Path.ChangeExtension(request.Project, ".cs"), request.Model, request.Place.File];
            var policy = new SeverityPolicy(request, new(request.GlobalConfigs, targets, inputs.Watch));
            inputs.Watch(request.Model);
            if (request.Notice is { } notice)
            {
                bool applies = !request.IsStray || OnnxReader.ShowsRecurrence(request.Model) != false;
                return Keep(head + Lines(Findings(policy.Apply(new Judgement("", Verdict.Error, applies ? [notice] : [])))), []);
            }

            if (!request.IsWanted && File.Exists(request.Model) && OnnxReader.ShowsRecurrence(request.Model) == false)
            {
                Array.ForEach([.. new[] { witness, sarif, html }.Where(File.Exists)], File.Delete);
                return Keep(head + Lines(Findings(policy.Apply(PassOver()))) + inputs.Judged([request.Model]), outputs: []);
            }

            var cache = new ResultCache(Path.GetDirectoryName(answerPath)!);
            var judgement = policy.Apply(Judge(cache));
            string judged = judgement.Question is { } question ? inputs.Judged(question) : "";
            if (judgement.WitnessPath is null && File.Exists(witness))
            {
                File.Delete(witness);
            }

            judgement = ReportFiles.Write(judgement, request.Place, sarif, html);
            string answer = head + Lines(Findings(judgement)) + Lines(Results(judgement)) + judged;
            bool mayKeep = judgement.Result is { IsFinal: true } && judgement.ExitCode < 2
                && inputs.AreUnchanged(judgement.Question!);
            if (mayKeep)
            {
                Keep(answer + Wire.Line(Wire.Result, "Cached", "true"), [witness, sarif, html]);
            }

            return Wire.Seal(answer + Wire.Line(Wire.Result, "Cached", cache.WasHit ? "true" : "false"));
        }
        catch (Exception e)
        {
            return Wire.Seal(head + Lines(Findings(Judgement.Failure(Path.GetFileName(request.Model), e))));
        }
    }

    private Judgement PassOver()
    {
        bool hasThreshold = request.Settings.Any(setting => setting.Name == nameof(Setting.MaxLipschitz));
        string message = $"{Paths.Show(request.Model)} shows no recurrence, so it was passed over. "
            + "To have it certified, name it in an RnnModel item.";
        return new(
            Path.GetFileName(request.Model),
            Verdict.Error,
            [new(Ids.PassedOver, message, hasThreshold ? Severity.Warning : Severity.Info)]);
    }

    private Judgement Judge(ResultCache cache)
    {
        string name = Path.GetFileName(request.Model);
        try
        {
            var settings = SettingsParser.Parse(request.Settings);
            if (settings.Certificate is not null)
            {
                inputs.Watch(Path.GetFullPath(settings.Certificate));
            }

            Array.ForEach(settings.Traces ?? [], inputs.WatchTraces);
            using var heartbeat = new Heartbeat(
                name, HeartbeatInterval, text => Send(text is null ? "" : Wire.Line(Wire.Progress, text)));
            var job = new Job(Paths.Show(request.Model), settings)
            {
                IsBuild = true,
                ChecksCertificate = settings.Certificate is not null,
                WitnessPath = witness,
                ReportPath = html,
                SavesWitness = true,
                Progress = heartbeat.Report,
            };
            return Gate.Judge(job, CancellationToken.None, cache: cache);
        }
        catch (GateException e)
        {
            return Judgement.Failure(name, e);
        }
    }

    private IEnumerable<string[]> Results(Judgement judgement)
    {
        static string Text(double? number) => number is { } known ? Figures.Exact(known) : "";
        return
        [
            [Wire.Result, "Verdict", judgement.VerdictText],
            [Wire.Result, "Upper", Text(judgement.Result?.Upper)],
            [Wire.Result, "Lower", Text(judgement.Result?.Lower)],
            [Wire.Result, "WorstStep", Text(judgement.Result?.Outcome.Bound?.WorstStep)],
            [Wire.Result, "MaxLipschitz", Text(judgement.Question?.Settings.MaxLipschitz)],
            [Wire.Result, "Witness", judgement.WitnessPath ?? ""],
            [Wire.Result, "Report", html],
            [Wire.Result, "Sarif", sarif],
        ];
    }

    private string Keep(string answer, string[] outputs)
    {
        string text = Wire.Seal(answer + inputs.Lines(outputs));
        AtomicFile.Write(answerPath, Wire.Utf8.GetBytes(text));

        // A notice may be about one of the build's outputs, which nothing should watch as an input.
        string present = request.Notice is null ? string.Join('\n', inputs.Present) : "";
        AtomicFile.Write(Path.ChangeExtension(answerPath, ".inputs"), Wire.Utf8.GetBytes(present));
        return text;
    }
}
