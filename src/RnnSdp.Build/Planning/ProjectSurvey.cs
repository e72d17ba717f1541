using System.Globalization;
using System.Text;
using Microsoft.Build.Framework;
using Microsoft.Build.Utilities;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Planning;

/// <summary>What a project declares at one moment of its build, and the requests that follow from it.</summary>
internal sealed class ProjectSurvey
{
    public ProjectSurvey(Options options, (string Type, ITaskItem Item)[] items, LiveProject? live)
    {
        Options = options;
        Live = live;
        var imports = live?.Imports
            ?? options.List("Imports").Concat(items.Select(item => item.Item.GetMetadata("DefiningProjectFullPath")).Distinct());
        // The foreign folders hold the files of MSBuild, of the SDK and of the gate itself, which are not read.
        string[] foreign = options.List("Foreign");
        Text = new(options.Project, imports.Where(file => !foreign.Any(folder => FilePaths.IsBelow(file, folder))), live);

        var modelItems = items.Select(item => new ModelItem(item.Type, item.Item, Text)).Where(item => !IsPublishedCopy(item));
        var choice = new ModelChoice(Text, [.. modelItems, .. BesideFileBasedApp()], live, options.IsDirect);
        Audit = new(Text, choice, live);
        Record = options.IsBuilding || options.IsOuter ? null : BuildRecord.Read(options.RecordPath, Text.TargetsHash);
        Entries = [.. choice.Entries(options.Project, ModelItem.Lines(Wire.Default, options.Defaults), Record?.Entries ?? [])];
    }

    public Options Options { get; }

    public LiveProject? Live { get; }

    public ProjectText Text { get; }

    public ThresholdAudit Audit { get; }

    /// <summary>The last build's record, in a run that does not build.</summary>
    public BuildRecord? Record { get; }

    public Entry[] Entries { get; }

    /// <summary>
    /// Writes the <see cref="BuildRecord"/>, if a run without a build may need one. <paramref name="embedded"/> has the lines of
    /// each <see cref="Running.EmbeddedSource"/>.
    /// </summary>
    public void SaveRecord(string embedded)
    {
        // A record that exists is always rewritten, so that it cannot keep entries which the project has dropped.
        bool isNeeded = Entries.Length > 0 || Audit.HasLateDeclarations || File.Exists(Options.RecordPath);
        if (Options.IsBuilding && isNeeded)
        {
            var fromTargets = Entries.Where(entry => entry.DependsOnTarget);
            BuildRecord.Write(Options.RecordPath, Text.TargetsHash, fromTargets, embedded);
        }
    }

    /// <summary>The requests, each ended by an empty line.</summary>
    /// <param name="entries">What to ask about.</param>
    /// <param name="given">The names that the files of earlier entries have, by the entries' keys.</param>
    public string Plan(IEnumerable<Entry> entries, IReadOnlyDictionary<string, string> given)
    {
        var taken = new HashSet<string>(given.Values, StringComparer.OrdinalIgnoreCase);
        var plan = new StringBuilder();
        foreach (var entry in entries)
        {
            string name = OutputName(entry, given, taken);
            plan.Append(entry.Lines());
            plan.Append(Options.Lines());
            plan.Append(Wire.Line(Wire.Entry, entry.Key));
            plan.Append(Wire.Line(Wire.Output, Options.Folder, name));
            plan.Append('\n');
        }

        return plan.ToString();
    }

    /// <summary>The name of an entry's reports. Models of one file name get model, model-2 and so on.</summary>
    private static string OutputName(Entry entry, IReadOnlyDictionary<string, string> given, HashSet<string> taken)
    {
        // A notice is named by a hash, so that it takes no name from a model's reports.
        if (entry.Kind is Wire.Remark or Wire.Stray)
        {
            return Wire.FileName(entry.Key);
        }

        if (given.TryGetValue(entry.Key, out string? earlier))
        {
            return earlier;
        }

        string stem = Path.GetFileNameWithoutExtension(entry.Path);
        string name = stem;
        for (int copy = 2; taken.Contains(name); copy++)
        {
            name = stem + "-" + copy.ToString(CultureInfo.InvariantCulture);
        }

        taken.Add(name);
        return name;
    }

    /// <summary>
    /// Whether an item exists only because an earlier publish wrote its file below the project's folder, as <c>-o out</c> does.
    /// SDK 10.0.401 makes no items of the publish folder, but 10.0.100 and 8 do, and a second publish would judge the copy of a
    /// model without its settings. <see cref="CheckRnnShipment"/> still reads that folder back.
    /// </summary>
    private bool IsPublishedCopy(ModelItem item) =>
        item.HasOnnxName && item.IsInert && item.Settings.Length == 0
            && Options.PublishFolder is { } folder && FilePaths.IsBelow(item.Path, folder);

    /// <summary>
    /// The .onnx files beside an app that is a single C# file. It has no project file and no items, so its threshold can only
    /// mean those.
    /// </summary>
    private IEnumerable<ModelItem> BesideFileBasedApp()
    {
        if (!Options.IsFileBased || !Options.Thresholds.Any())
        {
            return [];
        }

        return Directory.GetFiles(Options.ProjectFolder)
            .Where(file => FilePaths.HasExtension(file, ".onnx"))
            .OrderBy(file => file, StringComparer.Ordinal)
            .Select(file => new ModelItem("None", new TaskItem(Escaping.Escape(file)), Text));
    }
}
