namespace RnnSdp.Logs;

/// <summary>
/// Lists the files that match a path with <c>*</c>, <c>?</c> and <c>**</c>, as MSBuild has them. The MSBuild task compiles this
/// file too, to see whether a pattern still matches the files that were judged, so it must keep to .NET Standard 2.0.
/// </summary>
internal static class Glob
{
    /// <summary>Links may lead in a circle, so <c>**</c> goes no deeper than this.</summary>
    private const int MaxDepth = 32;

    private const string AnyFolders = "**";

    private static readonly char[] Wildcards = ['*', '?'];

    /// <summary>
    /// The files that match, in ordinal order. A wildcard ignores case, and passes over names that begin with a dot.
    /// </summary>
    /// <exception cref="IOException">A folder cannot be listed.</exception>
    /// <exception cref="UnauthorizedAccessException">A folder may not be listed.</exception>
    public static string[] Files(string pattern)
    {
        if (File.Exists(pattern))
        {
            return [pattern];
        }

        int firstWildcard = pattern.IndexOfAny(Wildcards);
        if (firstWildcard < 0)
        {
            return [];
        }

        int rootLength = pattern.LastIndexOf('/', firstWildcard) + 1;
        string root = pattern.Remove(rootLength);
        string[] parts = pattern.Remove(0, rootLength).Split(['/'], StringSplitOptions.RemoveEmptyEntries);
        var files = new SortedSet<string>(StringComparer.Ordinal);
        Collect(root, parts, partIndex: 0, depth: 0, files);
        return [.. files];
    }

    /// <summary>Adds the files below a folder that match the pattern's parts from <paramref name="partIndex"/> on.</summary>
    private static void Collect(string prefix, string[] parts, int partIndex, int depth, SortedSet<string> files)
    {
        string folder = prefix.Length > 0 ? prefix : ".";
        if (!Directory.Exists(folder))
        {
            return;
        }

        if (depth > MaxDepth)
        {
            throw new IOException($"Folders lie more than {MaxDepth} deep at {prefix}.");
        }

        string part = parts[partIndex];
        bool isLast = partIndex == parts.Length - 1;
        if (isLast)
        {
            files.UnionWith(MatchingNames(Directory.GetFiles(folder), part).Select(name => prefix + name));
        }

        if (part == AnyFolders)
        {
            // ** stands either for no folder, or for one folder and ** again.
            if (!isLast)
            {
                Collect(prefix, parts, partIndex + 1, depth, files);
            }

            foreach (string name in Subfolders(folder, part))
            {
                Collect(prefix + name + "/", parts, partIndex, depth + 1, files);
            }
        }
        else if (!isLast)
        {
            foreach (string name in Subfolders(folder, part))
            {
                Collect(prefix + name + "/", parts, partIndex + 1, depth + 1, files);
            }
        }
    }

    /// <summary>A part without wildcards is taken as it is, since it may be <c>..</c>, which no listing has.</summary>
    private static IEnumerable<string> Subfolders(string folder, string part) =>
        part.IndexOfAny(Wildcards) < 0 ? [part] : MatchingNames(Directory.GetDirectories(folder), part);

    private static IEnumerable<string> MatchingNames(string[] paths, string part)
    {
        foreach (string path in paths)
        {
            string name = Path.GetFileName(path);
            bool isHidden = name[0] == '.' && part[0] != '.';
            if (!isHidden && Matches(part, name))
            {
                yield return name;
            }
        }
    }

    /// <summary>Matches from left to right. On a mismatch, the latest star takes one more character of the name.</summary>
    private static bool Matches(string pattern, string name)
    {
        int inPattern = 0;
        int inName = 0;
        int latestStar = -1;
        int endOfStarInName = 0;
        while (inName < name.Length)
        {
            bool patternGoesOn = inPattern < pattern.Length;
            if (patternGoesOn && pattern[inPattern] == '*')
            {
                latestStar = inPattern;
                endOfStarInName = inName;
                inPattern++;
            }
            else if (patternGoesOn && Matches(pattern[inPattern], name[inName]))
            {
                inPattern++;
                inName++;
            }
            else if (latestStar >= 0)
            {
                endOfStarInName++;
                inPattern = latestStar + 1;
                inName = endOfStarInName;
            }
            else
            {
                return false;
            }
        }

        return pattern.Skip(inPattern).All(c => c == '*');
    }

    private static bool Matches(char wanted, char found) =>
        wanted == '?' || char.ToUpperInvariant(wanted) == char.ToUpperInvariant(found);
}
