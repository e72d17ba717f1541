using System.Text.RegularExpressions;
using System.Xml;
using System.Xml.Linq;
using Microsoft.Build.Framework;

namespace RnnSdp.Build;

/// <summary>
/// The XML of a project and of the files that it imports by a plain path. MSBuild tells a task neither the line of an item
/// nor the names of the properties that are set, so they are looked up here.
/// </summary>
internal sealed class ProjectText
{
    private readonly string project;
    private readonly Dictionary<string, string> texts = [];

    public ProjectText(string project, IEnumerable<string> otherFiles)
    {
        this.project = project;
        foreach (string file in otherFiles.Prepend(project))
        {
            Load(file);
        }
    }

    public List<(string File, XElement Element)> Items { get; } = [];

    public List<(string File, XElement Element)> Properties { get; } = [];

    public static bool IsNamed(XElement element, string name) =>
        string.Equals(element.Name.LocalName, name, StringComparison.OrdinalIgnoreCase);

    /// <summary>Whether the project reads a property or an item type of this name, and so has a use of its own for it.</summary>
    public bool Reads(string name) => texts.Values.Any(text => Regex.IsMatch(text, $@"(?i)[$@]\({Regex.Escape(name)}\b"));

    /// <summary>The element of one of the given types that fits the item best, or else the project as a whole.</summary>
    public Location Locate(ITaskItem item, params string[] types)
    {
        var (file, element) = Items
            .Where(entry => types.Any(type => IsNamed(entry.Element, type)) && Covers(entry.Element, item))
            .OrderByDescending(entry => Fit(entry.File, entry.Element, item))
            .FirstOrDefault();
        return element is null ? new(project) : Location.Of(file, element);
    }

    /// <summary>Whether the element's Include or Update may name the item. What is not literal may stand for anything.</summary>
    public bool Covers(XElement element, ITaskItem item)
    {
        string folder = Slashes(Path.GetDirectoryName(project)) + "/";
        string path = Slashes(item.GetMetadata("FullPath"));
        string relative = path.StartsWith(folder, StringComparison.Ordinal) ? path.Substring(folder.Length) : path;
        string[] spellings = [Slashes(item.ItemSpec), path, relative];
        bool MayMatch(string part) => part.IndexOfAny(['*', '?', '(', '/']) >= 0 && spellings.Any(Pattern(part).IsMatch);
        return Slashes((element.Attribute("Include") ?? element.Attribute("Update"))?.Value ?? "")
            .Split(';')
            .Select(part => Uri.UnescapeDataString(part.Trim()))
            .Any(part => spellings.Contains(part) || MayMatch(part));
    }

    private static string Slashes(string path) => path.Replace('\\', '/');

    private static Regex Pattern(string include) => new(
        "(^|/)" + Regex.Replace(include, @"^(\.\.?/)+|[$@%]\(.*\)/?|\*\*/?|/+|.", token => token.Value switch
        {
            "*" => "[^/]*",
            "?" => "[^/]",
            var slashes when slashes[0] == '/' => "/",
            { Length: > 1 } => ".*",
            var letter => Regex.Escape(letter),
        }) + "$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant);

    /// <summary>Tells apart elements that cover the same file: by where they stand, their path and their metadata.</summary>
    private static int Fit(string file, XElement element, ITaskItem item)
    {
        string include = Slashes(element.Attribute("Include")?.Value ?? "");
        int agreement = element.Attributes().Select(a => (a.Name.LocalName, a.Value))
            .Concat(element.Elements().Select(e => (e.Name.LocalName, e.Value)))
            .Where(pair => Configuration.Names.Metadata.Contains(pair.LocalName) && !pair.Value.Contains("$("))
            .Sum(pair => item.GetMetadata(pair.LocalName) == pair.Value ? 1 : -2);
        return agreement
            + (include.Length > 0 && file == item.GetMetadata("DefiningProjectFullPath") ? 100 : 0)
            + (include.Contains(item.GetMetadata("Filename") + item.GetMetadata("Extension")) ? 1 : 0);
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
            texts[file] = File.ReadAllText(file);
            elements = [.. XDocument.Parse(texts[file], LoadOptions.SetLineInfo).Root.Descendants()];
        }
        catch (Exception e) when (e is XmlException or IOException or UnauthorizedAccessException)
        {
            return; // MSBuild has read the file; diagnostics merely lose their line.
        }

        Items.AddRange(elements.Where(e => IsNamed(e.Parent, "ItemGroup")).Select(e => (file, e)));
        Properties.AddRange(elements.Where(e => IsNamed(e.Parent, "PropertyGroup")).Select(e => (file, e)));
        foreach (var import in elements.Where(e => IsNamed(e, "Import")))
        {
            string path = Slashes(import.Attribute("Project")?.Value ?? "").Replace("$(MSBuildThisFileDirectory)", "./");
            if (path.IndexOfAny([.. Path.GetInvalidPathChars(), '$', '*', '?']) < 0)
            {
                Load(Path.GetFullPath(Path.Combine(Path.GetDirectoryName(file), path)));
            }
        }
    }
}
