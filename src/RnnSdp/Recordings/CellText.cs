using System.Globalization;

namespace RnnSdp.Recordings;

/// <summary>What the text of one cell is.</summary>
internal static class CellText
{
    private const NumberStyles Style =
        NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;

    private static readonly string[] CommentMarks = ["#", "%", "//", "```", "sep="];

    private static readonly string[] Gaps =
    [
        "", "nan", "nan(ind)", "na", "n/a", "n.a.", "<na>", "null", "none", "nil", "missing", "inf", "infinity", "∞", "?", ".",
        "ovf", "overflow", "invalid", "failed", "undefined",
    ];

    private static readonly string[] Summaries =
        ["total", "totals", "grand total", "sum", "mean", "average", "avg", "summe", "gesamt", "mittelwert"];

    private static readonly string[] Units =
    [
        "unit", "units", "s", "sec", "second", "seconds", "ms", "us", "µs", "ns", "min", "h", "m", "mm", "cm", "km", "l", "ml",
        "g", "kg", "n", "kn", "nm", "pa", "hpa", "kpa", "mpa", "bar", "mbar", "psi", "v", "mv", "kv", "volt", "volts", "a", "ma",
        "w", "kw", "kwh", "j", "k", "c", "degc", "deg", "rad", "hz", "khz", "rpm", "db", "ppm", "ohm", "-",
    ];

    /// <summary>The nearest double to a number with a decimal point or comma. Too large a number is infinite.</summary>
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

    /// <summary>Whether it is a date, a time of day, or a number with a flaw.</summary>
    public static bool IsStamp(string text) => StartsLikeNumber(text) && text.Count(char.IsDigit) > text.Count(char.IsLetter);

    /// <summary>Whether it has a decimal mark before a digit, as <c>about 0.5</c> has.</summary>
    public static bool HoldsFraction(string text) =>
        text.Zip(text.Skip(1)).Any(pair => pair is ('.' or ',', >= '0' and <= '9'));

    public static bool IsWord(string text) => !StartsLikeNumber(text) && !IsGap(text);

    public static bool NamesSummary(string text) => Has(Summaries, text.TrimEnd(':'));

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

    /// <summary>Such as #N/A and #DIV/0!, in any language.</summary>
    private static bool IsSpreadsheetError(ReadOnlySpan<char> text) =>
        text is "#NV" or "#NA" or ['#', 'N', '/', _] or ['#', 'Н', '/', _]
            || (text is ['#', .. var word, '!' or '?'] && !word.IsEmpty && !word.Contains(' ') && char.IsUpper(word[^1]))
            || text is ['#', .., '/', '0', '!'];

    private static bool Has(string[] known, string text) =>
        Array.Exists(known, word => word.Equals(text, StringComparison.OrdinalIgnoreCase));
}
