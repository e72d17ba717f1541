using Microsoft.Build.Framework;
using Microsoft.Build.Utilities;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;
using Worker = System.Threading.Tasks.Task;

namespace RnnSdp.Build.Running;

/// <summary>Gets the tool's answer to each request of a plan, side by side, and logs the answers in order.</summary>
internal sealed class Runner(TaskLoggingHelper log, JudgedSoFar ledger, string host, string toolPath)
{
    /// <summary>One item for each model that was judged, with its verdict and bounds as metadata.</summary>
    public List<ITaskItem> Results { get; } = [];

    /// <summary>The IDs that were logged as warnings.</summary>
    public HashSet<string> Warnings { get; } = [];

    public void Run(string plan, CancellationToken cancellation)
    {
        string[] requests = plan.Split(["\n\n"], StringSplitOptions.RemoveEmptyEntries);
        if (requests.Length == 0)
        {
            return;
        }

        var tool = new ToolClient(host, toolPath, text => log.LogMessage(MessageImportance.High, "{0}", text));
        var answers = new string[requests.Length][][];
        int next = -1;
        void Work()
        {
            for (int i; (i = Interlocked.Increment(ref next)) < requests.Length && !cancellation.IsCancellationRequested;)
            {
                answers[i] = tool.Ask(requests[i] + "\n", cancellation);
            }
        }

        var others = Enumerable.Range(1, Math.Min(requests.Length, Math.Max(2, Environment.ProcessorCount)) - 1)
            .Select(_ => Worker.Factory.StartNew(Work, default, TaskCreationOptions.LongRunning, TaskScheduler.Default))
            .ToArray();
        Work();
        Worker.WaitAll(others, CancellationToken.None);
        for (int i = 0; i < requests.Length && !cancellation.IsCancellationRequested; i++)
        {
            Take(Wire.Parse(requests[i]), answers[i]);
        }
    }

    private void Take(string[][] request, string[][] answer)
    {
        string[] Line(string kind) => request.First(line => line[0] == kind);
        var (model, key, at) = (Line(Wire.Model), Line(Wire.Entry)[1], Line(Wire.Location));
        var place = Location.Parse(at[1], at[2], at[3]);
        var result = new TaskItem(Escaping.Escape(model[1]));
        ledger.Add(Wire.Line(JudgedSoFar.Asked, Line(Wire.Project)[1], key, Line(Wire.Output)[2], place.Text, model[2]));
        foreach (string[] line in answer)
        {
            switch (line[0])
            {
                case Wire.Result:
                    result.SetMetadata(line[1], Escaping.Escape(line[2]));
                    break;
                case Wire.Judged:
                    ledger.Add(Wire.Line(JudgedSoFar.Judged, line[1], line[2], model[1], key));
                    break;
                case Wire.Diagnostic:
                    Report(place, line[1], line[2], line[3]);
                    break;
            }
        }

        Results.AddRange(result.GetMetadata("Verdict").Length > 0 ? [result] : []);
    }

    private void Report(Location place, string id, string severity, string text)
    {
        switch (severity)
        {
            case "info" when id == Ids.Certified:
                log.LogMessage(MessageImportance.High, "{0}", text);
                break;
            case "info":
                place.Message(log, id, text);
                break;
            case "warning":
                place.Warning(log, id, text);
                Warnings.Add(id);
                break;
            default:
                place.Error(log, id, text);
                break;
        }
    }
}
