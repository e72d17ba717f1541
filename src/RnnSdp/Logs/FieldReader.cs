using nietras.SeparatedValues;

namespace RnnSdp.Logs;

/// <summary>
/// Splits text into rows and fields with the CSV parser Sep, and stands on one row at a time. Where the separator is a space,
/// any run of spaces and tabs counts as one separator.
/// </summary>
internal sealed class FieldReader(string name, TextReader text, char separator) : IDisposable
{
    /// <summary>
    /// Sep only splits the text. Titles and comments may have any number of fields, so it must not compare the counts. Its parser
    /// of numbers is not used, since <see cref="FieldText.TryParse"/> reads them.
    /// </summary>
    private readonly SepReader reader = new SepReaderOptions(new Sep(separator))
    {
        HasHeader = false,
        DisableColCountCheck = true,
        DisableFastFloat = true,
    }.From(new QuoteFilter(name, text, separator));

    /// <summary>Sep sees an empty column between any two spaces. With that separator, these are its other columns.</summary>
    private readonly List<int> nonEmptyColumns = [];

    private int nextLine = 1;

    /// <summary>The row's first line, counted from 1.</summary>
    public int Line { get; private set; }

    /// <summary>The number of fields in the row.</summary>
    public int Count { get; private set; }

    /// <summary>The row as the file has it.</summary>
    public string Text => QuoteFilter.Unmask(reader.Current.Span.Trim().ToString());

    public bool IsComment => Count > 0 && FieldText.StartsComment(Raw(0));

    /// <summary>Whether the row is blank, or holds only separators and empty fields.</summary>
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

    /// <summary>A field without its quotes and outer spaces.</summary>
    public ReadOnlySpan<char> this[int column]
    {
        get
        {
            var raw = Raw(column);
            bool isQuoted = raw.Length >= 2 && IsQuote(raw[0]) && IsQuote(raw[^1]);
            return isQuoted ? raw[1..^1].Trim() : raw;
        }
    }

    /// <summary>Splits a short text, and returns the rows that are not empty.</summary>
    public static List<HeadRow> Split(string name, string head, char separator)
    {
        using var fields = new FieldReader(name, new StringReader(head), separator);
        List<HeadRow> rows = [];
        while (fields.MoveNext())
        {
            if (fields.IsEmpty)
            {
                continue;
            }

            string[] texts = new string[fields.Count];
            for (int i = 0; i < texts.Length; i++)
            {
                // Within a quoted field, CSV writes a quote as two.
                texts[i] = QuoteFilter.Unmask(fields[i].ToString().Replace("\"\"", "\""));
            }

            rows.Add(new(fields.Line, texts, fields.IsComment, fields.Text));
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
        Line = nextLine;
        nextLine = reader.Current.LineNumberToExcl;
        if (separator != ' ')
        {
            Count = reader.Current.ColCount;
            return true;
        }

        nonEmptyColumns.Clear();
        for (int i = 0; i < reader.Current.ColCount; i++)
        {
            if (!reader.Current[i].Span.IsEmpty)
            {
                nonEmptyColumns.Add(i);
            }
        }

        Count = nonEmptyColumns.Count;
        return true;
    }

    /// <summary>
    /// Refuses a quoted field of several lines that has enough separators to hold a row. A stray quote would otherwise hide the
    /// steps below it.
    /// </summary>
    public void RequireNoRowInQuotes(int fieldsPerRow)
    {
        bool hasSeveralLines = nextLine > Line + 1;
        if (!hasSeveralLines)
        {
            return;
        }

        for (int i = 0; i < Count; i++)
        {
            if (Raw(i).ContainsAny('\r', '\n') && Raw(i).Count(separator) >= fieldsPerRow - 1)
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

    /// <summary>
    /// A masked quote counts too. <see cref="QuoteFilter"/> masks all quotes in a row that starts with #, % or /, and such a row
    /// need not be a comment: it may start with <c>#N/A</c>.
    /// </summary>
    private static bool IsQuote(char c) => c is '"' or QuoteFilter.Mask;

    /// <summary>A field with its quotes, but without outer spaces.</summary>
    private ReadOnlySpan<char> Raw(int column) =>
        reader.Current[separator == ' ' ? nonEmptyColumns[column] : column].Span.Trim();
}
