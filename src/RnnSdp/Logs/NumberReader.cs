namespace RnnSdp.Logs;

/// <summary>
/// Reads the values of one text, and makes sure that its points or commas can only be decimal marks. 1,250 alone could be 1.25 or
/// 1250, but one number such as 0,5 anywhere in the file decides for all of them.
/// </summary>
internal sealed class NumberReader(string name, TableLayout layout)
{
    private const char NoMark = '\0';

    /// <summary>The file's point or comma, once a number has had one.</summary>
    private char mark = NoMark;

    /// <summary>The first number that had the mark, which messages point to.</summary>
    private (string Text, int Line, int Column) firstMarked;

    /// <summary>
    /// Whether some number from 100 to 999 has no mark. Beside 950, the text 1.050 may well mean 1050, with a point that groups
    /// thousands.
    /// </summary>
    private bool hasUnmarkedHundreds;

    /// <summary>Whether a number such as 0,5 or 1,25 has shown that the mark does not group thousands.</summary>
    public bool IsMarkSurelyDecimal { get; private set; }

    /// <exception cref="Diagnostics.GateException">The field is no finite number, or has the other mark.</exception>
    public double Read(ReadOnlySpan<char> text, int line, int column)
    {
        if (!FieldText.TryParse(text, out double value) || !double.IsFinite(value))
        {
            throw TraceRefusal.At(name, line, column, ExplainFault(QuoteFilter.Unmask(text.ToString())));
        }

        int markAt = text.IndexOfAny('.', ',');
        if (markAt < 0)
        {
            hasUnmarkedHundreds |= Math.Abs(value) is >= 100 and < 1000;
            return value;
        }

        if (mark == NoMark)
        {
            mark = text[markAt];
            firstMarked = (text.ToString(), line, column);
        }

        if (text[markAt] != mark)
        {
            string both = $"{TraceRefusal.Quote(text)} and {TraceRefusal.Quote(firstMarked.Text)} on line {firstMarked.Line}";
            throw TraceRefusal.At(
                name, line, column, $"{both} mix points and commas. Use one decimal mark, and nothing between thousands.");
        }

        if (!IsMarkSurelyDecimal)
        {
            IsMarkSurelyDecimal = !Configuration.Number.LooksGrouped(text.TrimStart(FieldText.UnicodeMinus).ToString(), mark);
        }

        return value;
    }

    /// <summary>Takes a time such as 0,010 in a column that is not read as evidence of the decimal mark.</summary>
    public void Observe(ReadOnlySpan<char> text)
    {
        bool startsWithZeroAndMark = text.Length >= 2 && text[0] == '0' && text[1] == mark;
        if (startsWithZeroAndMark && FieldText.TryParse(text, out _))
        {
            IsMarkSurelyDecimal = true;
        }
    }

    /// <summary>Refuses the file if, after its last value, the mark could still group thousands.</summary>
    public void RequireUnambiguousMark()
    {
        // Where points group thousands, spreadsheets part columns with semicolons or tabs, and 950 may stand beside 1.050.
        bool isFromSpreadsheet = layout.FieldsPerRow > 1 && layout.Separator is ';' or '\t';

        // Where commas part the columns, a point is always taken for a decimal mark.
        bool pointsMayGroup = isFromSpreadsheet || (hasUnmarkedHundreds && layout.Separator != ',');
        bool markMayGroup = mark == ',' || (mark == '.' && pointsMayGroup);
        if (markMayGroup && !IsMarkSurelyDecimal)
        {
            var (text, line, column) = firstMarked;
            throw TraceRefusal.At(name, line, column, $"{TraceRefusal.Quote(text)} is ambiguous: nothing shows "
                + $"whether '{mark}' marks decimals or thousands. Write {text}0 for the one, "
                + $"or {text.Replace(mark.ToString(), "")} throughout for the other.");
        }
    }

    private static string ExplainFault(string text)
    {
        const string Remedy = "Nothing is filled in: record the value, or split the run there.";
        return text switch
        {
            "" => $"the value is missing. {Remedy}",
            "-" => "'-' is not a number. Record the value, or start the line with '# ' if it holds units.",
            _ when FieldText.IsMissingValue(text) => $"{TraceRefusal.Quote(text)} is not a finite number. {Remedy}",
            _ when FieldText.IsNumber(text) => $"{TraceRefusal.Quote(text)} is too large for a double. Correct the value.",
            _ => $"{TraceRefusal.Quote(text)} is not a number such as -1.5 or 2e-3. Write it plainly, without units or "
                + "marks between thousands, or leave the column out with TraceColumns.",
        };
    }
}
