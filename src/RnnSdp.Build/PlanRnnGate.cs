using System.Globalization;
using System.Text;
using Microsoft.Build.Framework;
using RnnSdp.Cli.Builds;
using RnnSdp.Configuration;

namespace RnnSdp.Build;

/// <summary>Turns a project's items and properties into one request to the tool for each model.</summary>
public sealed class PlanRnnGate : Microsoft.Build.Utilities.Task
{
    /// <summary>What MSBuild, the SDK and NuGet put on items that name files.</summary>
    private static readonly HashSet<string> OrdinaryMetadata = new(StringComparer.OrdinalIgnoreCase)
    {
        "Access", "AutoGen", "BuildAction", "CopyToOutputDirectory", "CopyToPublishDirectory", "Culture", "CustomToolNamespace",
        "DependentUpon", "DesignTime", "ExcludeFromSingleFile", "Generator", "InProject", "LastGenOutput", "Link", "LinkBase",
        "LogicalName", "ManifestResourceName", "NuGetItemType", "NuGetPackageId", "NuGetPackageVersion", "OriginalItemSpec",
        "Pack", "PackageCopyToOutput", "PackageFlatten", "PackagePath", "Private", "RecursiveDir", "SubType", "TargetPath",
        "Type", "Visible", "WithCulture",
    };

    [Required]
    public string Project { get; set; } = "";

    /// <summary>Files that the project imports without naming them, such as Directory.Build.props.</summary>
    public string[] Imports { get; set; } = [];

    [Required]
    public string OutputFolder { get; set; } = "";

    /// <summary>The RnnModel items.</summary>
    public ITaskItem[] Models { get; set; } = [];

    /// <summary>The ONNX files among the project's other items.</summary>
    public ITaskItem[] Candidates { get; set; } = [];

    /// <summary>One item, whose metadata are the project-wide settings.</summary>
    public ITaskItem[] Defaults { get; set; } = [];

    /// <summary>One item, whose metadata are NoWarn and the properties like it.</summary>
    public ITaskItem[] WarningOptions { get; set; } = [];

    public string[] GlobalConfigs { get; set; } = [];

    /// <summary>All requests, in a form that can pass as a global property; empty if there is no model.</summary>
    [Output]
    public string Plan { get; private set; } = "";

    public override bool Execute()
    {
        var text = new ProjectText(Project, Imports.Concat(Models.Select(item => item.GetMetadata("DefiningProjectFullPath"))));
        Slips.Report(Log, text, Project, Models, (BuildEngine as IBuildEngine6)?.GetGlobalProperties().Keys ?? []);

        var names = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        var plan = new StringBuilder();
        foreach (var (item, isNamed, metadata) in Choose())
        {
            var place = isNamed ? text.Locate(item, "RnnModel") : text.Locate(item, "EmbeddedResource", "Content", "None");
            plan.Append(Wire.Line(Wire.Model, item.GetMetadata("FullPath"), isNamed ? Wire.Named : Wire.Found))
                .Append(Wire.Line(Wire.Project, Project))
                .Append(Wire.Line(Wire.Location, place.File, Text(place.Line), Text(place.Column)))
                .Append(Wire.Line(Wire.Output, OutputFolder, UniqueName(item.GetMetadata("Filename"), names)))
                .Append(metadata)
                .Append(Lines(Wire.Default, Defaults.SelectMany(Metadata)))
                .Append(Lines(Wire.Warnings, WarningOptions.SelectMany(Metadata).Select(OurWarningsOnly)))
                .Append(string.Concat(GlobalConfigs.Select(path => Wire.Line(Wire.GlobalConfig, path))))
                .Append('\n');
        }

        Plan = Convert.ToBase64String(Wire.Utf8.GetBytes(plan.ToString()));
        return !Log.HasLoggedErrors;
    }

    private static string Text(int number) => number.ToString(CultureInfo.InvariantCulture);

    private static string UniqueName(string stem, HashSet<string> taken)
    {
        string name = stem;
        for (int copy = 2; !taken.Add(name); copy++)
        {
            name = stem + "-" + Text(copy);
        }

        return name;
    }

    private static IEnumerable<(string Name, string Value)> Metadata(ITaskItem item) =>
        item.CloneCustomMetadata().Keys.Cast<string>()
            .Where(name => !OrdinaryMetadata.Contains(name) && !name.StartsWith("_", StringComparison.Ordinal))
            .OrderBy(name => name, StringComparer.Ordinal)
            .Select(name => (name, item.GetMetadata(name).Trim()));

    private static string Lines(string kind, IEnumerable<(string Name, string Value)> pairs) =>
        string.Concat(pairs.Where(pair => pair.Value.Length > 0).Select(pair => Wire.Line(kind, pair.Name, pair.Value)));

    /// <summary>The SDK adds other IDs for each target framework, which would make their plans differ.</summary>
    private static (string, string) OurWarningsOnly((string Name, string Value) option) => (
        option.Name,
        string.Join(";", option.Value.ToUpperInvariant().Split(';', ',', ' ', '\t', '\r', '\n')
            .Where(word => word == "TRUE" || word.StartsWith("RNN", StringComparison.Ordinal))));

    /// <summary>
    /// Each file once for each set of settings. A found file with no settings of its own yields to any other entry.
    /// </summary>
    private IEnumerable<(ITaskItem Item, bool IsNamed, string Metadata)> Choose()
    {
        var named = Models.Select(item => (Item: item, IsNamed: true, Metadata: Lines(Wire.Metadata, Metadata(item))));
        var found = Candidates
            .Select(item => (Item: item, IsNamed: false, Metadata: Lines(
                Wire.Metadata, Metadata(item).Where(pair => Names.Suggest(pair.Name, Names.Metadata) is not null))))
            .OrderBy(entry => entry.Metadata.Length == 0);
        var paths = new HashSet<string>();
        var entries = new HashSet<string>();
        foreach (var entry in named.Concat(found))
        {
            string path = entry.Item.GetMetadata("FullPath");
            if ((paths.Add(path) || entry.IsNamed || entry.Metadata.Length > 0) && entries.Add(path + "\n" + entry.Metadata))
            {
                yield return entry;
            }
        }
    }
}
