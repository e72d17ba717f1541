using Microsoft.Build.Framework;
using RnnSdp.Build.Planning;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build;

/// <summary>A task that looks at what a project declares at this moment.</summary>
public abstract class ProjectTask : GateTask
{
    /// <summary>The project's properties, as <see cref="Options"/> reads them.</summary>
    [Required]
    public ITaskItem[] Gate { get; set; } = [];

    /// <summary>The RnnModel items. The next three properties hold the EmbeddedResource, Content and None items.</summary>
    public ITaskItem[] Models { get; set; } = [];

    public ITaskItem[] Embedded { get; set; } = [];

    public ITaskItem[] Content { get; set; } = [];

    public ITaskItem[] None { get; set; } = [];

    /// <summary>What the task adds to <see cref="Running.JudgedSoFar"/>.</summary>
    [Output]
    public ITaskItem[] Answers { get; protected set; } = [];

    private protected ProjectSurvey ProjectSurvey()
    {
        static IEnumerable<(string, ITaskItem)> Typed(string type, ITaskItem[] items) => items.Select(item => (type, item));
        (string Type, ITaskItem Item)[] items =
        [
            .. Typed(ModelItem.NamedType, Models), .. Typed("EmbeddedResource", Embedded), .. Typed("Content", Content),
            .. Typed("None", None),
        ];
        var live = LiveProject.Of(BuildEngine);
        return new ProjectSurvey(new Options(Gate, live), items, live);
    }

    /// <summary>
    /// Logs errors and messages. The project can configure a warning's severity, which only the tool works out, so each warning
    /// is returned as an <see cref="Entry.Notice"/> for the tool.
    /// </summary>
    private protected List<Entry> Report(IEnumerable<Finding> findings)
    {
        var notices = new List<Entry>();
        foreach (var finding in findings)
        {
            switch (finding.Level)
            {
                case FindingLevel.Error:
                    finding.Place.Error(Log, finding.Id, finding.Text);
                    break;
                case FindingLevel.Message:
                    finding.Place.Message(Log, finding.Id, finding.Text);
                    break;
                case FindingLevel.Warning:
                    notices.Add(Entry.Notice(finding.Place.File, Wire.Remark, finding.Place, finding.Id, finding.Text));
                    break;
                default:
                    throw new InvalidOperationException($"Unknown level {finding.Level}.");
            }
        }

        return notices;
    }
}
