using System.Text;

namespace RnnSdp.Logs;

/// <summary>Recognises the headers of columns that hold a time or a row number.</summary>
internal static class IndexName
{
    /// <summary>Words that name a time or an index, and hardly ever an input of a model.</summary>
    private static readonly string[] CertainWords =
    [
        "index", "idx", "unnamed", "time", "times", "timestamp", "timestep", "datetime", "date", "zeit", "zeitstempel",
        "datum", "temps", "tiempo",
    ];

    /// <summary>Names that a time or an index often has, but an input of a model may have too.</summary>
    private static readonly string[] PossibleWords =
    [
        "t", "ts", "step", "sample", "frame", "row", "tick", "ticks", "cycle", "id", "no", "nr", "epoch", "elapsed", "seconds",
        "sec", "secs", "ms", "millis", "micros", "tempo",
    ];

    /// <summary>Words that may stand beside such a name, as in <c>time_utc</c> and <c>frame number</c>.</summary>
    private static readonly string[] Qualifiers = ["s", "us", "µs", "ns", "min", "h", "utc", "stamp", "number"];

    /// <summary>Whether a header is empty, or names a time or an index beyond doubt, as <c>Time (s)</c> does.</summary>
    public static bool IsCertain(string header) => Words(header) switch
    {
        [] => header.Length == 0 || header == "#",
        [var only] => IsCertainWord(only),
        [var first, var second] => IsCertainWord(first) && IsIndexWordOrQualifier(second),
        _ => false,
    };

    /// <summary>Whether a header could name a time or an index, as <c>t</c> and <c>elapsed_time_ms</c> do.</summary>
    public static bool IsPossible(string header)
    {
        string[] words = Words(header);
        if (IsCertain(header) || Array.Exists(words, IsCertainWord))
        {
            return true;
        }

        // A word that is only possible needs all others to fit, so "t_s" counts and "t_inlet" does not.
        return Array.Exists(words, IsPossibleWord) && Array.TrueForAll(words, IsIndexWordOrQualifier);
    }

    private static bool IsCertainWord(string word) => CertainWords.Contains(word, StringComparer.OrdinalIgnoreCase);

    private static bool IsPossibleWord(string word) => PossibleWords.Contains(word, StringComparer.OrdinalIgnoreCase);

    private static bool IsIndexWordOrQualifier(string word) =>
        IsCertainWord(word) || IsPossibleWord(word) || Qualifiers.Contains(word, StringComparer.OrdinalIgnoreCase);

    /// <summary>The stretches of letters, split also at a capital after a small letter: <c>timeMs_2</c> has two.</summary>
    private static string[] Words(string text)
    {
        var spaced = new StringBuilder();
        for (int i = 0; i < text.Length; i++)
        {
            if (i > 0 && char.IsUpper(text[i]) && char.IsLower(text[i - 1]))
            {
                spaced.Append(' ');
            }

            spaced.Append(char.IsLetter(text[i]) ? text[i] : ' ');
        }

        return spaced.ToString().Split(' ', StringSplitOptions.RemoveEmptyEntries);
    }
}
