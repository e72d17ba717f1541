using RnnSdp.Onnx.Operators;

namespace RnnSdp.Recordings;

/// <summary>
/// Tells titles, the header and units from the values. A row that could be values is never passed over: it is left to be read,
/// and so to be refused if it is faulty.
/// </summary>
internal sealed class HeaderSearch
{
    private readonly string name;
    private readonly char separator;
    private readonly ColumnChoice choice;
    private readonly List<HeadRow> all, rows;
    private readonly TableBody body;

    public HeaderSearch(string name, string head, ColumnChoice choice)
    {
        (this.name, this.choice, separator) = (name, choice, Separators.Find(name, head, choice.UsualColumns));
        all = CellReader.Split(name, head, separator);
        rows = all.FindAll(row => !row.IsComment);
        body = new TableBody(name, rows);
    }

    public TableLayout Find()
    {
        int start = rows.FindIndex(body.IsValues), at = rows[..start].FindLastIndex(body.IsNames);
        while (at > 0 && AreUnitsOf(rows[at], rows[at - 1]))
        {
            at--;
        }

        if (at >= 0)
        {
            RequireOnlyTitlesAbove(at);
            RequireNoFailedStep(at);
            return Layout(rows[at], rows[(at + 1)..start].Find(row => !IsUnits(row) && !body.IsRuler(row)) ?? rows[start]);
        }

        var first = FirstWithoutHeader(start);
        var header = CommentedHeader(first);
        if (header is null && body.MayBeColumnNumbers(first))
        {
            throw TraceRefusal.At(
                name, first.Line, 0, $"{TraceRefusal.Quote(first.Text)} could be column numbers or the first step. "
                + "Remove the line if it is a header, or else put a line of names above it.");
        }

        return Layout(header, first);
    }

    private static bool IsUnits(HeadRow row) =>
        !row.HasNumber && !row.Cells.All(CellText.IsGap) && !CellText.IsStamp(row.Cells[0])
            && 2 * row.Cells.Count(CellText.IsUnit) >= row.Cells.Count(cell => cell.Length > 0);

    private bool AreUnitsOf(HeadRow row, HeadRow above) =>
        IsUnits(row) && !row.Cells.Any(choice.IsKnownName) && body.IsNames(above) && above.Filled >= row.Filled;

    private TableLayout Layout(HeadRow? header, HeadRow first)
    {
        header = header is not null && body.LacksIndexName(header) ? header with { Cells = ["", .. header.Cells] } : header;
        var above = all.FindAll(row => row.Line < first.Line);
        return new(separator, header, above, first.Line, body.Cells, Math.Max(body.Width, header?.Filled ?? 0));
    }

    private void RequireOnlyTitlesAbove(int at)
    {
        bool belowNames = false;
        foreach (var row in rows[..at])
        {
            int numbers = row.Cells.Count(CellText.IsNumber);
            if (numbers == row.Filled || (belowNames && numbers > 1 && body.IsFull(row)))
            {
                throw TraceRefusal.At(name, row.Line, $"numbers stand above what looks like the header, on line {rows[at].Line}. "
                    + "Remove whichever is not part of the table, or start it with '# '.");
            }

            belowNames |= body.IsNames(row);
        }
    }

    /// <summary>A row of words may be a step that failed, if it is one word throughout or a header stands above it.</summary>
    private void RequireNoFailedStep(int at)
    {
        var header = rows[at];
        int names = header.Cells[..header.Filled].Distinct().Count();
        bool isOneWord = header.Filled > 1 && names == 1 && !IsUnits(header);
        bool hasRival = at > 0 && rows[at - 1] is var above && above.Line + 1 == header.Line && body.IsNames(above)
            && above.Filled >= header.Filled && !above.Cells.AsSpan(1..above.Filled).Contains("")
            && above.Cells[..above.Filled].Distinct().Count() >= names
            && !(body.Width == 1 && above.Text.Contains(' ') && !header.Text.Contains(' '));
        if ((isOneWord || hasRival) && !header.Cells.Any(choice.IsKnownName))
        {
            throw TraceRefusal.At(
                name, header.Line, 0, $"{TraceRefusal.Quote(header.Text)} could be names, units or faulty values. "
                + "Keep one header, with a name for each column, and start other lines of text with '# '.");
        }
    }

    /// <summary>Passes over the titles, which here are only lines that look nothing like a row.</summary>
    private HeadRow FirstWithoutHeader(int start)
    {
        foreach (var row in rows[..start])
        {
            bool startsLikeValue = !CellText.IsWord(row.Cells[0]) || (body.Width == 1 && CellText.HoldsFraction(row.Cells[0]));
            if (startsLikeValue && !body.IsRuler(row) && !(row.HasNumber && body.IsFull(row)))
            {
                return row;
            }

            int numbers = row.Cells.Count(CellText.IsNumber);
            if (numbers > 1 || (numbers == 1 && body.IsFull(row)))
            {
                int column = Math.Max(0, Array.FindIndex(row.Cells, CellText.IsWord));
                throw TraceRefusal.At(
                    name, row.Line, column, $"{TraceRefusal.Quote(row.Text)} mixes text and numbers, so it could be "
                    + "a title, a header or values. Correct it, or start it with '# '.");
            }

            if (numbers == 0 && separator != ' ' && row.Filled > 1 && row == rows[start - 1])
            {
                throw TraceRefusal.At(
                    name, row.Line, Math.Min(row.Filled, body.Width), $"the header has {row.Filled} names, but the "
                    + $"rows have {body.Width}. Name each column, and use ';' with decimal commas. Start a title with '# '.");
            }
        }

        return rows[start];
    }

    /// <summary>As <c>numpy.savetxt</c> writes a header: in a comment just above the values.</summary>
    private HeadRow? CommentedHeader(HeadRow first)
    {
        if (all.FindLast(row => row.Line < first.Line) is not { IsComment: true, Text: ['#' or '%' or '/', ..] } comment)
        {
            return null;
        }

        var bare = CellReader.Split(name, comment.Text[CellText.MarkLength(comment.Text)..], separator);
        return bare is [var row] && body.IsNames(row) ? row with { Line = comment.Line } : null;
    }
}
