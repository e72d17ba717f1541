using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;
using RnnSdp.Configuration;

namespace RnnSdp.Build.Planning;

/// <summary>An item of any type, with the settings that it carries.</summary>
internal sealed class ModelItem(string type, ITaskItem item, ProjectText text)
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

    /// <summary>Whether the item does nothing with its file: it is a None item that is neither copied nor packed.</summary>
    public bool IsInert =>
        type == "None" && !Has("CopyToOutputDirectory", but: "Never") && !Has("CopyToPublishDirectory", but: "Never")
            && !Has("Pack", but: "false");

    /// <summary>The metadata that count as settings.</summary>
    public (string Name, string Value)[] Settings => settings ??= FindSettings();

    public bool HasThreshold => QuestionChoice.Thresholds.Any(threshold => Threshold(threshold) is not null);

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

    /// <summary>Its value for MaxLipschitz or for MaxDeviation; null if it has none.</summary>
    public string? Threshold(Setting threshold) =>
        Settings.FirstOrDefault(pair => Declaration.IsThreshold(pair.Name, threshold)).Value;

    /// <summary>Whether it asks for the other question than the one that a default threshold is for.</summary>
    public bool RulesOut(Setting threshold) => QuestionChoice.RulesOut(Settings, threshold.ToString());

    /// <summary>"Inference" and "Preference" are as near to Reference as a slip is, but are words of their own.</summary>
    private static bool IsLikeSetting(string name) => Names.Suggest(name, Names.Metadata) switch
    {
        null => false,
        nameof(Setting.Reference) => name.StartsWith("R", StringComparison.OrdinalIgnoreCase),
        _ => true,
    };

    private (string Name, string Value)[] FindSettings()
    {
        // Other items than RnnModel have metadata of their own, so only names like a setting's count there.
        (string Name, string Value)[] all = [.. Metadata(item).Where(pair => IsNamed || IsLikeSetting(pair.Name))];
        if (!QuestionChoice.AsksGain(all))
        {
            return all;
        }

        // MSBuild mixes the defaults of an item definition into the metadata. Like the project's, they do not apply to an item
        // that asks for the other question.
        (string Name, string Value)[] own = [.. all.Where(pair => !text.IsFromDefinition(item, type, pair.Name, pair.Value))];
        return [.. all.Where(pair => own.Contains(pair) || !QuestionChoice.RulesOut(own, pair.Name))];
    }

    /// <summary>Whether the item has this metadata, with another value than the one that turns it off.</summary>
    private bool Has(string name, string but) =>
        item.GetMetadata(name).Trim() is { Length: > 0 } value && !value.Equals(but, StringComparison.OrdinalIgnoreCase);
}
