using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;
using RnnSdp.Configuration;

namespace RnnSdp.Build.Planning;

/// <summary>An item of any type, with the settings that it carries.</summary>
internal sealed class ModelItem(string type, ITaskItem item)
{
    public const string NamedType = "RnnModel";

    /// <summary>What MSBuild, the SDK and NuGet put on items that name files.</summary>
    private static readonly HashSet<string> OrdinaryMetadata = new(StringComparer.OrdinalIgnoreCase)
    {
        "Access", "AutoGen", "BuildAction", "CopyToOutputDirectory", "CopyToPublishDirectory", "Culture", "CustomToolNamespace",
        "DependentUpon", "DesignTime", "ExcludeFromSingleFile", "Generator", "InProject", "LastGenOutput", "Link", "LinkBase",
        "LogicalName", "ManifestResourceName", "NuGetItemType", "NuGetPackageId", "NuGetPackageVersion", "OriginalItemSpec",
        "Pack", "PackageCopyToOutput", "PackageFlatten", "PackagePath", "Private", "RecursiveDir", "SubType", "TargetPath",
        "Type", "Visible", "WithCulture",
    };

    private (string Name, string Value)[]? settings;

    public string Type => type;

    public ITaskItem Item => item;

    public string Path => FilePaths.Of(item);

    /// <summary>Whether it is an RnnModel item, by which a project names a model outright.</summary>
    public bool IsNamed => type == NamedType;

    public bool HasOnnxName => FilePaths.HasExtension(item.ItemSpec, ".onnx");

    /// <summary>
    /// The metadata that count as settings. Other items than RnnModel have metadata of their own, so only names like a setting's
    /// count there.
    /// </summary>
    public (string Name, string Value)[] Settings =>
        settings ??= [.. Metadata(item).Where(pair => IsNamed || Names.Suggest(pair.Name, Names.Metadata) is not null)];

    public string? Threshold => Settings.FirstOrDefault(pair => Declaration.IsThreshold(pair.Name)).Value;

    /// <summary>
    /// An item's metadata, sorted by name, without the ordinary ones, the empty ones and those that begin with an underscore.
    /// </summary>
    public static IEnumerable<(string Name, string Value)> Metadata(ITaskItem item) =>
        item.CloneCustomMetadata().Keys.Cast<string>()
            .Where(name => !OrdinaryMetadata.Contains(name) && !name.StartsWith("_", StringComparison.Ordinal))
            .OrderBy(name => name, StringComparer.Ordinal)
            .Select(name => (Name: name, Value: item.GetMetadata(name).Trim()))
            .Where(pair => pair.Value.Length > 0);

    /// <summary>One <see cref="Wire"/> line of the given kind for each pair that has a value.</summary>
    public static string Lines(string kind, IEnumerable<(string Name, string Value)> pairs) =>
        string.Concat(pairs.Where(pair => pair.Value.Length > 0).Select(pair => Wire.Line(kind, pair.Name, pair.Value)));
}
