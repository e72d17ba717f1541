using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;
using RnnSdp.Configuration;

namespace RnnSdp.Build.Planning;

/// <summary>
/// The project's properties and its .globalconfig files. The target _RnnSdpOptions in <c>build/RnnSdp.Build.targets</c> hands the
/// properties over as the metadata of three items, named "options", "defaults" and "warnings".
/// </summary>
internal sealed class Options(ITaskItem[] items, LiveProject? live)
{
    public string Project => this["Project"];

    public string ProjectFolder => Path.GetDirectoryName(Project);

    /// <summary>Where the gate writes.</summary>
    public string Folder => this["Folder"];

    /// <summary>Where a publish writes; null if the project itself lies in that folder.</summary>
    public string? PublishFolder =>
        FilePaths.TryResolve(ProjectFolder, this["Publish"]) is { } folder && !FilePaths.IsBelow(Project, folder) ? folder : null;

    /// <summary>The path of the <see cref="BuildRecord"/>. There is one for each configuration, framework and runtime.</summary>
    public string RecordPath => Path.Combine(Folder, "builds", Wire.FileName(this["Intermediate"]) + ".record");

    /// <summary>False with --no-build, and where the gate's target is called alone.</summary>
    public bool IsBuilding => this["IsBuilding"] == "true";

    /// <summary>
    /// Whether the project references the RnnSdp.Build package itself; false where it only arrives through a reference.
    /// </summary>
    public bool IsDirect => this["IsDirect"] == "true";

    /// <summary>
    /// Whether this is the outer build of a project with several target frameworks. It has no framework of its own, and starts an
    /// inner build for each.
    /// </summary>
    public bool IsOuter => this["IsOuter"] == "true";

    /// <summary>Whether this builds one target framework of several.</summary>
    public bool IsInner => this["Frameworks"].Length > 0 && !IsOuter;

    /// <summary>Whether the project is a single C# file, without a project file.</summary>
    public bool IsFileBased => this["IsFileBased"] == "true";

    /// <summary>The project's default for each setting, under the name that the setting has as metadata.</summary>
    public IEnumerable<(string Name, string Value)> Defaults => Names.Metadata.Select((name, i) => (name, Default(i, name)));

    /// <summary>The thresholds for which the project has a default.</summary>
    public IEnumerable<Setting> Thresholds =>
        QuestionChoice.Thresholds.Where(threshold => Default((int)threshold, threshold.ToString()).Length > 0);

    public string this[string name] => Named("options").GetMetadata(name);

    public string[] List(string name) => this[name].Split([';'], StringSplitOptions.RemoveEmptyEntries);

    /// <summary>The lines that all of the project's requests share.</summary>
    public string Lines()
    {
        var warnings = ModelItem.Metadata(Named("warnings")).Select(option => (option.Name, OurWarningsOnly(option.Value)));
        var configs = items.Where(item => item.GetMetadata("IsConfig") == "true");
        string configLines = string.Concat(configs.Select(item => Wire.Line(Wire.GlobalConfig, item.ItemSpec)).Distinct());
        return Wire.Line(Wire.Project, Project) + ModelItem.Lines(Wire.Warnings, warnings) + configLines;
    }

    /// <summary>
    /// Keeps the gate's own IDs from a list of warnings, and the value "true" of TreatWarningsAsErrors. The SDK adds other IDs
    /// for each target framework, which would make their plans differ.
    /// </summary>
    private static string OurWarningsOnly(string list)
    {
        string[] words = list.ToUpperInvariant().Split(';', ',', ' ', '\t', '\r', '\n');
        return string.Join(";", words.Where(word => word == "TRUE" || word.StartsWith("RNN", StringComparison.Ordinal)));
    }

    /// <summary>
    /// The value of the property that holds a setting's default. A target may set it at any time, so the live project counts.
    /// </summary>
    private string Default(int setting, string metadataName) =>
        (live?.Property("RnnSdp" + Names.Settings[setting]) ?? Named("defaults").GetMetadata(metadataName)).Trim();

    private ITaskItem Named(string name) => items.First(item => item.ItemSpec == name);
}
