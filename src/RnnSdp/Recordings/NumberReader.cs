namespace RnnSdp.Recordings;

/// <summary>Reads the values of one text, and makes sure that its points or commas can only be decimal marks.</summary>
internal sealed class NumberReader(string name, TableLayout layout)
{
    private (string Text, int Line, int Column) first;
    private char mark;
    private bool hasHundreds;

    /// <summary>Whether a number such as 0,5 or 1,25 has shown that the mark does not group thousands.</summary>
    public bool IsSettled { get; private set; }

    public double Read(ReadOnlySpan<char> cell, int line, int column)
    {
        if (!CellText.TryParse(cell, out double value) || !double.IsFinite(value))
        {
            throw TraceRefusal.At(name, line, column, Explain(cell.ToString().Replace(QuoteFilter.Mask, '"')));
        }

        int at = cell.IndexOfAny('.', ',');
        if (at < 0)
        {
            hasHundreds |= Math.Abs(value) is >= 100 and < 1000;
            return value;
        }

        if (mark == 0)
        {
            (mark, first) = (cell[at], (cell.ToString(), line, column));
        }

        if (cell[at] != mark)
        {
            throw TraceRefusal.At(
                name, line, column, $"{TraceRefusal.Quote(cell)} and {TraceRefusal.Quote(first.Text)} on line {first.Line} "
                + "mix points and commas. Use one decimal mark, and nothing between thousands.");
        }

        IsSettled = IsSettled || !Configuration.Number.LooksGrouped(cell.TrimStart('\u2212').ToString(), mark);
        return value;
    }

    /// <summary>Takes a time such as 0,010 in a column that is not read as evidence of the decimal mark.</summary>
    public void Observe(ReadOnlySpan<char> cell) =>
        IsSettled |= cell is ['0', var second, ..] && second == mark && CellText.TryParse(cell, out _);

    /// <summary>To be called after the last value.</summary>
    public void RequireSettled()
    {
        // Where points group thousands, spreadsheets part columns with semicolons or tabs, and 950 may stand beside 1.050.
        bool fromSpreadsheet = layout.Cells > 1 && layout.Separator is ';' or '\t';
        bool pointsMayGroup = fromSpreadsheet || (hasHundreds && layout.Separator != ',');
        if (!IsSettled && (mark == ',' || (mark == '.' && pointsMayGroup)))
        {
            throw TraceRefusal.At(name, first.Line, first.Column, $"{TraceRefusal.Quote(first.Text)} is ambiguous: nothing shows "
                + $"whether '{mark}' marks decimals or thousands. Write {first.Text}0 for the one, "
                + $"or {first.Text.Replace(mark.ToString(), "")} throughout for the other.");
        }
    }

    private static string Explain(string cell)
    {
        const string Fill = "Nothing is filled in: record the value, or split the run there.";
        return cell switch
        {
            "" => $"the value is missing. {Fill}",
            "-" => "'-' is not a number. Record the value, or start the line with '# ' if it holds units.",
            _ when CellText.IsGap(cell) => $"{TraceRefusal.Quote(cell)} is not a finite number. {Fill}",
            _ when CellText.IsNumber(cell) => $"{TraceRefusal.Quote(cell)} is too large for a double. Correct the value.",
            _ => $"{TraceRefusal.Quote(cell)} is not a number such as -1.5 or 2e-3. Write it plainly, without units or "
                + "marks between thousands, or leave the column out with TraceColumns.",
        };
    }
}
