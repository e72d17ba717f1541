using System.Globalization;

namespace RnnSdp.Recordings;

/// <summary>What the rows of values in a text look like, and how any other row compares with them.</summary>
internal sealed class TableBody
{
    private const int Sampled = 24;

    private readonly List<HeadRow> sample;
    private readonly HeadRow top, typical;

    /// <param name="name">The file.</param>
    /// <param name="rows">Its first rows, without the comments.</param>
    public TableBody(string name, List<HeadRow> rows)
    {
        var numeric = Enumerable.Reverse(rows).Where(row => row.HasNumber).Take(Sampled).Reverse().ToList();
        if (numeric.Count == 0)
        {
            string last = rows.Count == 0 ? "" : $" (line {rows[^1].Line} reads {TraceRefusal.Quote(rows[^1].Text)})";
            throw TraceRefusal.Of(name, $"has no row of numbers in its first {TraceLimits.HeadLines} lines{last}. "
                + "Write a row for each step, with commas, semicolons, tabs or spaces between plain numbers.");
        }

        // The commonest length wins. Rows that start with a word may be titles and count less, and a header breaks a tie.
        sample = [.. numeric.GroupBy(row => row.Cells.Length).MaxBy(same => same.Sum(row => CellText.IsWord(row.Cells[0]) ? 2 : 5)
            + (rows.Exists(row => row.Cells.Length == same.Key && row.Line < numeric[0].Line) ? 1 : 0))!];
        typical = Enumerable.Reverse(sample).MaxBy(row => row.Cells.Count(cell => CellText.StartsLikeNumber(cell)))!;
        (top, Width) = (rows[0], sample.Max(row => row.Filled));
    }

    /// <summary>The cells in a row.</summary>
    public int Cells => typical.Cells.Length;

    /// <summary>The same without those at the end that are always empty.</summary>
    public int Width { get; }

    public bool IsFull(HeadRow row) => row.Cells.Length >= Width && row.Filled <= Cells;

    public bool IsRuler(HeadRow row) =>
        Width > 1 && row.Cells is [{ Length: >= 3 } only] && !only.AsSpan().ContainsAnyExcept("-=_ ");

    /// <summary>Whether the row is a step beyond doubt, though perhaps one with gaps.</summary>
    public bool IsValues(HeadRow row) =>
        row == typical || (row.Cells.All(CellText.IsGap) && !IsRuler(row))
            || (row.HasNumber && IsFull(row) && !IsLabelled(row) && !IsNumberedHeader(row));

    /// <summary>Whether the row could be the header.</summary>
    public bool IsNames(HeadRow row)
    {
        bool isPaddedTitle = Width > 2 && row.Cells.Count(cell => cell.Length > 0) == 1;
        bool holdsValues = row.HasNumber || CellText.IsStamp(row.Cells[0])
            || row.Cells.All(cell => CellText.StartsLikeNumber(cell))
            || (Width == 1 && CellText.HoldsFraction(row.Cells[0]));
        return IsNumberedHeader(row) || ((IsFull(row) || LacksIndexName(row)) && !isPaddedTitle && !holdsValues && !IsRuler(row));
    }

    /// <summary>As R writes a table: the header has no cell for the row numbers.</summary>
    public bool LacksIndexName(HeadRow row) =>
        row.Cells.Length == Width - 1 && Width > 2 && sample.Count > 1 && !IndexName.IsPossible(row.Cells[0])
            && int.TryParse(sample[0].Cells[0], CultureInfo.InvariantCulture, out int from)
            && Counts(sample.Select(values => values.Cells[0]), from);

    /// <summary>Whether a first row such as <c>0,1,2</c> could be the header of a table without names.</summary>
    public bool MayBeColumnNumbers(HeadRow first)
    {
        string[] cells = first.Cells[..first.Filled];
        if (cells.Length != Width || cells[0] is not ("0" or "1") || sample.TrueForAll(row => row == first))
        {
            return false;
        }

        bool onlyFractionsBelow = sample.Where(row => row != first).SelectMany(row => row.Cells).Where(CellText.IsNumber)
            .All(cell => cell.AsSpan().ContainsAny(".,eE"));
        return Counts(cells, 0) ? onlyFractionsBelow || Width > 2 : Counts(cells, 1) && onlyFractionsBelow && Width > 2;
    }

    private static bool Counts(IEnumerable<string> cells, int from) =>
        !cells.Where((cell, i) => cell != (from + i).ToString(CultureInfo.InvariantCulture)).Any();

    /// <summary>Whether it has a word where the rows below have a number, as <c>Sample rate,100</c> has.</summary>
    private bool IsLabelled(HeadRow row) =>
        row.Cells.Where((cell, i) => i < Cells && CellText.IsWord(cell) && CellText.StartsLikeNumber(typical.Cells[i])).Any()
            || (CellText.IsWord(row.Cells[0]) && IndexName.IsCertain(row.Cells[0]));

    /// <summary>As pandas writes a table without names: <c>,0,1,2</c>.</summary>
    private bool IsNumberedHeader(HeadRow row) =>
        row == top && row != typical && Width > 1 && row.Filled == Width && Counts(row.Cells[1..Width], 0)
            && IndexName.IsCertain(row.Cells[0]) && !CellText.IsStamp(row.Cells[0]) && typical.Cells[0].Length > 0;
}
