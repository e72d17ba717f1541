using System.Globalization;
using Microsoft.Build.Utilities;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Planning;

/// <summary>What a project declares at one moment of its build, and the requests that follow from it.</summary>
internal sealed class ProjectSurvey
{
    public ProjectSurvey(Options options, ModelItem[] items, LiveProject? live)
    {
        (Options, Live) = (options, live);
        var imports = live?.Imports
            ?? options.List("Imports").Concat(items.Select(item => item.Item.GetMetadata("DefiningProjectFullPath")).Distinct());
        string[] foreign = options.List("Foreign");
        Text = new(options.Project, imports.Where(file => !foreign.Any(folder => FilePaths.IsBelow(file, folder))), live);

        var choice = new ModelChoice(Text, [.. items, .. BesideFileBasedApp()], live, options.IsDirect);
        Audit = new(Text, choice, live);
        Record = options.IsBuilding || options.IsOuter ? null : BuildRecord.Read(options.RecordPath, Text.TargetsHash);
        Entries = [.. choice.Entries(options.Project, ModelItem.Lines(Wire.Default, options.Defaults), Record?.Entries ?? [])];
    }

    public Options Options { get; }

    public LiveProject? Live { get; }

    public ProjectText Text { get; }

    public ThresholdAudit Audit { get; }

    /// <summary>The last build's, in a run that does not build.</summary>
    public BuildRecord? Record { get; }

    public Entry[] Entries { get; }

    /// <summary>Keeps what a run without a build could not find out, if there is any such thing.</summary>
    public void Keep(string embedded)
    {
        bool isNeeded = Entries.Length > 0 || Audit.HasLateDeclarations || File.Exists(Options.RecordPath);
        if (Options.IsBuilding && isNeeded)
        {
            BuildRecord.Write(Options.RecordPath, Text.TargetsHash, Entries.Where(entry => entry.IsLate), embedded);
        }
    }

    /// <summary>The requests, each ended by an empty line.</summary>
    /// <param name="entries">What to ask about.</param>
    /// <param name="given">The names that the files of earlier entries have, by the entries' keys.</param>
    public string Plan(IEnumerable<Entry> entries, IReadOnlyDictionary<string, string> given)
    {
        var taken = new HashSet<string>(given.Values, StringComparer.OrdinalIgnoreCase);
        string Name(Entry entry) =>
            entry.Kind is Wire.Remark or Wire.Stray ? Wire.FileName(entry.Key)
            : given.TryGetValue(entry.Key, out string? name) ? name
            : UniqueName(Path.GetFileNameWithoutExtension(entry.Path), taken);
        return string.Concat(entries.Select(entry => entry.Lines() + Options.Lines()
            + Wire.Line(Wire.Entry, entry.Key) + Wire.Line(Wire.Output, Options.Folder, Name(entry)) + "\n"));
    }

    private static string UniqueName(string stem, HashSet<string> taken)
    {
        string name = stem;
        for (int copy = 2; !taken.Add(name); copy++)
        {
            name = stem + "-" + copy.ToString(CultureInfo.InvariantCulture);
        }

        return name;
    }

    /// <summary>Such an app has no project file and no items, so its threshold can only mean the models beside it.</summary>
    private IEnumerable<ModelItem> BesideFileBasedApp() => Options["IsFileBased"] == "true" && Options.HasThreshold
        ? Directory.GetFiles(Options.ProjectFolder).Where(file => FilePaths.HasExtension(file, ".onnx"))
            .OrderBy(file => file, StringComparer.Ordinal)
            .Select(file => new ModelItem("None", new TaskItem(Escaping.Escape(file))))
        : [];
}
