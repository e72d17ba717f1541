using System.Text.RegularExpressions;
using System.Xml.Linq;
using Microsoft.Build.Framework;
using RnnSdp.Configuration;

namespace RnnSdp.Build.Projects;

/// <summary>An item, an item definition or a property, as someone wrote it in a project file.</summary>
/// <remarks>
/// In MSBuild, a property is a named text, written $(Name). An item, written @(Type), is an entry of a list, usually a file, and
/// has metadata, written %(Name). An element adds items with Include, changes earlier ones with Update, and drops them with
/// Remove. An item definition gives default metadata to all items of a type.
/// </remarks>
internal sealed class Declaration(string file, XElement element, string projectFolder, LiveProject? live)
{
    private Func<string, bool>[]? matchers;

    public string File => file;

    /// <summary>The item type, or the property's name.</summary>
    public string Name => element.Name.LocalName;

    public Location Place => Location.Of(file, element);

    public string? Include => element.Attribute("Include")?.Value;

    public string? Remove => element.Attribute("Remove")?.Value;

    /// <summary>
    /// The paths or wildcards of its Include or Update. Null if it has neither, and so applies to all items of its type or
    /// removes some.
    /// </summary>
    public string? Pattern => Include ?? element.Attribute("Update")?.Value;

    /// <summary>The name of the target that it stands in, if any.</summary>
    public string? Target => element.Ancestors().FirstOrDefault(e => e.Name.LocalName == "Target")?.Attribute("Name")?.Value;

    /// <summary>Whether it is an item definition.</summary>
    public bool IsDefinition => element.Parent.Name.LocalName == "ItemDefinitionGroup";

    /// <summary>Whether its file lies outside the project's folder, and so may serve other projects too.</summary>
    public bool IsShared => !FilePaths.IsBelow(file, projectFolder);

    /// <summary>
    /// Whether it names files by a full path outside the project's folder, and so the same files for every project.
    /// </summary>
    public bool IsAnchored
    {
        get
        {
            string path = FilePaths.Slashes(Expand(Pattern ?? "") ?? "").Trim();
            bool isFullPath = path.StartsWith("/", StringComparison.Ordinal) || path.Contains(":/");
            return isFullPath && !FilePaths.IsBelow(path, projectFolder);
        }
    }

    /// <summary>Whether its Include names a file that is there, or cannot be expanded.</summary>
    public bool IncludesAFile => Include is not null && (Expand(Include)?.Split(';').Any(Exists) ?? true);

    public IEnumerable<string> Conditions => element.AncestorsAndSelf().Attributes("Condition").Select(a => a.Value);

    /// <summary>
    /// Whether MSBuild is known to apply it: its own condition and all those around it are true. One within a target is active if
    /// it would apply once the target runs.
    /// </summary>
    public bool IsActive => element.AncestorsAndSelf().All(e => Holds(e) == true && !IsPassedBranch(e));

    /// <summary>
    /// Its attributes, Include and the like among them, and its child elements, since metadata may be written as either. A child
    /// is left out only if its condition is known to be false.
    /// </summary>
    public IEnumerable<(string Name, string Value)> Metadata =>
        element.Attributes().Select(a => (a.Name.LocalName, a.Value))
            .Concat(element.Elements().Where(e => Holds(e) != false).Select(e => (e.Name.LocalName, e.Value)));

    /// <summary>The thresholds that it writes: MaxLipschitz, MaxDeviation, both or neither.</summary>
    public IEnumerable<Setting> Thresholds => QuestionChoice.Thresholds.Where(threshold => Threshold(threshold) is not null);

    public bool HasSettings => Metadata.Any(pair =>
        Names.Metadata.Contains(pair.Name) || QuestionChoice.Thresholds.Any(threshold => IsThreshold(pair.Name, threshold)));

    /// <summary>
    /// Whether a name is that of a threshold or a misspelling of it. Metadata that has nothing to do with the gate is tested too,
    /// so the name must also contain a telling part of the word. MinDeviation, for one, is no slip.
    /// </summary>
    public static bool IsThreshold(string name, Setting threshold)
    {
        bool Has(string part) => name.IndexOf(part, StringComparison.OrdinalIgnoreCase) >= 0;
        string[] tellingParts = threshold == Setting.MaxLipschitz ? ["maxli", "lipsch", "lipsh"] : ["max", "xdevi"];
        return tellingParts.Any(Has) && Names.Suggest(name, [threshold.ToString()]) is not null;
    }

    /// <summary>A threshold as it is written; null if there is none, it is empty, or it only repeats an item's.</summary>
    public string? Threshold(Setting threshold)
    {
        string? text = Metadata.LastOrDefault(pair => IsThreshold(pair.Name, threshold)).Value?.Trim();
        if (text is null || Expand(text)?.Trim() == "")
        {
            return null;
        }

        // IsThreshold accepts %(MaxLipschitz) and %(Type.MaxDeviation) whole, since Names.Suggest also goes by parts of a name.
        bool repeatsMetadata = text.StartsWith("%(", StringComparison.Ordinal) && IsThreshold(text, threshold);
        return repeatsMetadata ? null : text;
    }

    /// <summary>Whether it may have given an item this value of a threshold.</summary>
    public bool MayGive(Setting threshold, string value) => Threshold(threshold) is { } written && MayMean(written, value);

    /// <summary>Whether it writes this metadata, with what may be this value.</summary>
    public bool Gives(string name, string value) =>
        Metadata.Any(pair => pair.Name.Equals(name, StringComparison.OrdinalIgnoreCase) && MayMean(pair.Value, value));

    public bool Is(string name) => Name.Equals(name, StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// Whether it may name the item. What cannot be expanded may stand for anything. Without a <see cref="Pattern"/> it covers
    /// every item, unless it is a Remove. The item's type is not compared; <see cref="Is"/> does that.
    /// </summary>
    public bool Covers(ITaskItem item)
    {
        if (Pattern is null)
        {
            return Remove is null;
        }

        if (matchers is null)
        {
            var parts = (Expand(Pattern) ?? Pattern).Split(';').Select(part => part.Trim());
            matchers = [.. parts.Where(part => part != "").Select(Matcher)];
        }

        string path = FilePaths.Slashes(FilePaths.Of(item));
        return matchers.Any(matches => matches(path));
    }

    /// <summary>Translates an MSBuild pattern into a regular expression that begins with <paramref name="start"/>.</summary>
    private static Regex Wildcards(string start, string pattern)
    {
        const string LeadingDots = @"^(\.\.?/)+";

        // An expression takes the rest of the pattern with it. Its end is hard to find, since it may nest or quote parentheses,
        // and it may expand to a list, in which the rest belongs to the last path alone.
        const string Expression = @"[$@%]\(.*";
        const string AnyFolders = @"\*\*/?";
        const string Tokens = LeadingDots + "|" + Expression + "|" + AnyFolders + "|/+|.";
        string translated = Regex.Replace(pattern, Tokens, token => TranslateToken(token.Value));
        return new(start + translated + "$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant);
    }

    /// <summary>The longer tokens are leading dots, expressions and **, each of which may stand for anything.</summary>
    private static string TranslateToken(string token) => token switch
    {
        "*" => "[^/]*",
        "?" => "[^/]",
        _ when token[0] == '/' => "/",
        { Length: > 1 } => ".*",
        _ => Regex.Escape(token),
    };

    /// <summary>Whether a text may expand to a value. What cannot be expanded may stand for any.</summary>
    private bool MayMean(string written, string value) =>
        Expand(written) is not { } expanded || Uri.UnescapeDataString(expanded).Trim() == value;

    private bool Exists(string part)
    {
        string path = FilePaths.Slashes(Uri.UnescapeDataString(part.Trim()));
        return Logs.Glob.Files(FilePaths.Slashes(Path.Combine(projectFolder, path))).Length > 0;
    }

    /// <summary>A test of whether a full path fits one part of the pattern.</summary>
    private Func<string, bool> Matcher(string part)
    {
        bool isExpanded = !part.Contains("$(") && !part.Contains("@(") && !part.Contains("%(");
        part = FilePaths.Slashes(Uri.UnescapeDataString(part));
        int wildcard = part.IndexOfAny(['*', '?']);

        // The folders before the first wildcard are a plain path, which can be resolved. The rest begins at this position.
        int start = wildcard < 0 ? part.Length : part.LastIndexOf('/', wildcard) + 1;

        // A colon may only follow a drive's letter. What is no plain path is matched against the end of a path.
        bool isPath = part.LastIndexOf(':') <= 1 && part.IndexOfAny(Path.GetInvalidPathChars()) < 0;
        if (!isExpanded || !isPath)
        {
            return Wildcards("(^|/)", part).IsMatch;
        }

        string root = FilePaths.Slashes(FilePaths.Resolve(projectFolder, part.Substring(0, start)));
        return wildcard < 0
            ? path => path.Equals(root, StringComparison.OrdinalIgnoreCase)
            : Wildcards("^" + Regex.Escape(root.TrimEnd('/') + "/"), part.Substring(start)).IsMatch;
    }

    /// <summary>The text with its properties expanded, still escaped. Null if it reads items or metadata.</summary>
    private string? Expand(string text)
    {
        // Items and metadata may have changed since MSBuild read the element.
        if (text.Contains("@(") || text.Contains("%("))
        {
            return null;
        }

        // MSBuild unescapes what it expands, so an escape is escaped once more to survive.
        return text.Contains("$(") ? live?.Expand(InOwnFile(text).Replace("%", "%25")) : text;
    }

    /// <summary>Fills in the MSBuildThisFile properties, which the live project would take to mean the project's file.</summary>
    private string InOwnFile(string text) => Regex.Replace(
        text, @"(?i)\$\(MSBuildThisFile(\w*)\)", match => Escaping.Escape(ThisFileProperty(suffix: match.Groups[1].Value)));

    private string ThisFileProperty(string suffix) => suffix.ToUpperInvariant() switch
    {
        "DIRECTORY" => Path.GetDirectoryName(file) + "/",
        "FULLPATH" => file,
        "NAME" => Path.GetFileNameWithoutExtension(file),
        _ => Path.GetFileName(file),
    };

    /// <summary>Whether an element's own condition is true. Null if it cannot be evaluated.</summary>
    private bool? Holds(XElement part) =>
        part.Attribute("Condition")?.Value.Trim() is { Length: > 0 } condition ? live?.Holds(InOwnFile(condition)) : true;

    /// <summary>Whether an element is a branch of a Choose in which an earlier branch may be taken.</summary>
    private bool IsPassedBranch(XElement part) =>
        part.Name.LocalName is "When" or "Otherwise" && part.ElementsBeforeSelf().Any(earlier => Holds(earlier) != false);
}
