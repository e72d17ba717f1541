using System.Globalization;

namespace RnnSdp.Logs;

/// <summary>Classifies the text of one field: a number, a missing value, a time stamp, a unit, a word or a comment.</summary>
internal static class FieldText
{
    /// <summary>The typographic minus sign, which some locales write in place of the hyphen.</summary>
    public const char UnicodeMinus = '\u2212';

    private const NumberStyles Style =
        NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;

    /// <summary>A double takes about 25 characters. Far longer fields are copied on the heap, to spare the stack.</summary>
    private const int LongestOnStack = 64;

    private const string UnitSymbols = "/%°^²³";

    /// <summary>The last two are Markdown's code fence and Excel's hint at the separator.</summary>
    private static readonly string[] CommentMarks = ["#", "%", "//", "```", "sep="];

    private static readonly string[] MissingValues =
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
        bool endsLikeNumber = !text.IsEmpty && (char.IsAsciiDigit(text[^1]) || text[^1] == '.');
        if (!endsLikeNumber)
        {
            value = 0;
            return false;
        }

        if (!text.ContainsAny(',', UnicodeMinus))
        {
            return double.TryParse(text, Style, CultureInfo.InvariantCulture, out value);
        }

        Span<char> plain = text.Length <= LongestOnStack ? stackalloc char[text.Length] : new char[text.Length];
        text.Replace(plain, ',', '.');
        plain.Replace(UnicodeMinus, '-');
        return double.TryParse(plain, Style, CultureInfo.InvariantCulture, out value);
    }

    public static bool IsNumber(string text) => TryParse(text, out _);

    /// <summary>Whether the text starts as a number, a date or a time of day does.</summary>
    public static bool StartsLikeNumber(ReadOnlySpan<char> text)
    {
        var unsigned = text.TrimStart("+-\u2212.,");
        return !unsigned.IsEmpty && char.IsDigit(unsigned[0]);
    }

    /// <summary>Whether the text is what programs write in place of a value, the empty field included.</summary>
    public static bool IsMissingValue(string text) =>
        IsAmong(MissingValues, text.TrimStart('+', '-')) || IsSpreadsheetError(text);

    /// <summary>Whether the text starts like a number and is mostly digits: a date, a time, or a number with a flaw.</summary>
    public static bool IsMostlyDigits(string text) =>
        StartsLikeNumber(text) && text.Count(char.IsDigit) > text.Count(char.IsLetter);

    /// <summary>Whether the text has a decimal mark before a digit, as <c>about 0.5</c> has.</summary>
    public static bool HoldsFraction(string text)
    {
        for (int i = 1; i < text.Length; i++)
        {
            if (text[i - 1] is '.' or ',' && char.IsAsciiDigit(text[i]))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// Whether the text could be a name or a label: it neither starts like a number nor stands for a missing value.
    /// </summary>
    public static bool IsWord(string text) => !StartsLikeNumber(text) && !IsMissingValue(text);

    /// <summary>Whether the text labels a spreadsheet's last row of sums or means.</summary>
    public static bool NamesSummary(string text) => IsAmong(Summaries, text.TrimEnd(':'));

    /// <summary>
    /// Whether the text looks like a physical unit: it is in brackets, is a common unit, or has a symbol such as / or °.
    /// </summary>
    public static bool IsUnit(string text)
    {
        bool isBracketed = text is ['(', .., ')'] or ['[', .., ']'];
        if (isBracketed || IsAmong(Units, text))
        {
            return true;
        }

        // N/A has a slash as m/s has, but is a missing value.
        return !IsMissingValue(text) && text.Any(UnitSymbols.Contains);
    }

    public static bool StartsComment(ReadOnlySpan<char> text)
    {
        // This runs for every row, so the first characters of the marks rule out most rows at once.
        bool mayStartMark = text is ['#' or '%' or '/' or '`' or 's', ..];
        return mayStartMark && CommentMarkLength(text) > 0 && !IsSpreadsheetError(text);
    }

    /// <summary>The length of the comment mark that the text starts with, or 0.</summary>
    public static int CommentMarkLength(ReadOnlySpan<char> text)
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

    /// <summary>Whether the text is a spreadsheet's error value, such as #N/A, #VALUE! or #DIV/0!, in any language.</summary>
    private static bool IsSpreadsheetError(ReadOnlySpan<char> text)
    {
        // The last pattern has the Cyrillic letter En.
        bool isNotAvailable = text is "#NV" or "#NA" or ['#', 'N', '/', _] or ['#', 'Н', '/', _];
        bool isDivisionByZero = text is ['#', .., '/', '0', '!'];
        if (isNotAvailable || isDivisionByZero)
        {
            return true;
        }

        // The others are one word in capitals, between # and ! or ?.
        return text is ['#', .. var word, '!' or '?'] && !word.IsEmpty && !word.Contains(' ') && char.IsUpper(word[^1]);
    }

    private static bool IsAmong(string[] known, string text) =>
        Array.Exists(known, word => word.Equals(text, StringComparison.OrdinalIgnoreCase));
}
