using System.Globalization;

namespace RnnSdp.Recordings;

/// <summary>What the text of one cell is.</summary>
internal static class Cell
{
    private const NumberStyles Style = NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;

    private static readonly string[] CommentMarks = ["#", "%", "//", "```", "sep="];

    private static readonly string[] Gaps =
        ["", "nan", "nan(ind)", "na", "n/a", "n.a.", "<na>", "null", "none", "nil", "missing", "inf", "infinity", "∞", "?", "."];

    private static readonly string[] Indexes =
    [
        "", "#", "index", "idx", "unnamed", "time", "times", "timestamp", "timestep", "datetime", "date", "zeit", "zeitstempel",
        "datum", "temps", "tiempo",
    ];

    /// <summary>Names that a time or an index often has, but an input of a model may have too.</summary>
    private static readonly string[] PossibleIndexes =
    [
        "t", "ts", "step", "sample", "frame", "row", "tick", "ticks", "cycle", "id", "no", "nr", "epoch", "elapsed", "seconds",
        "sec", "secs", "ms", "millis", "micros", "tempo",
    ];

    private static readonly string[] Units =
    [
        "unit", "units", "s", "sec", "second", "seconds", "ms", "us", "µs", "ns", "min", "h", "m", "mm", "cm", "km", "l", "ml",
        "g", "kg", "n", "kn", "nm", "pa", "hpa", "kpa", "mpa", "bar", "mbar", "psi", "v", "mv", "kv", "volt", "volts", "a", "ma",
        "w", "kw", "kwh", "j", "k", "c", "degc", "deg", "rad", "hz", "khz", "rpm", "db", "ppm", "ohm", "-",
    ];

    /// <summary>The nearest double to a number with a decimal point or comma. It is infinite if the number is too large.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out double value)
    {
        // The last character rules out NaN, Infinity and trailing NULs, all of which .NET would take.
        value = 0;
        if (text is not [.., (>= '0' and <= '9') or '.'])
        {
            return false;
        }

        if (!text.ContainsAny(',', '\u2212'))
        {
            return double.TryParse(text, Style, CultureInfo.InvariantCulture, out value);
        }

        Span<char> plain = text.Length <= 64 ? stackalloc char[text.Length] : new char[text.Length];
        text.Replace(plain, ',', '.');
        plain.Replace('\u2212', '-');
        return double.TryParse(plain, Style, CultureInfo.InvariantCulture, out value);
    }

    public static bool IsNumber(string text) => TryParse(text, out _);

    /// <summary>Whether it starts as a number, a date or a time of day does.</summary>
    public static bool StartsLikeNumber(ReadOnlySpan<char> text) =>
        text.TrimStart("+-\u2212.,") is [var first, ..] && char.IsDigit(first);

    /// <summary>Whether it is what programs write in place of a value, the empty cell included.</summary>
    public static bool IsGap(string text) => Has(Gaps, text.TrimStart('+', '-')) || IsSpreadsheetError(text);

    public static bool IsWord(string text) => !StartsLikeNumber(text) && !IsGap(text);

    public static bool IsUnit(string text) =>
        text is ['(', .., ')'] or ['[', .., ']'] || Has(Units, text) || (!IsGap(text) && text.Any("/%°^²³".Contains));

    public static bool StartsComment(ReadOnlySpan<char> text) =>
        text is ['#' or '%' or '/' or '`' or 's', ..] && MarkLength(text) > 0 && !IsSpreadsheetError(text);

    /// <summary>The length of the comment mark that the text starts with, or 0.</summary>
    public static int MarkLength(ReadOnlySpan<char> text)
    {
        foreach (string mark in CommentMarks)
        {
            if (text.StartsWith(mark))
            {
                return mark.Length;
            }
        }

        return 0;
    }

    /// <summary>Whether a header is empty, or names a time or an index beyond doubt, as <c>Time (s)</c> does.</summary>
    public static bool NamesIndex(string header) => Words(header) switch
    {
        [] => header.Length == 0 || header == "#",
        [var only] => Has(Indexes, only),
        [var first, var second] => Has(Indexes, first) && IsQualifier(second),
        _ => false,
    };

    /// <summary>Whether a header could name a time or an index, as <c>t</c> and <c>elapsed_time_ms</c> do.</summary>
    public static bool MayNameIndex(string header) =>
        NamesIndex(header) || (Words(header) is [_, ..] words && Array.Exists(words, IsIndexWord)
            && (Array.Exists(words, word => Has(Indexes, word)) || Array.TrueForAll(words, IsQualifier)));

    private static bool IsIndexWord(string word) => Has(Indexes, word) || Has(PossibleIndexes, word);

    private static bool IsQualifier(string word) =>
        IsIndexWord(word) || Has(["s", "us", "µs", "ns", "min", "h", "utc", "stamp", "number"], word);

    /// <summary>The runs of letters, parted also where a capital follows a small letter.</summary>
    private static string[] Words(string text) => string
        .Concat(text.Select((c, i) =>
            (i > 0 && char.IsUpper(c) && char.IsLower(text[i - 1]) ? " " : "") + (char.IsLetter(c) ? c : ' ')))
        .Split(' ', StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Such as #N/A and #DIV/0!, in any language.</summary>
    private static bool IsSpreadsheetError(ReadOnlySpan<char> text) =>
        text is "#NV" or "#NA" or ['#', 'N', '/', _] or ['#', 'Н', '/', _]
            || (text is ['#', .. var word, '!' or '?'] && !word.IsEmpty && !word.Contains(' ') && char.IsUpper(word[^1]))
            || text is ['#', .., '/', '0', '!'];

    private static bool Has(string[] known, string text) =>
        Array.Exists(known, word => word.Equals(text, StringComparison.OrdinalIgnoreCase));
}
