using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>
/// Reads delimited text. It finds the layout from the first lines, and then makes two passes: one checks and counts the rows, and
/// one parses the picked columns into an array of exactly that size.
/// </summary>
internal sealed class TextTable
{
    private readonly TextSource source;
    private readonly ColumnChoice choice;
    private readonly CancellationToken cancellation;
    private readonly TableLayout layout;
    private readonly CommentedRows commentedRows;
    private readonly List<string> notes = [];

    public TextTable(TextSource source, ColumnChoice choice, CancellationToken cancellation)
    {
        this.source = source;
        this.choice = choice;
        this.cancellation = cancellation;
        layout = new HeaderSearch(Name, source.Head(), choice).Find();
        commentedRows = new CommentedRows(Name, layout);
    }

    private string Name => source.Name;

    public TraceFile Read()
    {
        int rows = CheckAndCountRows();
        string[]? names = layout.Names;
        var picked = choice.Pick(Name, layout.Columns, names);
        if (!choice.IsExplicit)
        {
            new ColumnOrder(Name, choice).Check(layout, picked.Channels, notes);
        }

        commentedRows.RequireNoneIsLabelledRow(picked);
        string[] columnNames = [];
        if (names is not null)
        {
            columnNames = Array.ConvertAll(picked.Channels, column => names[column]);
            NoteIndexColumn(names, picked);
        }

        var table = ReadValues(rows, picked);
        return new([table], notes) { ColumnNames = columnNames, Headers = choice.IsExplicit ? [] : columnNames };
    }

    /// <summary>
    /// Tells the user what became of a first column that looks like a time or an index. It may be the second, after the run
    /// column.
    /// </summary>
    private void NoteIndexColumn(string[] names, PickedColumns picked)
    {
        if (picked.DroppedIndex is { } index)
        {
            string header = names[index] is "" ? "which has no name" : TraceRefusal.Quote(names[index]);
            notes.Add($"{Name}: dropped the {(index == 0 ? "first" : "second")} column, {header}, as a time or an index.");
            return;
        }

        if (choice.IsExplicit || picked.Channels.Length == 0)
        {
            return;
        }

        // A capital T is the usual symbol of a temperature.
        string first = names[picked.Channels[0]];
        if (first != "T" && !choice.IsKnownName(first) && IndexName.IsPossible(first))
        {
            notes.Add($"{Name}: read the first column, {TraceRefusal.Quote(first)}, as an input and not as a time or an index.");
        }
    }

    /// <summary>The first pass, which counts the rows of values and notes all other lines.</summary>
    private int CheckAndCountRows()
    {
        var titles = new SkippedLines("title line");
        var units = new SkippedLines("units row");
        var comments = new SkippedLines("comment line");
        var emptyRows = new SkippedLines("empty row");
        using var fields = new FieldReader(Name, source.Open(), layout.Separator);
        int rows = 0;
        int? firstEmptyLineInTable = null;
        while (fields.MoveNext())
        {
            cancellation.ThrowIfCancellationRequested();
            int line = fields.Line;
            if (line == layout.HeaderLine)
            {
                // The name of a single column may take several lines, as long as it holds no separator.
                fields.RequireNoRowInQuotes(Math.Max(2, layout.FieldsPerRow));
                continue;
            }

            fields.RequireNoRowInQuotes(layout.FieldsPerRow);
            if (fields.IsEmpty)
            {
                emptyRows.Add(line);
                if (rows > 0 || layout.IsBelowHeader(line))
                {
                    firstEmptyLineInTable ??= line;
                }
            }
            else if (fields.IsComment)
            {
                commentedRows.AddComment(fields);
                comments.Add(line);
            }
            else if (line < layout.FirstValueLine)
            {
                var skipped = layout.IsBelowHeader(line) ? units : titles;
                skipped.Add(line, fields.Text);
            }
            else
            {
                RequireNoGapInSingleColumn(firstEmptyLineInTable);
                RequireWholeRow(fields);
                commentedRows.AddRow(fields);
                rows++;
                TraceLimits.Require(Name, rows, TraceLimits.Rows, "rows");
                TraceLimits.Require(Name, (long)rows * choice.ChannelCount, TraceLimits.Values, "values");
            }
        }

        titles.AddNote(Name, notes);
        units.AddNote(Name, notes);
        comments.AddNote(Name, notes);
        emptyRows.AddNote(Name, notes);
        return rows;
    }

    private void RequireNoGapInSingleColumn(int? emptyLineAbove)
    {
        if (emptyLineAbove is { } line && layout.Columns == 1)
        {
            throw TraceRefusal.At(Name, line, 0, "the value is missing, since an empty line in a table of one column is a gap. "
                + "Record the value, or remove the line.");
        }
    }

    private void RequireWholeRow(FieldReader fields)
    {
        if (fields.Count != layout.FieldsPerRow)
        {
            throw TraceRefusal.At(
                Name, fields.Line, Math.Min(fields.Count, layout.FieldsPerRow), $"the row {TraceRefusal.Quote(fields.Text)} has "
                + $"{Figures.Count(fields.Count, "cell")}, but the table has {layout.FieldsPerRow}. "
                + "Correct it, or start the line with '# ' if it is a remark.");
        }

        if (choice.IsExplicit)
        {
            return;
        }

        // Without TraceColumns, the user expects every value to be read, so the fields after the last column must be empty.
        for (int i = layout.Columns; i < fields.Count; i++)
        {
            if (!fields[i].IsEmpty)
            {
                throw TraceRefusal.At(
                    Name, fields.Line, i, $"{TraceRefusal.Quote(fields[i])} stands beyond the table's last column. "
                    + "Remove it, or set TraceColumns.");
            }
        }
    }

    /// <summary>The second pass, which parses the picked columns of the rows that the first pass counted.</summary>
    private TraceTable ReadValues(int rows, PickedColumns picked)
    {
        int channels = picked.Channels.Length;
        double[] values = new double[rows * channels];
        var labels = picked.Run is { } runColumn ? new RunLabels(Name, runColumn) : null;
        var numbers = new NumberReader(Name, layout);
        List<(int Row, int Line)> lineJumps = [];
        using var fields = new FieldReader(Name, source.Open(), layout.Separator);
        int row = 0;

        // Lines count from 1, so with -1 the first row is always a jump, as TraceTable.LineOf needs.
        int previousLine = -1;
        bool isBelowIndexedRow = false;
        while (fields.MoveNext())
        {
            cancellation.ThrowIfCancellationRequested();
            int line = fields.Line;
            if (line < layout.FirstValueLine || fields.IsEmpty || fields.IsComment)
            {
                continue;
            }

            if (row == rows || fields.Count != layout.FieldsPerRow)
            {
                throw ChangedBetweenPasses();
            }

            RequireNoSummary(fields, isBelowIndexedRow, isLastRow: row == rows - 1);
            if (!isBelowIndexedRow && picked.DroppedIndex == 0)
            {
                isBelowIndexedRow = FieldText.StartsLikeNumber(fields[0]);
            }

            for (int channel = 0; channel < channels; channel++)
            {
                int column = picked.Channels[channel];
                values[(row * channels) + channel] = numbers.Read(fields[column], line, column);
            }

            labels?.Read(fields, row);

            // The first column may be a time that is not read, and can still show the decimal mark. A run's label is no such
            // evidence.
            if (!numbers.IsMarkSurelyDecimal && picked.Run != 0)
            {
                numbers.Observe(fields[0]);
            }

            if (line != previousLine + 1)
            {
                lineJumps.Add((row, line));
            }

            previousLine = line;
            row++;
        }

        numbers.RequireUnambiguousMark();
        if (row != rows || rows == 0)
        {
            throw ChangedBetweenPasses();
        }

        return new(Name, rows, values) { LineJumps = lineJumps, RunStarts = labels?.Starts ?? [] };
    }

    /// <summary>
    /// Refuses a row that may be a spreadsheet's summary and not a step. Such a row has no number in a dropped first column of
    /// times or row numbers, or is the last row and starts with a word such as Total.
    /// </summary>
    private void RequireNoSummary(FieldReader fields, bool isBelowIndexedRow, bool isLastRow)
    {
        bool lacksIndex = isBelowIndexedRow && !FieldText.StartsLikeNumber(fields[0]);
        if (lacksIndex || (isLastRow && FieldText.NamesSummary(fields[0].ToString())))
        {
            throw TraceRefusal.At(
                Name, fields.Line, 0, $"the row starts with {TraceRefusal.Quote(fields[0])}, so it may not be a step. "
                + "Remove it, or give it a time or an index as the others have.");
        }
    }

    private GateException ChangedBetweenPasses() =>
        TraceRefusal.Of(Name, "changed while it was read. Let the recording end, and try again.");
}
