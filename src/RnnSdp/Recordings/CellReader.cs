using nietras.SeparatedValues;

namespace RnnSdp.Recordings;

/// <summary>A row from the head of a text, kept to find the layout.</summary>
/// <param name="Line">Its first line, from 1.</param>
/// <param name="Cells">Without quotes and outer spaces.</param>
/// <param name="IsComment">Whether it starts with the mark of a comment.</param>
/// <param name="Text">As the file has it.</param>
internal sealed record HeadRow(int Line, string[] Cells, bool IsComment, string Text)
{
    /// <summary>The number of cells without the empty ones at the end.</summary>
    public int Filled => Array.FindLastIndex(Cells, cell => cell.Length > 0) + 1;

    public bool HasNumber => Array.Exists(Cells, CellText.IsNumber);
}

/// <summary>Splits text into rows and cells. Where the separator is a space, any run of spaces and tabs is one.</summary>
internal sealed class CellReader(string name, TextReader text, char separator) : IDisposable
{
    private readonly SepReader reader = new SepReaderOptions(new Sep(separator))
    {
        HasHeader = false,
        DisableColCountCheck = true,
        DisableFastFloat = true,
    }.From(new QuoteFilter(name, text, separator));

    private readonly List<int> words = [];
    private int nextLine = 1;

    /// <summary>The row's first line, from 1.</summary>
    public int Line { get; private set; }

    public int Count { get; private set; }

    public string Text => reader.Current.Span.Trim().ToString().Replace(QuoteFilter.Mask, '"');

    public bool IsComment => Count > 0 && CellText.StartsComment(Raw(0));

    public bool IsEmpty
    {
        get
        {
            for (int i = 0; i < Count; i++)
            {
                if (!this[i].IsEmpty)
                {
                    return false;
                }
            }

            // A lone pair of quotes is how a missing value is written in a table of one column.
            return Count != 1 || Raw(0).IsEmpty;
        }
    }

    /// <summary>A cell without its quotes and outer spaces.</summary>
    public ReadOnlySpan<char> this[int column]
    {
        get
        {
            var cell = Raw(column);
            return cell is ['"' or QuoteFilter.Mask, .. var inner, '"' or QuoteFilter.Mask] ? inner.Trim() : cell;
        }
    }

    /// <summary>The rows that are not empty.</summary>
    public static List<HeadRow> Split(string name, string head, char separator)
    {
        using var cells = new CellReader(name, new StringReader(head), separator);
        List<HeadRow> rows = [];
        while (cells.MoveNext())
        {
            if (!cells.IsEmpty)
            {
                string[] texts = new string[cells.Count];
                for (int i = 0; i < texts.Length; i++)
                {
                    texts[i] = cells[i].ToString().Replace("\"\"", "\"").Replace(QuoteFilter.Mask, '"');
                }

                rows.Add(new(cells.Line, texts, cells.IsComment, cells.Text));
            }
        }

        return rows;
    }

    public bool MoveNext()
    {
        if (!reader.MoveNext())
        {
            return false;
        }

        // Without a header, Sep's own LineNumberFrom is wrong for the first row.
        (Line, nextLine) = (nextLine, reader.Current.LineNumberToExcl);
        words.Clear();
        for (int i = 0; separator == ' ' && i < reader.Current.ColCount; i++)
        {
            if (!reader.Current[i].Span.IsEmpty)
            {
                words.Add(i);
            }
        }

        Count = separator == ' ' ? words.Count : reader.Current.ColCount;
        return true;
    }

    /// <summary>Refuses a quoted cell of several lines that has enough separators to hold a row.</summary>
    public void RequireNoRowInQuotes(int width)
    {
        bool severalLines = nextLine > Line + 1;
        for (int i = 0; severalLines && i < Count; i++)
        {
            if (Raw(i).ContainsAny('\r', '\n') && Raw(i).Count(separator) >= width - 1)
            {
                throw TraceRefusal.At(name, Line, i, "a quote opens here and takes in the lines below. Close it, or remove it.");
            }
        }
    }

    public void Dispose()
    {
        reader.Dispose();
        text.Dispose();
    }

    private ReadOnlySpan<char> Raw(int column) => reader.Current[separator == ' ' ? words[column] : column].Span.Trim();
}
