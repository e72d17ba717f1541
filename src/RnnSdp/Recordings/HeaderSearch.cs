using System.Globalization;

namespace RnnSdp.Recordings;

/// <summary>
/// Tells titles, the header and units from the values. A row that could be values is never passed over: it is left to be read,
/// and so to be refused if it is faulty.
/// </summary>
internal sealed class HeaderSearch
{
    private readonly string name;
    private readonly char separator;
    private readonly List<HeadRow> all, rows, body;
    private readonly HeadRow typical;
    private readonly int width;

    public HeaderSearch(string name, string head, char separator)
    {
        (this.name, this.separator) = (name, separator);
        all = CellReader.Split(name, head, separator);
        rows = all.FindAll(row => !row.IsComment);
        var numeric = rows.Where(row => row.Cells.Any(Cell.IsNumber)).Reverse().Take(24).ToList();
        if (numeric.Count == 0)
        {
            string last = rows.Count == 0 ? "" : $" (line {rows[^1].Line} reads {Refusal.Quote(rows[^1].Text)})";
            throw Refusal.Of(name, $"has no row of numbers in its first {TraceLimits.HeadLines} lines{last}. "
                + "Write a row for each step, with commas, semicolons, tabs or spaces between plain numbers.");
        }

        // The commonest length wins, with those rows counting double that start as values do.
        body = [.. numeric.GroupBy(row => row.Cells.Length).MaxBy(same => same.Sum(row => Cell.IsWord(row.Cells[0]) ? 1 : 2))!];
        typical = body.MaxBy(row => row.Cells.Count(cell => Cell.StartsLikeNumber(cell)))!;
        width = body.Max(row => row.Filled);
    }

    /// <param name="isKnownName">Whether a name is that of a channel, or in <c>TraceColumns</c>.</param>
    public TableLayout Find(Func<string, bool> isKnownName)
    {
        int start = rows.FindIndex(IsValues);
        int at = rows.FindLastIndex(Math.Max(start - 1, 0), start, IsNames);
        while (at > 0 && IsUnits(rows[at]) && IsNames(rows[at - 1]) && !rows[at].Cells.Any(isKnownName))
        {
            at--;
        }

        var header = at < 0 ? null : WithIndexName(rows[at]);
        if (header is null)
        {
            start = StartWithoutHeader(start);
            header = CommentedHeader(rows[start]);
        }
        else
        {
            RequireOnlyTitlesAbove(at, isKnownName);
            start = rows.FindIndex(at + 1, row => row == rows[start] || !(IsUnits(row) || IsRuler(row)));
        }

        if (header is null)
        {
            RequireNoNumbersForNames(rows[start]);
        }

        int line = rows[start].Line, cells = Math.Max(typical.Cells.Length, header?.Filled ?? 0);
        return new(separator, header, all.FindAll(row => row.Line < line), line, cells, Math.Max(width, header?.Filled ?? 0));
    }

    private static bool IsRuler(HeadRow row) =>
        row.Cells.All(cell => cell.Length >= 3 && !cell.AsSpan().ContainsAnyExcept("-=_ ")) && row.Cells.Length == 1;

    private static bool IsUnits(HeadRow row) =>
        !row.Cells.Any(Cell.IsNumber) && !row.Cells.All(Cell.IsGap) && !IsStamp(row.Cells[0])
            && 2 * row.Cells.Count(Cell.IsUnit) >= row.Cells.Count(cell => cell.Length > 0);

    /// <summary>A date or a time of day.</summary>
    private static bool IsStamp(string cell) => Cell.StartsLikeNumber(cell) && cell.Count(char.IsDigit) > cell.Count(char.IsLetter);

    private static bool Counts(IEnumerable<string> cells, int from) =>
        cells.Select((cell, i) => cell == (from + i).ToString(CultureInfo.InvariantCulture)).All(same => same);

    private bool IsFull(HeadRow row) => row.Cells.Length >= width && row.Filled <= typical.Cells.Length;

    /// <summary>Whether it has a word where the rows below have a number, as <c>Sample rate,100</c> has.</summary>
    private bool IsLabelled(HeadRow row) =>
        row != typical && (row.Cells.Zip(typical.Cells).Any(pair => Cell.IsWord(pair.First) && Cell.StartsLikeNumber(pair.Second))
            || (row.Cells[0].Length > 0 && Cell.NamesIndex(row.Cells[0]) && Cell.IsWord(row.Cells[0])));

    private bool IsValues(HeadRow row) =>
        row == typical || row.Cells.All(cell => Cell.IsGap(cell) && !IsRuler(row))
            || (IsFull(row) && row.Cells.Any(Cell.IsNumber) && !IsLabelled(row) && !IsNumberedHeader(row));

    private bool IsNames(HeadRow row)
    {
        bool paddedTitle = width > 2 && row.Cells.Count(cell => cell.Length > 0) == 1;
        bool holdsValues = row.Cells.Any(Cell.IsNumber) || IsStamp(row.Cells[0]) || row.Cells.All(c => Cell.StartsLikeNumber(c));
        return IsNumberedHeader(row) || ((IsFull(row) || LacksIndexName(row)) && !paddedTitle && !holdsValues && !IsRuler(row));
    }

    /// <summary>As pandas writes a table without names: <c>,0,1,2</c>.</summary>
    private bool IsNumberedHeader(HeadRow row) =>
        row != typical && row == rows[0] && width > 1 && row.Filled == width && Cell.NamesIndex(row.Cells[0])
            && Counts(row.Cells[1..width], 0);

    /// <summary>As R writes a table: the header has no cell for the row numbers.</summary>
    private bool LacksIndexName(HeadRow row) =>
        row.Cells.Length == width - 1 && width > 2 && body.Count > 1
            && int.TryParse(body[^1].Cells[0], CultureInfo.InvariantCulture, out int from)
            && Counts(body.Select(values => values.Cells[0]).Reverse(), from) && !Cell.MayNameIndex(row.Cells[0]);

    private HeadRow WithIndexName(HeadRow row) => LacksIndexName(row) ? row with { Cells = ["", .. row.Cells] } : row;

    private void RequireOnlyTitlesAbove(int at, Func<string, bool> isKnownName)
    {
        var header = rows[at];
        if (rows.Take(at).FirstOrDefault(row => row.Cells.Take(row.Filled).All(Cell.IsNumber)) is { } numbers)
        {
            throw Refusal.At(name, numbers.Line, $"numbers stand above the header on line {header.Line}. "
                + "Remove them, or start the line with '# '.");
        }

        // Below a complete header, a row of words may be a step that failed.
        bool rivalled = at > 0 && rows[at - 1] is var above && above.Line + 1 == header.Line && IsNames(above)
            && above.Cells.Skip(1).Take(width - 1).All(cell => cell.Length > 0)
            && above.Cells.Distinct().Count() >= header.Cells.Distinct().Count()
            && !(width == 1 && above.Text.Contains(' ') && !header.Text.Contains(' '));
        if (rivalled && !header.Cells.Any(isKnownName))
        {
            throw Refusal.At(name, header.Line, 0, $"{Refusal.Quote(header.Text)} is a second row of text, and could be names, "
                + "units or faulty values. Keep one header, and start other lines of text with '# '.");
        }
    }

    /// <summary>Passes over the titles, which here are only lines that look nothing like a row.</summary>
    private int StartWithoutHeader(int start)
    {
        foreach (var (i, row) in rows.Take(start).Index())
        {
            bool hasNumber = row.Cells.Any(Cell.IsNumber);
            if (!Cell.IsWord(row.Cells[0]) && !IsRuler(row))
            {
                return i;
            }

            if (hasNumber && (IsFull(row) || (separator != ' ' && row.Cells.Count(Cell.IsNumber) > 1)))
            {
                throw Refusal.At(name, row.Line, Array.FindIndex(row.Cells, Cell.IsWord), $"{Refusal.Quote(row.Text)} mixes text "
                    + "and numbers, so it could be a title, a header or values. Correct it, or start the line with '# '.");
            }

            if (!hasNumber && separator != ' ' && row.Filled > 1 && i == start - 1)
            {
                throw Refusal.At(name, row.Line, Math.Min(row.Filled, width), $"the header has {row.Filled} names, but the rows "
                    + $"have {width} cells. Name each column, and keep decimal commas apart with ';'. Start a title with '# '.");
            }
        }

        return start;
    }

    /// <summary>As <c>numpy.savetxt</c> writes a header: in a comment just above the values.</summary>
    private HeadRow? CommentedHeader(HeadRow first)
    {
        if (all.FindLast(row => row.Line < first.Line) is not { IsComment: true } comment || comment.Text[0] is '`' or 's')
        {
            return null;
        }

        var bare = CellReader.Split(name, comment.Text[Cell.MarkLength(comment.Text)..], separator);
        return bare is [var row] && IsNames(row) ? WithIndexName(row) with { Line = comment.Line } : null;
    }

    /// <summary>Tables without names are often saved with the columns' numbers as their header.</summary>
    private void RequireNoNumbersForNames(HeadRow first)
    {
        string[] cells = first.Cells[..first.Filled], below = [.. body.Where(row => row != first).SelectMany(row => row.Cells)];
        bool onlyFractionsBelow = below.Length > 0 && below.Where(Cell.IsNumber).All(cell => cell.AsSpan().ContainsAny(".,eE"));
        bool fromZero = Counts(cells, 0) && (onlyFractionsBelow || (width > 2 && below.Length > 0));
        if (cells.Length == width && (fromZero || (Counts(cells, 1) && onlyFractionsBelow && width > 2)))
        {
            throw Refusal.At(name, first.Line, 0, $"{Refusal.Quote(first.Text)} could be column numbers or the first step. "
                + "Remove the line if it is a header, or else put a line of names above it.");
        }
    }
}
