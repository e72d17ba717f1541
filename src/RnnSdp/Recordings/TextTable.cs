using System.Buffers;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;

namespace RnnSdp.Recordings;

/// <summary>Reads delimited text in two passes: one checks and counts the rows, and one fills an array of that size.</summary>
internal sealed class TextTable
{
    private static readonly SearchValues<char> LabelLetters =
        SearchValues.Create("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSUVWXY");

    private readonly TextSource source;
    private readonly ColumnChoice choice;
    private readonly CancellationToken cancellation;
    private readonly TableLayout layout;
    private readonly List<string> notes = [];

    /// <summary>The comments that have a row's cells, with a number among them: the first for each kind of first cell.</summary>
    private readonly List<CommentLikeRow> commentsLikeRows = [];

    /// <summary>The kinds of the first cells of all rows.</summary>
    private readonly HashSet<FirstCell> firstCells = [];

    public TextTable(TextSource source, ColumnChoice choice, CancellationToken cancellation)
    {
        (this.source, this.choice, this.cancellation) = (source, choice, cancellation);
        layout = new HeaderSearch(Name, source.Head(), choice).Find();
    }

    private enum FirstCell
    {
        Number,
        TimeStamp,
        Label,
    }

    private string Name => source.Name;

    public TraceFile Read()
    {
        int rows = Survey();
        string[]? names = layout.Names;
        var picked = choice.Pick(Name, layout.Columns, names);
        if (!choice.IsExplicit)
        {
            new ColumnOrder(Name, choice).Check(layout, picked.Channels, notes);
        }

        RequireNoTaggedRowInComment(picked);
        string[] columnNames = names is null ? [] : Array.ConvertAll(picked.Channels, column => names[column]);
        string[] headers = choice.IsExplicit ? [] : columnNames;
        if (picked.Index is { } index)
        {
            string header = names![index] is "" ? "which has no name" : TraceRefusal.Quote(names[index]);
            notes.Add($"{Name}: dropped the {(index == 0 ? "first" : "second")} column, {header}, as a time or an index.");
        }
        else if (headers is [not "T" and var first, ..] && !choice.IsKnownName(first) && IndexName.IsPossible(first))
        {
            notes.Add($"{Name}: read the first column, {TraceRefusal.Quote(first)}, as an input and not as a time or an index.");
        }

        return new([Fill(rows, picked)], notes) { Headers = headers, ColumnNames = columnNames };
    }

    /// <summary>Counts the rows of values, and notes all others.</summary>
    private int Survey()
    {
        PassedOver titles = new("title line"), units = new("units row"), comments = new("comment line"), empty = new("empty row");
        using var cells = new CellReader(Name, source.Open(), layout.Separator);
        int rows = 0, gap = 0, headerLine = layout.Header?.Line ?? 0;
        while (cells.MoveNext())
        {
            cancellation.ThrowIfCancellationRequested();
            int line = cells.Line;
            cells.RequireNoRowInQuotes(line == headerLine ? Math.Max(2, layout.Cells) : layout.Cells);
            if (line == headerLine)
            {
                continue;
            }

            if (cells.IsEmpty)
            {
                empty.Add(line);
                gap = gap == 0 && (rows > 0 || (headerLine > 0 && line > headerLine)) ? line : gap;
            }
            else if (cells.IsComment)
            {
                RequireNoRowInComment(cells);
                comments.Add(line);
            }
            else if (line < layout.FirstLine)
            {
                (headerLine > 0 && line > headerLine ? units : titles).Add(line, cells.Text);
            }
            else
            {
                RequireWholeRow(cells, gap);
                firstCells.Add(KindOf(cells[0]));
                TraceLimits.Require(Name, ++rows, TraceLimits.Rows, "rows");
                TraceLimits.Require(Name, (long)rows * choice.Channels, TraceLimits.Values, "values");
            }
        }

        Array.ForEach([titles, units, comments, empty], lines => lines.Note(Name, notes));
        return rows;
    }

    private void RequireWholeRow(CellReader cells, int gap)
    {
        if (gap > 0 && layout.Columns == 1)
        {
            throw TraceRefusal.At(Name, gap, 0, "the value is missing, since an empty line in a table of one column is a gap. "
                + "Record the value, or remove the line.");
        }

        if (cells.Count != layout.Cells)
        {
            throw TraceRefusal.At(
                Name, cells.Line, Math.Min(cells.Count, layout.Cells), $"the row {TraceRefusal.Quote(cells.Text)} has "
                + $"{Figures.Count(cells.Count, "cell")}, but the table has {layout.Cells}. "
                + "Correct it, or start the line with '# ' if it is a remark.");
        }

        for (int i = layout.Columns; i < cells.Count && !choice.IsExplicit; i++)
        {
            if (!cells[i].IsEmpty)
            {
                throw TraceRefusal.At(
                    Name, cells.Line, i, $"{TraceRefusal.Quote(cells[i])} stands beyond the table's last column. "
                    + "Remove it, or set TraceColumns.");
            }
        }
    }

    /// <summary>In <c>#12,0.5,0.3</c>, the mark may belong to the first cell.</summary>
    private void RequireNoRowInComment(CellReader cells)
    {
        var first = cells[0];
        bool setOff = first.TrimStart("#%/") is [' ' or '\t', ..] || (layout.Separator == ' ' && first.TrimStart("#%/").IsEmpty);
        bool amongRows = cells.Line > (layout.Header?.Line ?? 0) && cells.Count == layout.Cells;
        for (int i = 1; amongRows && i < cells.Count; i++)
        {
            if (!CellText.TryParse(cells[i], out _))
            {
                continue;
            }

            var comment = new CommentLikeRow(cells.Line, cells.Text, KindOf(first.TrimStart("#%/ \t")), firstCells.Count > 0);
            if (!commentsLikeRows.Exists(known => (known.Kind, known.FollowsRow) == (comment.Kind, comment.FollowsRow)))
            {
                commentsLikeRows.Add(comment);
            }

            if (!setOff)
            {
                throw TraceRefusal.At(Name, cells.Line, 0, $"{TraceRefusal.Quote(cells.Text)} could be a comment or a row. "
                    + "Put a space after the mark of a comment, or quotes around the first cell of a row.");
            }
        }
    }

    /// <summary>
    /// Below a label such as <c>run 1</c>, the line <c># 2,0.75,0.125</c> may be a row with the label <c># 2</c>. Among row numbers
    /// or time stamps, it is a row that was commented out only if it starts as those rows do.
    /// </summary>
    private void RequireNoTaggedRowInComment(PickedColumns picked)
    {
        if (picked.Channels.Contains(0))
        {
            return;
        }

        foreach (var comment in commentsLikeRows)
        {
            if (firstCells.Contains(FirstCell.Label) || (comment.FollowsRow && !firstCells.Contains(comment.Kind)))
            {
                throw TraceRefusal.At(Name, comment.Line, 0, $"{TraceRefusal.Quote(comment.Text)} could be a comment, or a row "
                    + "whose label starts with that mark. Remove the line if it is a comment, or put quotes around the label.");
            }
        }
    }

    /// <summary>A time stamp may hold a T and a Z. Any other letter makes a label.</summary>
    private static FirstCell KindOf(ReadOnlySpan<char> cell)
    {
        if (!CellText.StartsLikeNumber(cell))
        {
            return FirstCell.Label;
        }

        if (CellText.TryParse(cell, out _))
        {
            return FirstCell.Number;
        }

        return cell.ContainsAny(LabelLetters) ? FirstCell.Label : FirstCell.TimeStamp;
    }

    private TraceTable Fill(int rows, PickedColumns columns)
    {
        int[] picked = columns.Channels;
        bool dropsFirst = columns.Index == 0;
        var labels = columns.Run is { } run ? new RunLabels(Name, run) : null;
        double[] values = new double[rows * picked.Length];
        List<(int Row, int Line)> jumps = [];
        var numbers = new NumberReader(Name, layout);
        using var cells = new CellReader(Name, source.Open(), layout.Separator);
        int row = 0, lastLine = -1;
        bool stamped = false;
        while (cells.MoveNext())
        {
            cancellation.ThrowIfCancellationRequested();
            int line = cells.Line;
            if (line < layout.FirstLine || cells.IsEmpty || cells.IsComment)
            {
                continue;
            }

            if (row == rows || cells.Count != layout.Cells)
            {
                throw Changed();
            }

            // A word below times or row numbers heads a summary, and so does Total in the last row.
            if ((stamped && !CellText.StartsLikeNumber(cells[0]))
                || (row == rows - 1 && CellText.NamesSummary(cells[0].ToString())))
            {
                throw TraceRefusal.At(
                    Name, line, 0, $"the row starts with {TraceRefusal.Quote(cells[0])}, so it may not be a step. "
                    + "Remove it, or give it a time or an index as the others have.");
            }

            stamped = stamped || (dropsFirst && CellText.StartsLikeNumber(cells[0]));
            for (int channel = 0; channel < picked.Length; channel++)
            {
                values[(row * picked.Length) + channel] = numbers.Read(cells[picked[channel]], line, picked[channel]);
            }

            labels?.Read(cells, row);
            if (!numbers.IsSettled && columns.Run != 0)
            {
                numbers.Observe(cells[0]);
            }

            if (line != lastLine + 1)
            {
                jumps.Add((row, line));
            }

            (row, lastLine) = (row + 1, line);
        }

        numbers.RequireSettled();
        if (row != rows || rows == 0)
        {
            throw Changed();
        }

        return new(Name, rows, values) { Jumps = jumps, RunStarts = labels?.Starts ?? [] };

        GateException Changed() => TraceRefusal.Of(Name, "changed while it was read. Let the recording end, and try again.");
    }

    /// <summary>A comment that has a row's cells. Its kind is that of its first cell without the comment's mark.</summary>
    private sealed record CommentLikeRow(int Line, string Text, FirstCell Kind, bool FollowsRow);
}
