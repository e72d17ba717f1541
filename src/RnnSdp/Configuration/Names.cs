namespace RnnSdp.Configuration;

/// <summary>Names as people type them: in any case, with or without hyphens, and now and then misspelt.</summary>
internal static class Names
{
#pragma warning disable CA2263 // The MSBuild task compiles this file too, and .NET Standard has no generic overload.
    /// <summary>The name of each <see cref="Setting"/>, in its order.</summary>
    public static string[] Settings { get; } = Enum.GetNames(typeof(Setting));
#pragma warning restore CA2263

    /// <summary>The same as item metadata, where MSBuild reserves the name <c>Output</c>.</summary>
    public static string[] Metadata { get; } = Array.ConvertAll(
        Settings, name => name == nameof(Setting.Output) ? "Outputs" : name);

    /// <summary>The index of the known name that the text spells, or −1.</summary>
    public static int Find(string text, string[] known)
    {
        string folded = Fold(text);
        return Array.FindIndex(known, name => Fold(name) == folded);
    }

    /// <summary>The known name that the text spells or is a slip for, if there is one.</summary>
    public static string? Suggest(string text, string[] known)
    {
        string folded = Fold(text);
        string? best = null;
        int least = folded.Length > 5 ? 3 : 2;
        foreach (string name in known)
        {
            int distance = Distance(folded, Fold(name));
            (best, least) = distance < least ? (name, distance) : (best, least);
        }

        bool meansThreshold = folded.Contains("lips") || folded == "threshold";
        return best ?? (meansThreshold ? Array.Find(known, name => Fold(name) == "maxlipschitz") : null);
    }

    /// <summary><c>MaxLipschitz</c> becomes <c>max-lipschitz</c>.</summary>
    public static string Kebab(string name) =>
        string.Concat(name.Select((c, i) => (i > 0 && char.IsUpper(c) ? "-" : "") + char.ToLowerInvariant(c)));

    private static string Fold(string text)
    {
        var folded = new System.Text.StringBuilder(text.Length);
        foreach (char c in text)
        {
            if (c is not ('-' or '_') && !char.IsWhiteSpace(c))
            {
                folded.Append(char.ToLowerInvariant(c));
            }
        }

        return folded.ToString();
    }

    /// <summary>The number of letters to insert, drop, change or swap with a neighbour.</summary>
    private static int Distance(string a, string b)
    {
        var d = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                d[i, j] = i == 0 || j == 0
                    ? i + j
                    : Math.Min(Math.Min(d[i - 1, j], d[i, j - 1]) + 1, d[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    d[i, j] = Math.Min(d[i, j], d[i - 2, j - 2] + 1);
                }
            }
        }

        return d[a.Length, b.Length];
    }
}
