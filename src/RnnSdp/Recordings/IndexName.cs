namespace RnnSdp.Recordings;

/// <summary>Knows the headers of columns that hold a time or a row number.</summary>
internal static class IndexName
{
    private static readonly string[] Indexes =
    [
        "index", "idx", "unnamed", "time", "times", "timestamp", "timestep", "datetime", "date", "zeit", "zeitstempel",
        "datum", "temps", "tiempo",
    ];

    /// <summary>Names that a time or an index often has, but an input of a model may have too.</summary>
    private static readonly string[] PossibleIndexes =
    [
        "t", "ts", "step", "sample", "frame", "row", "tick", "ticks", "cycle", "id", "no", "nr", "epoch", "elapsed", "seconds",
        "sec", "secs", "ms", "millis", "micros", "tempo",
    ];

    /// <summary>Whether a header is empty, or names a time or an index beyond doubt, as <c>Time (s)</c> does.</summary>
    public static bool IsCertain(string header) => Words(header) switch
    {
        [] => header.Length == 0 || header == "#",
        [var only] => Has(Indexes, only),
        [var first, var second] => Has(Indexes, first) && IsQualifier(second),
        _ => false,
    };

    /// <summary>Whether a header could name a time or an index, as <c>t</c> and <c>elapsed_time_ms</c> do.</summary>
    public static bool IsPossible(string header) =>
        IsCertain(header) || (Words(header) is [_, ..] words && Array.Exists(words, IsIndexWord)
            && (Array.Exists(words, word => Has(Indexes, word)) || Array.TrueForAll(words, IsQualifier)));

    private static bool IsIndexWord(string word) => Has(Indexes, word) || Has(PossibleIndexes, word);

    private static bool IsQualifier(string word) =>
        IsIndexWord(word) || Has(["s", "us", "µs", "ns", "min", "h", "utc", "stamp", "number"], word);

    /// <summary>The runs of letters, parted also where a capital follows a small letter.</summary>
    private static string[] Words(string text) => string
        .Concat(text.Select((c, i) =>
            (i > 0 && char.IsUpper(c) && char.IsLower(text[i - 1]) ? " " : "") + (char.IsLetter(c) ? c : ' ')))
        .Split(' ', StringSplitOptions.RemoveEmptyEntries);

    private static bool Has(string[] known, string word) => known.Contains(word, StringComparer.OrdinalIgnoreCase);
}
