namespace RnnSdp.Configuration;

/// <summary>Names as people type them: in any case, with or without hyphens, and now and then misspelt.</summary>
internal static class Names
{
    /// <summary>
    /// Up to this length a text may hold one typing error, and beyond it two. More would match unrelated names.
    /// </summary>
    private const int ShortName = 5;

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

    /// <summary>
    /// The known name that the text spells or is a slip for, if there is one. A threshold is also recognized by telling parts of
    /// its name, however many edits away the text is.
    /// </summary>
    public static string? Suggest(string text, string[] known)
    {
        string folded = Fold(text);
        string? best = null;
        int allowedEdits = folded.Length > ShortName ? 2 : 1;
        foreach (string name in known)
        {
            int edits = EditDistance(folded, Fold(name));
            if (edits <= allowedEdits)
            {
                // A later name must be nearer still to replace this one.
                best = name;
                allowedEdits = edits - 1;
            }
        }

        // "Threshold", and words such as "Lipschitz" or "LipschitzBound", are too far from MaxLipschitz to be slips, but mean
        // it.
        bool meansThreshold = folded.Contains("lips") || folded == "threshold";
        if (best is null && meansThreshold)
        {
            return Array.Find(known, name => Fold(name) == "maxlipschitz");
        }

        // So do "Deviation" and "MaximumDeviation" for MaxDeviation. "StandardDeviation" and the like do not.
        bool meansDeviation = folded == "deviation" || (folded.Contains("max") && folded.Contains("deviat"));
        if (best is null && meansDeviation)
        {
            return Array.Find(known, name => Fold(name) == "maxdeviation");
        }

        return best;
    }

    /// <summary><c>MaxLipschitz</c> becomes <c>max-lipschitz</c>.</summary>
    public static string Kebab(string name) =>
        string.Concat(name.Select((c, i) => (i > 0 && char.IsUpper(c) ? "-" : "") + char.ToLowerInvariant(c)));

    /// <summary>The text in lower case, without hyphens, underscores and spaces.</summary>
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

    /// <summary>
    /// The number of letters to insert, drop, change or swap with a neighbour: the restricted Damerau–Levenshtein distance.
    /// </summary>
    private static int EditDistance(string a, string b)
    {
        // Entry [i, j] is the distance between the first i letters of a and the first j letters of b.
        var distance = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                if (i == 0 || j == 0)
                {
                    distance[i, j] = i + j;
                    continue;
                }

                int byDroppingOrInserting = Math.Min(distance[i - 1, j], distance[i, j - 1]) + 1;
                int byChanging = distance[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
                distance[i, j] = Math.Min(byDroppingOrInserting, byChanging);

                bool endsInSwap = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
                if (endsInSwap)
                {
                    distance[i, j] = Math.Min(distance[i, j], distance[i - 2, j - 2] + 1);
                }
            }
        }

        return distance[a.Length, b.Length];
    }
}
