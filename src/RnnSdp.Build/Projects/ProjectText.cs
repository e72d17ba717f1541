using System.Text.RegularExpressions;
using System.Xml;
using System.Xml.Linq;
using Microsoft.Build.Framework;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Projects;

/// <summary>
/// The XML of a project and of its imports. MSBuild tells a task neither the line of an item nor what was written and came to
/// nothing, so both are looked up here.
/// </summary>
internal sealed class ProjectText
{
    private readonly string project;
    private readonly LiveProject? live;
    private readonly Dictionary<string, string> texts = new(FilePaths.Comparer);
    private readonly List<string> targets = [];

    public ProjectText(string project, IEnumerable<string> imports, LiveProject? live)
    {
        this.project = project;
        this.live = live;
        foreach (string file in imports.Prepend(project))
        {
            Load(file);
        }
    }

    /// <summary>The items, and the item definitions too.</summary>
    public List<Declaration> Items { get; } = [];

    public List<Declaration> Properties { get; } = [];

    /// <summary>
    /// A hash of the targets that may declare a model or a setting. A build records what they declared, for a later publish or
    /// pack with --no-build, in which they do not run. When this hash changes, that record is out of date.
    /// </summary>
    public string TargetsHash => Wire.Hash(string.Concat(targets));

    /// <summary>Whether the project reads a property or an item type of this name, and so has a use of its own for it.</summary>
    public bool Reads(string name) => texts.Values.Any(text => Regex.IsMatch(text, $@"(?i)[$@%]\({Regex.Escape(name)}\b"));

    /// <summary>The element of the item's type that fits it best, if there is one.</summary>
    public Declaration? Locate(ITaskItem item, string type) => Items
        .Where(declaration => declaration.Is(type) && declaration.Pattern is not null && declaration.Covers(item))
        .OrderByDescending(declaration => Fit(declaration, item))
        .FirstOrDefault();

    /// <summary>
    /// Whether an item has some metadata from an item definition. A task cannot ask MSBuild that, so it is taken to be so if a
    /// definition gives this value, unless every element that may have included the item writes the metadata too.
    /// </summary>
    public bool IsFromDefinition(ITaskItem item, string type, string name, string value)
    {
        Declaration[] ofType = [.. Items.Where(declaration => declaration.Is(type))];
        if (!ofType.Any(declaration => declaration.IsDefinition && declaration.Gives(name, value)))
        {
            return false;
        }

        Declaration[] origins = [.. ofType.Where(declaration => declaration.Include is not null && declaration.Covers(item))];
        return origins.Length == 0 || !origins.All(declaration => declaration.Gives(name, value));
    }

    /// <summary>Tells apart elements that cover the same file: by where they stand, their path and their metadata.</summary>
    private static int Fit(Declaration declaration, ITaskItem item)
    {
        // The file that defined the item outweighs all else. A setting that differs counts more than one that agrees.
        const int DefiningFile = 100;
        const int SameFileName = 1;
        const int SameSetting = 1;
        const int OtherSetting = -2;

        int fit = declaration.Metadata
            .Where(pair => Configuration.Names.Metadata.Contains(pair.Name) && !pair.Value.Contains("$("))
            .Sum(pair => item.GetMetadata(pair.Name) == pair.Value ? SameSetting : OtherSetting);
        string include = declaration.Include ?? "";
        if (include.Length > 0 && declaration.File == item.GetMetadata("DefiningProjectFullPath"))
        {
            fit += DefiningFile;
        }

        if (include.Contains(item.GetMetadata("Filename") + item.GetMetadata("Extension")))
        {
            fit += SameFileName;
        }

        return fit;
    }

    /// <summary>
    /// A quick test that spares parsing unrelated imports. The last four words find MaxLipschitz and MaxDeviation, also where
    /// they are misspelt.
    /// </summary>
    private static bool MayConcernModels(string text)
    {
        bool Has(string word) => text.IndexOf(word, StringComparison.OrdinalIgnoreCase) >= 0;
        return Has("rnn") || Has("onnx") || Has("maxli") || Has("lips") || Has("maxd") || Has("deviat");
    }

    private void Load(string file)
    {
        if (!File.Exists(file) || texts.ContainsKey(file))
        {
            return;
        }

        XElement[] elements;
        try
        {
            string text = File.ReadAllText(file);
            texts[file] = text;

            // Without a live project every file is parsed, since its Import elements may lead to one that concerns models.
            bool isNeeded = live is null || file == project || MayConcernModels(text);
            elements = isNeeded ? [.. XDocument.Parse(text, LoadOptions.SetLineInfo).Root.Descendants()] : [];
        }
        catch (Exception e) when (e is XmlException or IOException or UnauthorizedAccessException)
        {
            return; // MSBuild has just read the file, so it is being rewritten, and the next build reads it again.
        }

        Declaration Declare(XElement element) => new(file, element, Path.GetDirectoryName(project), live);
        Items.AddRange(elements.Where(e => e.Parent.Name.LocalName is "ItemGroup" or "ItemDefinitionGroup").Select(Declare));
        Properties.AddRange(elements.Where(e => e.Parent.Name.LocalName == "PropertyGroup").Select(Declare));
        targets.AddRange(elements.Where(e => e.Name.LocalName == "Target").Select(e => e.ToString()).Where(MayConcernModels));
        if (live is null)
        {
            LoadPlainImports(file, elements);
        }
    }

    /// <summary>
    /// Without a <see cref="LiveProject"/> to list the imports, follows those whose paths have no property or wildcard.
    /// </summary>
    private void LoadPlainImports(string file, XElement[] elements)
    {
        foreach (var import in elements.Where(e => e.Name.LocalName == "Import"))
        {
            string path = (import.Attribute("Project")?.Value ?? "").Replace("$(MSBuildThisFileDirectory)", "./");
            if (path.IndexOfAny([.. Path.GetInvalidPathChars(), '$', '*', '?']) < 0)
            {
                Load(FilePaths.Resolve(Path.GetDirectoryName(file), path));
            }
        }
    }
}
