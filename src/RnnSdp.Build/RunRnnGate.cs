using Microsoft.Build.Framework;
using Microsoft.Build.Utilities;
using RnnSdp.Build.Running;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build;

/// <summary>Has the tool judge a plan.</summary>
public sealed class RunRnnGate : GateTask
{
    /// <summary>The output of <see cref="PlanRnnGate"/>.</summary>
    [Required]
    public string Plan { get; set; } = "";

    /// <summary>The path of RnnSdp.Cli.dll.</summary>
    [Required]
    public string Tool { get; set; } = "";

    /// <summary>The dotnet executable; found on the PATH if empty.</summary>
    public string Host { get; set; } = "";

    /// <summary>An item for each verdict, one with the metadata Warning for each ID that warned, and the history.</summary>
    [Output]
    public ITaskItem[] Answers { get; private set; } = [];

    private protected override void Run()
    {
        var history = new JudgedSoFar([]);
        var runner = new Runner(Log, history, Host, Tool);
        runner.Run(Wire.FromBase64(Plan), Cancellation);
        var warnings = runner.Warnings.Select(id => new TaskItem(id, new Dictionary<string, string> { ["Warning"] = id }));
        Answers = [.. runner.Results, .. warnings, history.Additions()];
    }
}
