namespace RnnSdp.Logs;

/// <summary>
/// Finds the layout of a text from its head, which is its first lines. From the top, a text may have titles, a header, rows of
/// units, and then the values. The search finds the first row that is surely values, and takes the nearest row of names above it
/// as the header. A row that could be values is never passed over: it is left to be read, and so to be refused if it is faulty.
/// </summary>
internal sealed class HeaderSearch
{
    private readonly string name;
    private readonly char separator;
    private readonly ColumnChoice choice;
    private readonly List<HeadRow> rowsAndComments;
    private readonly List<HeadRow> rows;
    private readonly TableBody body;

    public HeaderSearch(string name, string head, ColumnChoice choice)
    {
        this.name = name;
        this.choice = choice;
        separator = SeparatorSearch.Find(name, head, choice.ExpectedColumns);
        rowsAndComments = FieldReader.Split(name, head, separator);
        rows = rowsAndComments.FindAll(row => !row.IsComment);
        body = new TableBody(name, rows);
    }

    /// <exception cref="Diagnostics.GateException">Some row could be read in more than one way.</exception>
    public TableLayout Find()
    {
        // There is always such a row, since the row that TableBody takes as typical counts as one.
        int valuesIndex = rows.FindIndex(body.IsSurelyValues);
        int headerIndex = rows[..valuesIndex].FindLastIndex(body.MayBeHeader);

        // A row of units looks like a header too, so the search goes on up to the names above it.
        while (headerIndex > 0 && AreUnitsOf(rows[headerIndex], rows[headerIndex - 1]))
        {
            headerIndex--;
        }

        return headerIndex >= 0 ? LayoutWithHeader(headerIndex, valuesIndex) : LayoutWithoutHeader(valuesIndex);
    }

    /// <summary>Whether the row has no values, and at least half of its texts are units.</summary>
    private static bool IsUnits(HeadRow row)
    {
        bool mayBeValues = row.HasNumber || row.Fields.All(FieldText.IsMissingValue) || FieldText.IsMostlyDigits(row.Fields[0]);
        return !mayBeValues && 2 * row.Fields.Count(FieldText.IsUnit) >= row.NonEmptyCount;
    }

    private bool HasKnownName(HeadRow row) => row.Fields.Any(choice.IsKnownName);

    private bool AreUnitsOf(HeadRow row, HeadRow above) =>
        IsUnits(row) && !HasKnownName(row) && body.MayBeHeader(above) && above.Width >= row.Width;

    private TableLayout LayoutWithHeader(int headerIndex, int valuesIndex)
    {
        RequireOnlyTitlesAbove(headerIndex);
        RequireHeaderIsNoFailedStep(headerIndex);

        // Below the header, only units and horizontal rules, such as a line of dashes, are passed over.
        int firstIndex = headerIndex + 1;
        while (firstIndex < valuesIndex && (IsUnits(rows[firstIndex]) || body.IsHorizontalRule(rows[firstIndex])))
        {
            firstIndex++;
        }

        return Layout(rows[headerIndex], rows[firstIndex]);
    }

    private TableLayout LayoutWithoutHeader(int valuesIndex)
    {
        var first = FirstRowBelowTitles(valuesIndex);
        var header = CommentedHeader(first);
        if (header is null && body.MayBeColumnNumbers(first))
        {
            throw TraceRefusal.At(
                name, first.Line, 0, $"{TraceRefusal.Quote(first.Text)} could be column numbers or the first step. "
                + "Remove the line if it is a header, or else put a line of names above it.");
        }

        return Layout(header, first);
    }

    private TableLayout Layout(HeadRow? header, HeadRow firstValues)
    {
        if (header is not null && body.LacksIndexName(header))
        {
            header = header with { Fields = ["", .. header.Fields] };
        }

        var above = rowsAndComments.FindAll(row => row.Line < firstValues.Line);
        int columns = Math.Max(body.Width, header?.Width ?? 0);
        return new(separator, header, above, firstValues.Line, body.FieldsPerRow, columns);
    }

    /// <summary>Numbers above the header may be steps, as when a logger repeats its header after a restart.</summary>
    private void RequireOnlyTitlesAbove(int headerIndex)
    {
        int headerLine = rows[headerIndex].Line;
        bool isBelowOtherHeader = false;
        foreach (var row in rows[..headerIndex])
        {
            bool isAllNumbers = row.NumberCount == row.Width;
            bool mayBeStep = isBelowOtherHeader && row.NumberCount > 1 && body.HasTableWidth(row);
            if (isAllNumbers || mayBeStep)
            {
                throw TraceRefusal.At(name, row.Line, $"numbers stand above what looks like the header, on line {headerLine}. "
                    + "Remove whichever is not part of the table, or start it with '# '.");
            }

            isBelowOtherHeader |= body.MayBeHeader(row);
        }
    }

    /// <summary>
    /// A row of words, such as <c>error,error</c>, may be a step that failed, if it is one word throughout or another header
    /// stands above it. A channel's name in the row removes the doubt.
    /// </summary>
    private void RequireHeaderIsNoFailedStep(int headerIndex)
    {
        var header = rows[headerIndex];
        bool repeatsOneWord = header.Width > 1 && header.DistinctCount == 1 && !IsUnits(header);
        bool hasRival = headerIndex > 0 && IsRivalHeader(rows[headerIndex - 1], header);
        if ((repeatsOneWord || hasRival) && !HasKnownName(header))
        {
            throw TraceRefusal.At(
                name, header.Line, 0, $"{TraceRefusal.Quote(header.Text)} could be names, units or faulty values. "
                + "Keep one header, with a name for each column, and start other lines of text with '# '.");
        }
    }

    /// <summary>Whether the row on the line just above the header would make at least as good a header.</summary>
    private bool IsRivalHeader(HeadRow above, HeadRow header)
    {
        if (above.Line + 1 != header.Line || !body.MayBeHeader(above) || above.Width < header.Width)
        {
            return false;
        }

        // The first column may be an index without a name.
        bool namesEveryColumn = !above.Fields.AsSpan(1..above.Width).Contains("");

        // Over a single column, a title has the width of a header. A line with spaces above one without is taken for a title.
        bool isTitleOfOneColumn = body.Width == 1 && above.Text.Contains(' ') && !header.Text.Contains(' ');
        return namesEveryColumn && above.DistinctCount >= header.DistinctCount && !isTitleOfOneColumn;
    }

    /// <summary>In a text without a header, passes over the titles, which are only lines that look nothing like a row.</summary>
    private HeadRow FirstRowBelowTitles(int valuesIndex)
    {
        foreach (var row in rows[..valuesIndex])
        {
            bool startsLikeValue =
                !FieldText.IsWord(row.Fields[0]) || (body.Width == 1 && FieldText.HoldsFraction(row.Fields[0]));
            bool isFullRowWithNumber = row.HasNumber && body.HasTableWidth(row);
            if (startsLikeValue && !body.IsHorizontalRule(row) && !isFullRowWithNumber)
            {
                return row;
            }

            if (row.NumberCount > 1 || isFullRowWithNumber)
            {
                int column = Math.Max(0, Array.FindIndex(row.Fields, FieldText.IsWord));
                throw TraceRefusal.At(
                    name, row.Line, column, $"{TraceRefusal.Quote(row.Text)} mixes text and numbers, so it could be "
                    + "a title, a header or values. Correct it, or start it with '# '.");
            }

            bool isListOfNames = !row.HasNumber && separator != ' ' && row.Width > 1;
            if (isListOfNames && row == rows[valuesIndex - 1])
            {
                throw TraceRefusal.At(
                    name, row.Line, Math.Min(row.Width, body.Width), $"the header has {row.Width} names, but the "
                    + $"rows have {body.Width}. Name each column, and use ';' with decimal commas. Start a title with '# '.");
            }
        }

        return rows[valuesIndex];
    }

    /// <summary>The header in a comment just above the values, where <c>numpy.savetxt</c> writes it. Null if none is.</summary>
    private HeadRow? CommentedHeader(HeadRow firstValues)
    {
        var above = rowsAndComments.FindLast(row => row.Line < firstValues.Line);
        if (above is not { IsComment: true, Text: ['#' or '%' or '/', ..] })
        {
            return null;
        }

        string withoutMark = above.Text[FieldText.CommentMarkLength(above.Text)..];
        var uncommented = FieldReader.Split(name, withoutMark, separator);
        if (uncommented.Count != 1 || !body.MayBeHeader(uncommented[0]))
        {
            return null;
        }

        return uncommented[0] with { Line = above.Line };
    }
}
