using System.Globalization;
using Microsoft.Build.Framework;
using Microsoft.Build.Utilities;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;
using Worker = System.Threading.Tasks.Task;

namespace RnnSdp.Build;

/// <summary>Gets the tool's answer to each request of a plan, side by side, and logs the answers in order.</summary>
public sealed class RunRnnGate : Microsoft.Build.Utilities.Task, ICancelableTask, IDisposable
{
    private readonly CancellationTokenSource cancellation = new();

    /// <summary>The output of <see cref="PlanRnnGate"/>.</summary>
    [Required]
    public string Plan { get; set; } = "";

    /// <summary>The path of RnnSdp.Cli.dll.</summary>
    [Required]
    public string Tool { get; set; } = "";

    /// <summary>The dotnet executable; found on the PATH if empty.</summary>
    public string Host { get; set; } = "";

    /// <summary>One item for each model that was judged, with its verdict and bounds as metadata.</summary>
    [Output]
    public ITaskItem[] Results { get; private set; } = [];

    /// <summary>The IDs that were logged as warnings.</summary>
    [Output]
    public string[] Warnings { get; private set; } = [];

    public void Cancel() => cancellation.Cancel();

    public void Dispose() => cancellation.Dispose();

    public override bool Execute()
    {
        string[] requests = Wire.Utf8.GetString(Convert.FromBase64String(Plan))
            .Split(["\n\n"], StringSplitOptions.RemoveEmptyEntries);
        var tool = new ToolClient(Host, Tool, text => Log.LogMessage(MessageImportance.High, "{0}", text));
        var answers = new string[requests.Length][][];
        int next = -1;
        void Work()
        {
            for (int i; (i = Interlocked.Increment(ref next)) < requests.Length && !cancellation.IsCancellationRequested;)
            {
                answers[i] = tool.Ask(requests[i] + "\n", cancellation.Token);
            }
        }

        var others = Enumerable.Range(1, Math.Min(requests.Length, Math.Max(2, Environment.ProcessorCount)) - 1)
            .Select(_ => Worker.Factory.StartNew(Work, default, TaskCreationOptions.LongRunning, TaskScheduler.Default))
            .ToArray();
        Work();
        Worker.WaitAll(others);
        if (cancellation.IsCancellationRequested)
        {
            return false;
        }

        var reported = requests.Select((request, i) => Report(Wire.Parse(request), answers[i]));
        Results = [.. reported.Where(item => item.GetMetadata("Verdict").Length > 0)];
        return !Log.HasLoggedErrors;
    }

    private static string Escape(string text) =>
        string.Concat(text.Select(c => "%*?@$();'".Contains(c) ? Uri.HexEscape(c) : c.ToString()));

    private TaskItem Report(string[][] request, string[][] answer)
    {
        string[] at = request.First(line => line[0] == Wire.Location);
        var place = new Location(
            at[1], int.Parse(at[2], CultureInfo.InvariantCulture), int.Parse(at[3], CultureInfo.InvariantCulture));
        var result = new TaskItem(Escape(request.First(line => line[0] == Wire.Model)[1]));
        foreach (string[] line in answer.Where(line => line[0] == Wire.Result))
        {
            result.SetMetadata(line[1], Escape(line[2]));
        }

        foreach (string[] line in answer.Where(line => line[0] == Wire.Diagnostic))
        {
            var (id, severity, text) = (line[1], line[2], line[3]);
            switch (severity)
            {
                case "info" when id == Ids.Certified:
                    Log.LogMessage(MessageImportance.High, "{0}", text);
                    break;
                case "info":
                    place.Message(Log, id, text);
                    break;
                case "warning":
                    place.Warning(Log, id, text);
                    Warnings = [.. Warnings.Union([id])];
                    break;
                default:
                    place.Error(Log, id, text);
                    break;
            }
        }

        return result;
    }
}
