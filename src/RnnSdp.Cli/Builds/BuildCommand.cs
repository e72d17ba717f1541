using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;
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
    /// <summary>Each sign of life is a line of the build's log, so they come seldom.</summary>
    private static readonly TimeSpan HeartbeatInterval = TimeSpan.FromSeconds(4);

    private readonly WatchedFiles inputs = new();
    private readonly string witness = Path.Combine(request.Folder, request.Name + ".witness.json");
    private readonly string sarif = Path.Combine(request.Folder, request.Name + ".sarif");
    private readonly string html = Path.Combine(request.Folder, request.Name + ".html");
    private readonly string answerPath = Wire.AnswerPath(request.Folder, request.Name);

    /// <summary>The first line of every answer, which tells the request that it is for.</summary>
    private string KeyLine => Wire.Line(Wire.Key, request.Key);

    public static int Run()
    {
        var input = new StreamReader(Console.OpenStandardInput(), Wire.Utf8);
        var request = Request.Read(input);
        var watcher = new Thread(() => ExitWhenBuildEnds(input)) { IsBackground = true };
        watcher.Start();

        Environment.CurrentDirectory = Path.GetDirectoryName(request.Project)!;
        Send(new BuildCommand(request).Answer());
        return 0;
    }

    private static void Send(string text) => Terminal.Print(Wire.Utf8.GetBytes(text));

    /// <summary>The task holds the pipe open, so its end means that the build is gone.</summary>
    private static void ExitWhenBuildEnds(StreamReader pipe)
    {
        pipe.ReadToEnd();
        Environment.Exit(2);
    }

    private static string DiagnosticLines(Judgement judgement) => string.Concat(judgement.Diagnostics.Select(
        diagnostic => Wire.Line(Wire.Diagnostic, diagnostic.Id, diagnostic.Level, diagnostic.Message)));

    private static string ResultLine(string name, string value) => Wire.Line(Wire.Result, name, value);

    private static string ResultLine(string name, double? number) =>
        ResultLine(name, number is { } known && double.IsFinite(known) ? Figures.Exact(known) : "");

    private static void DeleteIfPresent(params string[] paths)
    {
        foreach (string path in paths.Where(File.Exists))
        {
            File.Delete(path);
        }
    }

    private string Answer()
    {
        try
        {
            // People put severities under [*.cs], as they do for analyzers, so a source file beside the project counts too.
            string[] targets = [request.Project, Path.ChangeExtension(request.Project, ".cs"), request.Model, request.Place.File];
            var policy = new SeverityPolicy(request, new EditorConfig(request.GlobalConfigs, targets, inputs.Watch));
            inputs.Watch(request.Model);
            if (request.Notice is { } notice)
            {
                return AnswerNotice(notice, policy);
            }

            // ShowsRecurrence is null for a file that is not even a graph. Such a file, like a missing one, goes on to be judged,
            // so that its fault is reported.
            if (!request.IsWanted && File.Exists(request.Model) && OnnxReader.ShowsRecurrence(request.Model) == false)
            {
                DeleteIfPresent(witness, sarif, html);
                string passedOver = DiagnosticLines(policy.Apply(PassOver())) + inputs.Judged([request.Model]);
                return Keep(KeyLine + passedOver, outputs: []);
            }

            return AnswerModel(policy);
        }
        catch (Exception failure)
        {
            return Wire.Seal(KeyLine + DiagnosticLines(Judgement.Failure(Path.GetFileName(request.Model), failure)));
        }
    }

    /// <summary>Gives the task's own diagnostic its configured severity. A stray model without a recurrence draws none.</summary>
    private string AnswerNotice(Diagnostic notice, SeverityPolicy policy)
    {
        bool applies = !request.IsStray || OnnxReader.ShowsRecurrence(request.Model) != false;

        // The name and the verdict are placeholders, since only the diagnostics are sent.
        var judgement = policy.Apply(new Judgement("", Verdict.Error, applies ? [notice] : []));
        return Keep(KeyLine + DiagnosticLines(judgement), outputs: []);
    }

    /// <summary>Judges the model, writes its reports, and keeps the answer if another run would give the same.</summary>
    private string AnswerModel(SeverityPolicy policy)
    {
        var referenceFiles = ReferenceModel.Files(QuestionChoice.PathOf(Setting.Reference, request.Settings));
        Paths.RequireDistinct(referenceFiles, witness, sarif, html);
        string referenceLines = inputs.WatchReference(referenceFiles);

        var cache = new ResultCache(Path.GetDirectoryName(answerPath)!);
        var judgement = policy.Apply(Judge(cache));
        string judgedFiles = judgement.Question is { } question ? inputs.Judged(question) : "";
        if (judgement.WitnessPath is null)
        {
            // A witness from an earlier build must not be taken for this one's.
            DeleteIfPresent(witness);
        }

        judgement = ReportFiles.Write(judgement, request.Place, sarif, html);
        string answer = KeyLine + DiagnosticLines(judgement) + ResultLines(judgement) + judgedFiles + referenceLines;

        // An exit code of 2 or more is a fault, such as a report that could not be written, which may be gone next time.
        if (judgement.Result is { IsFinal: true } result && judgement.ExitCode < 2 && inputs.AreUnchanged(result.Question))
        {
            // The stored copy is read only when a later build repeats it, so it says that it came from the cache.
            Keep(answer + ResultLine("Cached", "true"), [witness, sarif, html]);
        }

        return Wire.Seal(answer + ResultLine("Cached", cache.WasHit ? "true" : "false"));
    }

    /// <summary>
    /// The judgement for a file that was only found among the project's items and shows no recurrence. It is a warning if a
    /// threshold applies, since that threshold is then not held against the file.
    /// </summary>
    private Judgement PassOver()
    {
        bool hasThreshold = request.Settings.Any(
            setting => setting.Name is nameof(Setting.MaxLipschitz) or nameof(Setting.MaxDeviation));
        string message = $"{Paths.Show(request.Model)} shows no recurrence, so it was passed over. "
            + "To have it certified, name it in an RnnModel item.";

        // The verdict is a placeholder, since only the diagnostic is sent, with a severity of its own.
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
            if (request.LeavesQuestionOpen)
            {
                var asker = settings.MaxDeviation is null ? Setting.Reference : Setting.MaxDeviation;
                throw new GateException(
                    Ids.BadValue,
                    $"RnnSdpMaxLipschitz asks for the gain of {name}, and RnnSdp{asker} for its deviation. "
                        + "Give its item a MaxLipschitz or a MaxDeviation of its own, or remove one of the two defaults.");
            }

            if (settings.Certificate is not null)
            {
                inputs.Watch(Path.GetFullPath(settings.Certificate));
            }

            foreach (string pattern in settings.Traces ?? [])
            {
                inputs.WatchTraces(pattern);
            }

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

    /// <summary>The metadata of the model's result item.</summary>
    private string ResultLines(Judgement judgement) => string.Concat(
        ResultLine("Verdict", judgement.VerdictText),
        ResultLine("Upper", judgement.Result?.Upper),
        ResultLine("Lower", judgement.Result?.Lower),
        ResultLine("WorstStep", judgement.Result?.Outcome.Bound?.WorstStep),
        ResultLine("MaxLipschitz", judgement.Question?.Settings.MaxLipschitz),
        ResultLine("MaxDeviation", judgement.Question?.Settings.MaxDeviation),
        ResultLine("Witness", judgement.WitnessPath ?? ""),
        ResultLine("Report", html),
        ResultLine("Sarif", sarif));

    /// <summary>
    /// Stores an answer with the hashes of its inputs and outputs, and returns it. It also lists the inputs in a file, from which
    /// RnnSdp.Inputs.targets tells Visual Studio and dotnet watch what to watch.
    /// </summary>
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
