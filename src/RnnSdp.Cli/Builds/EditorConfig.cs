using System.Text;
using System.Text.RegularExpressions;

namespace RnnSdp.Cli.Builds;

/// <summary>The <c>dotnet_diagnostic.RNNxxxx.severity</c> entries that apply to a model.</summary>
internal sealed class EditorConfig
{
    private const string KeyStart = "dotnet_diagnostic.rnn";

    /// <summary>The entry with which a file says that no file above it applies.</summary>
    private static readonly Entry RootMark = new(Section: null, "root", "true");

    private readonly Dictionary<string, string> entries = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<string, Entry[]> files = [];
    private readonly Action<string> watch;

    /// <param name="globalConfigs">Files whose entries stand outside any section. They count least.</param>
    /// <param name="targets">A section applies if it matches any of these files. Later sections and nearer files win.</param>
    /// <param name="watch">Is told of each file before it is read, and of each that would have been read if it existed.</param>
    public EditorConfig(IEnumerable<string> globalConfigs, string[] targets, Action<string> watch)
    {
        this.watch = watch;

        // The first target is the project's file.
        var aboveProject = Folders(targets[0]).Reverse().Select(folder => Path.Combine(folder, ".globalconfig"));
        foreach (string path in aboveProject.Union(globalConfigs))
        {
            Take(Load(path).Where(entry => entry.Section is null));
        }

        // A folder's path is longer than its parent's, so the nearest file comes last.
        var byFolder = targets.SelectMany(FoldersThatApply).GroupBy(pair => pair.Folder, pair => pair.RelativePath).ToList();
        foreach (var folder in byFolder.OrderBy(group => group.Key.Length))
        {
            Take(LoadFrom(folder.Key).Where(entry => entry.Section is { } glob && folder.Any(path => Matches(glob, path))));
        }
    }

    /// <summary>The severity that is configured for a diagnostic's ID, in lower case; null if nothing sets it.</summary>
    public string? SeverityOf(string id) => entries.GetValueOrDefault($"dotnet_diagnostic.{id}.severity");

    /// <summary>Whether a section's glob matches a path that is relative to the file's folder.</summary>
    public static bool Matches(string glob, string path)
    {
        // A glob without a slash applies in every folder below.
        string anyFolder = glob.Contains('/') ? "" : "(.*/)?";
        try
        {
            // The timeout ends a pattern that would backtrack without end.
            return Regex.IsMatch(path, $"^{anyFolder}{ToRegex(glob)}$", RegexOptions.None, TimeSpan.FromSeconds(2));
        }
        catch (ArgumentException)
        {
            // The compiler, too, passes over a section whose name is no glob.
            return false;
        }
    }

    private static string ToRegex(string glob)
    {
        // A token is an escaped character, **/, **, a set in brackets, or any one character.
        const string Token = @"\\.|\*\*/|\*\*|\[!?[^\]/]+\]|.";
        var pattern = new StringBuilder();
        int openBraces = 0;
        foreach (Match match in Regex.Matches(glob.TrimStart('/'), Token))
        {
            string token = match.Value;
            pattern.Append(ToRegex(token, isInBraces: openBraces > 0));
            if (token == "{")
            {
                openBraces++;
            }
            else if (token == "}" && openBraces > 0)
            {
                openBraces--;
            }
        }

        return pattern.ToString();
    }

    private static string ToRegex(string token, bool isInBraces) => token switch
    {
        "**/" => "(.*/)?",
        "**" => ".*",
        "*" => "[^/]*",
        "?" => "[^/]",
        "{" => "(",
        "," when isInBraces => "|",
        "}" when isInBraces => ")",
        ['[', '!', _, ..] => "[^" + token[2..],
        ['[', _, ..] => token,
        _ => Regex.Escape(token[^1..]),
    };

    /// <summary>The folders above a file, the nearest first.</summary>
    private static IEnumerable<string> Folders(string file)
    {
        for (string? folder = Path.GetDirectoryName(file); folder is not null; folder = Path.GetDirectoryName(folder))
        {
            yield return folder;
        }
    }

    /// <summary>Only the entries that matter here, so that a file without any costs no glob matching.</summary>
    private static IEnumerable<Entry> Parse(string[] lines)
    {
        string? section = null;
        foreach (string line in lines.Select(text => text.Split('#', ';')[0].Trim()))
        {
            if (line is ['[', .. var glob, ']'])
            {
                section = glob;
                continue;
            }

            if (line.ToLowerInvariant().Split(['=', ':'], 2, StringSplitOptions.TrimEntries) is not [var key, var value])
            {
                continue;
            }

            bool marksRoot = key == RootMark.Key && section is null;
            if (marksRoot || key.StartsWith(KeyStart, StringComparison.Ordinal))
            {
                yield return new(section, key, value);
            }
        }
    }

    /// <summary>The folders whose .editorconfig applies to a file, each with the file's path from there.</summary>
    private IEnumerable<(string Folder, string RelativePath)> FoldersThatApply(string target)
    {
        foreach (string folder in Folders(target))
        {
            yield return (folder, Path.GetRelativePath(folder, target).Replace(Path.DirectorySeparatorChar, '/'));
            if (LoadFrom(folder).Contains(RootMark))
            {
                yield break;
            }
        }
    }

    private Entry[] LoadFrom(string folder) => Load(Path.Combine(folder, ".editorconfig"));

    private Entry[] Load(string path)
    {
        if (!files.TryGetValue(path, out var loaded))
        {
            watch(path);
            loaded = File.Exists(path) ? [.. Parse(File.ReadAllLines(path))] : [];
            files.Add(path, loaded);
        }

        return loaded;
    }

    private void Take(IEnumerable<Entry> applicable)
    {
        foreach (var entry in applicable)
        {
            entries[entry.Key] = entry.Value;
        }
    }

    private sealed record Entry(string? Section, string Key, string Value);
}
