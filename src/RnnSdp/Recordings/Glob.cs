namespace RnnSdp.Recordings;

/// <summary>
/// Paths with <c>*</c>, <c>?</c> and <c>**</c>, as MSBuild has them. The MSBuild task compiles this file too, to see whether a
/// pattern still matches the files that were judged.
/// </summary>
internal static class Glob
{
    /// <summary>Links may lead in a circle, so <c>**</c> goes no deeper than this.</summary>
    private const int Deepest = 32;

    /// <summary>
    /// The files that match, in ordinal order. A wildcard ignores case, and passes over names that begin with a dot.
    /// </summary>
    /// <exception cref="IOException">A folder cannot be listed.</exception>
    /// <exception cref="UnauthorizedAccessException">Likewise.</exception>
    public static string[] Files(string pattern)
    {
        int wildcard = pattern.IndexOfAny(['*', '?']);
        if (wildcard < 0 || File.Exists(pattern))
        {
            return File.Exists(pattern) ? [pattern] : [];
        }

        int start = pattern.LastIndexOf('/', wildcard) + 1;
        var files = new SortedSet<string>(StringComparer.Ordinal);
        Walk(pattern.Remove(start), pattern.Remove(0, start).Split(['/'], StringSplitOptions.RemoveEmptyEntries), 0, 0, files);
        return [.. files];
    }

    private static void Walk(string folder, string[] parts, int at, int depth, SortedSet<string> files)
    {
        string listed = folder.Length > 0 ? folder : ".", part = parts[at];
        if (!Directory.Exists(listed))
        {
            return;
        }

        if (depth > Deepest)
        {
            throw new IOException($"Folders lie more than {Deepest} deep at {folder}.");
        }

        bool isLast = at == parts.Length - 1;
        if (isLast)
        {
            files.UnionWith(Matching(Directory.GetFiles(listed), part).Select(name => folder + name));
        }
        else if (part == "**")
        {
            Walk(folder, parts, at + 1, depth, files);
        }

        bool isWild = part.IndexOfAny(['*', '?']) >= 0;
        foreach (string name in isLast && part != "**" ? [] : isWild ? Matching(Directory.GetDirectories(listed), part) : [part])
        {
            Walk(folder + name + "/", parts, part == "**" ? at : at + 1, depth + 1, files);
        }
    }

    private static IEnumerable<string> Matching(string[] paths, string part) =>
        paths.Select(path => Path.GetFileName(path)).Where(name => (name[0] != '.' || part[0] == '.') && Matches(part, name));

    private static bool Matches(string pattern, string name)
    {
        int at = 0, star = -1, resume = 0;
        for (int i = 0; i < name.Length;)
        {
            if (at < pattern.Length && pattern[at] == '*')
            {
                (star, resume) = (at++, i);
            }
            else if (at < pattern.Length
                && (pattern[at] == '?' || char.ToUpperInvariant(pattern[at]) == char.ToUpperInvariant(name[i])))
            {
                (at, i) = (at + 1, i + 1);
            }
            else if (star >= 0)
            {
                (at, i) = (star + 1, ++resume);
            }
            else
            {
                return false;
            }
        }

        return pattern.Skip(at).All(c => c == '*');
    }
}
