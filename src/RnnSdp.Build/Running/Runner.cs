using Microsoft.Build.Framework;
using Microsoft.Build.Utilities;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;
using Worker = System.Threading.Tasks.Task;

namespace RnnSdp.Build.Running;

/// <summary>Gets the tool's answer to each request of a plan, side by side, and logs the answers in order.</summary>
internal sealed class Runner(TaskLoggingHelper log, JudgedSoFar history, string host, string toolPath)
{
    /// <summary>One item for each model that was judged, with its verdict and bounds as metadata.</summary>
    public List<ITaskItem> Results { get; } = [];

    /// <summary>The IDs that were logged as warnings.</summary>
    public HashSet<string> Warnings { get; } = [];

    public void Run(string plan, CancellationToken cancellation)
    {
        var requests = ToolRequest.AllOf(plan);
        if (requests.Length == 0)
        {
            return;
        }

        var answers = AskAll(requests, cancellation);
        for (int i = 0; i < requests.Length && !cancellation.IsCancellationRequested; i++)
        {
            RecordAnswer(requests[i], answers[i]);
        }
    }

    /// <summary>The lines of each answer. Each worker takes the next request that no other has taken.</summary>
    private string[][][] AskAll(ToolRequest[] requests, CancellationToken cancellation)
    {
        var tool = new ToolClient(host, toolPath, text => log.LogMessage(MessageImportance.High, "{0}", text));
        var answers = new string[requests.Length][][];
        int lastTaken = -1;

        // The calling thread is one of the workers.
        // The workers only wait for child processes, so two are of use even on one core: a slow model holds up no other.
        int workers = Math.Min(requests.Length, Math.Max(2, Environment.ProcessorCount));
        var others = new Worker[workers - 1];
        for (int i = 0; i < others.Length; i++)
        {
            others[i] = Worker.Factory.StartNew(Work, default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }

        Work();
        Worker.WaitAll(others, CancellationToken.None);
        return answers;

        void Work()
        {
            while (!cancellation.IsCancellationRequested)
            {
                int taken = Interlocked.Increment(ref lastTaken);
                if (taken >= requests.Length)
                {
                    return;
                }

                answers[taken] = tool.Ask(requests[taken], cancellation);
            }
        }
    }

    /// <summary>Logs an answer's diagnostics, and adds the rest to the history and the results.</summary>
    private void RecordAnswer(ToolRequest request, string[][] answer)
    {
        var place = request.Place;
        var result = new TaskItem(Escaping.Escape(request.ModelPath));
        history.Add(new AskedRequest(request.Project, request.EntryKey, request.OutputName, place.Text, request.Kind).ToLine());
        foreach (string[] line in answer)
        {
            switch (line[0])
            {
                case Wire.Result:
                    result.SetMetadata(metadataName: line[1], metadataValue: Escaping.Escape(line[2]));
                    break;
                case Wire.Judged:
                    history.Add(new JudgedFile(path: line[1], hash: line[2], request.ModelPath, request.EntryKey).ToLine());
                    break;
                case Wire.Reference:
                    history.Add(new ReferenceFile(path: line[1], hash: line[2], request.EntryKey).ToLine());
                    break;
                case Wire.Diagnostic:
                    Report(place, id: line[1], severity: line[2], text: line[3]);
                    break;
            }
        }

        // An answer without a verdict, such as that to a notice, gives no result.
        if (result.GetMetadata("Verdict").Length > 0)
        {
            Results.Add(result);
        }
    }

    private void Report(Location place, string id, string severity, string text)
    {
        switch (severity)
        {
            // A pass is no finding, so it is logged without an ID or a location.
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
