using System.Text.RegularExpressions;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Cli.Builds;

/// <summary>The <c>dotnet_diagnostic.RNNxxxx.severity</c> entries that apply to a model.</summary>
internal sealed class EditorConfig
{
    private const string KeyStart = "dotnet_diagnostic.rnn", KeyEnd = ".severity";

    private readonly Dictionary<string, string> entries = new(StringComparer.OrdinalIgnoreCase);

    /// <param name="globalConfigs">Files whose entries stand outside any section. They count least.</param>
    /// <param name="targets">A section applies if it matches any of these files. Later sections and nearer files win.</param>
    /// <param name="watch">Is told of each file before it is read, and of each that would have been read if it existed.</param>
    public EditorConfig(IEnumerable<string> globalConfigs, string[] targets, Action<string> watch)
    {
        var files = new Dictionary<string, Entry[]>();
        Entry[] Load(string path)
        {
            if (!files.TryGetValue(path, out var loaded))
            {
                watch(path);
                files[path] = loaded = File.Exists(path) ? [.. Parse(File.ReadAllLines(path))] : [];
            }

            return loaded;
        }

        var globals = Folders(targets[0]).Reverse().Select(folder => Path.Combine(folder, ".globalconfig")).Union(globalConfigs);
        Take(globals.SelectMany(Load).Where(entry => entry.Section is null));

        var reach = new List<(string Folder, string Target)>();
        foreach (string target in targets)
        {
            foreach (string folder in Folders(target))
            {
                reach.Add((folder, Path.GetRelativePath(folder, target).Replace(Path.DirectorySeparatorChar, '/')));
                if (Load(Path.Combine(folder, ".editorconfig")).Contains(new(null, "root", "true")))
                {
                    break;
                }
            }
        }

        foreach (var folder in reach.GroupBy(pair => pair.Folder, pair => pair.Target).OrderBy(group => group.Key.Length))
        {
            var all = Load(Path.Combine(folder.Key, ".editorconfig"));
            Take(all.Where(entry => entry.Section is not null && folder.Any(path => Matches(entry.Section, path))));
        }
    }

    /// <summary>In lower case; null if nothing sets it.</summary>
    public string? SeverityOf(string id) => entries.GetValueOrDefault($"dotnet_diagnostic.{id}{KeyEnd}");

    /// <summary>Whether a section's glob matches a path that is relative to the file's folder.</summary>
    public static bool Matches(string glob, string path)
    {
        int depth = 0;
        string pattern = Regex.Replace(glob.TrimStart('/'), @"\\.|\*\*/|\*\*|\[!?[^\]/]+\]|.", token => token.Value switch
        {
            "**/" => "(.*/)?",
            "**" => ".*",
            "*" => "[^/]*",
            "?" => "[^/]",
            "{" when ++depth > 0 => "(",
            "," when depth > 0 => "|",
            "}" when depth-- > 0 => ")",
            ['[', '!', _, ..] set => "[^" + set[2..],
            ['[', _, ..] set => set,
            var text => Regex.Escape(text[^1..]),
        });
        try
        {
            return Regex.IsMatch(
                path, $"^{(glob.Contains('/') ? "" : "(.*/)?")}{pattern}$", RegexOptions.None, TimeSpan.FromSeconds(2));
        }
        catch (ArgumentException)
        {
            return false; // The compiler, too, passes over a section whose name is no glob.
        }
    }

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
            }
            else if (line.ToLowerInvariant().Split(['=', ':'], 2, StringSplitOptions.TrimEntries) is [var key, var value]
                && ((key, section) is ("root", null) || key.StartsWith(KeyStart, StringComparison.Ordinal)))
            {
                yield return new(section, key, value);
            }
        }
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
