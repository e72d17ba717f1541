using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;
using RnnSdp.Configuration;

namespace RnnSdp.Build.Planning;

/// <summary>Decides which of a project's items are judged.</summary>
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
            foreach (var item in ItemsOfType(declarations.Key, ordinary, live).Except(Models))
            {
                if (declarations.Any(declaration => declaration.Covers(item.Item)))
                {
                    Consider(item);
                }
            }
        }
    }

    /// <summary>The items whose file is judged under their threshold.</summary>
    public List<ModelItem> Models { get; }

    /// <summary>The items that have settings and name no model.</summary>
    public List<ModelItem> Others { get; } = [];

    /// <summary>
    /// Whether a target sets an RnnSdp property. A run without a build may then not see the defaults that the build had.
    /// </summary>
    private bool TargetSetsDefaults =>
        text.Properties.Any(d => d.Target is not null && d.Name.StartsWith("RnnSdp", StringComparison.OrdinalIgnoreCase));

    /// <summary>
    /// Each file once for each set of settings. A bare entry (<see cref="Entry.IsBare"/>) is dropped if its file has any other,
    /// and also if the file is another entry's reference and its item does not ship it.
    /// </summary>
    /// <param name="project">The project's path, where diagnostics point if an item's line is not found.</param>
    /// <param name="defaults">The project's default settings, as lines of a request.</param>
    /// <param name="recorded">The entries of the <see cref="BuildRecord"/>, in a run that does not build.</param>
    public IEnumerable<Entry> Entries(string project, string defaults, IEnumerable<Entry> recorded)
    {
        Entry[] earlier = [.. recorded.Select(entry => TargetSetsDefaults ? entry : entry.WithDefaults(defaults))];
        var current = chosen.Select(item => (Item: item, Entry: Describe(item, project, defaults))).ToArray();
        string folder = Path.GetDirectoryName(project);
        var all = earlier.Concat(current.Select(pair => pair.Entry));
        var references = new HashSet<string?>(all.Select(entry => entry.OtherReference(folder)), FilePaths.Comparer);
        bool IsOnlyReference(ModelItem item, Entry entry) => entry.IsBare && item.IsInert && references.Contains(entry.Path);

        var wanted = current.Where(pair => !IsOnlyReference(pair.Item, pair.Entry));
        Entry[] entries = [.. earlier, .. wanted.Select(pair => pair.Entry)];
        var pathsWithSettings = new HashSet<string>(FilePaths.Comparer);
        var keys = new HashSet<string>();
        List<Entry> distinct = [];

        // The bare entries come last, when all other paths are known.
        foreach (var entry in entries.OrderBy(entry => entry.IsBare))
        {
            if (!entry.IsBare)
            {
                pathsWithSettings.Add(entry.Path);
            }

            bool yieldsToOther = entry.IsBare && pathsWithSettings.Contains(entry.Path);
            if (!yieldsToOther && keys.Add(entry.Key))
            {
                distinct.Add(entry);
            }
        }

        return distinct;
    }

    private ModelItem[] ItemsOfType(string type, ModelItem[] ordinary, LiveProject? live)
    {
        ModelItem[] items = [.. ordinary.Where(item => item.Type.Equals(type, StringComparison.OrdinalIgnoreCase))];
        if (items.Length > 0 || live is null)
        {
            return items;
        }

        return [.. live.Items(type).Select(item => new ModelItem(type, item, text))];
    }

    /// <summary>
    /// Sorts an item with settings into <see cref="Models"/> or <see cref="Others"/>. A model is judged unless another item
    /// covers it.
    /// </summary>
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

        Models.Add(item);
        if (!chosen.Any(other => IsCoveredBy(item, other)))
        {
            chosen.Add(item);
        }
    }

    /// <summary>Whether judging the other item also judges this one.</summary>
    private bool IsCoveredBy(ModelItem item, ModelItem other)
    {
        bool isSameFile = FilePaths.Comparer.Equals(other.Path, item.Path);
        bool keepsThreshold = QuestionChoice.Thresholds.All(
            threshold => item.Threshold(threshold) is not { } value || value == other.Threshold(threshold));

        // A list of the project's own often feeds RnnModel, which may add the settings that the list lacks.
        return isSameFile && keepsThreshold && (item.Settings.All(other.Settings.Contains) || text.Reads(item.Type));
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
            DependsOnTarget = isChangedByTarget || TargetSetsDefaults,
        };
    }
}
