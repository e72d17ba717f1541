using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Planning;

/// <summary>Which of a project's items are judged.</summary>
internal sealed class ModelChoice
{
    private readonly ProjectText text;
    private readonly List<ModelItem> chosen = [];

    /// <param name="text">The project.</param>
    /// <param name="ordinary">The items of the types RnnModel, EmbeddedResource, Content and None.</param>
    /// <param name="live">Gives the items of all other types.</param>
    /// <param name="takesBareFiles">Whether a file without settings is judged too.</param>
    public ModelChoice(ProjectText text, ModelItem[] ordinary, LiveProject? live, bool takesBareFiles)
    {
        this.text = text;
        bool IsFound(ModelItem item) => item.HasOnnxName && (takesBareFiles || item.Settings.Length > 0);
        chosen.AddRange(ordinary.Where(item => item.IsNamed || IsFound(item)));
        Models = [.. chosen];

        // MSBuild hands metadata on to every item that is made from another, so an item counts only where they were written.
        var written = text.Items.Where(declaration => !declaration.Is(ModelItem.NamedType) && declaration.HasSettings);
        foreach (var declarations in written.GroupBy(declaration => declaration.Name, StringComparer.OrdinalIgnoreCase))
        {
            var items = ordinary.Where(item => declarations.First().Is(item.Type)).ToArray();
            items = items.Length > 0 ? items : [.. (live?.Items(declarations.Key) ?? []).Select(Typed)];
            foreach (var item in items.Except(Models).Where(item => declarations.Any(d => d.Covers(item.Item))))
            {
                Consider(item);
            }

            ModelItem Typed(Microsoft.Build.Framework.ITaskItem item) => new(declarations.Key, item);
        }
    }

    /// <summary>The items whose file is judged under their threshold.</summary>
    public List<ModelItem> Models { get; }

    /// <summary>The items that have settings and name no model.</summary>
    public List<ModelItem> Others { get; } = [];

    private bool TargetSetsDefaults =>
        text.Properties.Any(d => d.Target is not null && d.Name.StartsWith("RnnSdp", StringComparison.OrdinalIgnoreCase));

    /// <summary>Each file once for each set of settings. A file with no settings of its own yields to any other entry.</summary>
    public IEnumerable<Entry> Entries(string project, string defaults, IEnumerable<Entry> recorded)
    {
        Entry[] entries =
        [
            .. recorded.Select(entry => TargetSetsDefaults ? entry : entry.With(defaults)),
            .. chosen.Select(item => Describe(item, project, defaults)),
        ];
        var paths = new HashSet<string>(entries.Where(entry => !entry.IsBare).Select(entry => entry.Path), FilePaths.Comparer);
        var keys = new HashSet<string>();
        return entries.OrderBy(entry => entry.IsBare)
            .Where(entry => !(entry.IsBare && paths.Contains(entry.Path)) && keys.Add(entry.Key));
    }

    private void Consider(ModelItem item)
    {
        if (item.Settings.Length == 0)
        {
            return;
        }

        if (!item.HasOnnxName && !OnnxFormat.IsModel(item.Path))
        {
            Others.Add(item);
            return;
        }

        // A list of the project's own often feeds RnnModel, which may add the settings that the list lacks.
        bool isCovered = chosen.Any(other => FilePaths.Comparer.Equals(other.Path, item.Path)
            && (item.Threshold is null || item.Threshold == other.Threshold)
            && (item.Settings.All(other.Settings.Contains) || text.Reads(item.Type)));
        Models.Add(item);
        chosen.AddRange(isCovered ? [] : [item]);
    }

    private Entry Describe(ModelItem item, string project, string defaults)
    {
        var declaration = text.Locate(item.Item, item.Type);
        bool isChangedByTarget = text.Items.Any(d => d.Target is not null && d.Is(item.Type) && d.Covers(item.Item));
        return new(
            item.Path,
            item.IsNamed ? Wire.Named : Wire.Found,
            declaration?.Place ?? new(project),
            ModelItem.Lines(Wire.Metadata, item.Settings) + defaults)
        {
            IsLate = isChangedByTarget || TargetSetsDefaults,
        };
    }
}
