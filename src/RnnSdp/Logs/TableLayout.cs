namespace RnnSdp.Logs;

/// <summary>Where the parts of a table of text are.</summary>
/// <param name="Separator">What separates the columns.</param>
/// <param name="Header">The row of names, if there is one.</param>
/// <param name="RowsAboveValues">All rows above the first row of values: titles, comments, the header and units.</param>
/// <param name="FirstValueLine">The line of the first row of values, counted from 1.</param>
/// <param name="FieldsPerRow">How many fields each row of values has.</param>
/// <param name="Columns">How many of them are columns. The others come from a separator at the end of each row.</param>
internal sealed record TableLayout(
    char Separator, HeadRow? Header, List<HeadRow> RowsAboveValues, int FirstValueLine, int FieldsPerRow, int Columns)
{
    /// <summary>The header's line, counted from 1, or 0 if there is no header.</summary>
    public int HeaderLine => Header?.Line ?? 0;

    /// <summary>The name of each column, if there is a header.</summary>
    public string[]? Names =>
        Header is null ? null : [.. Enumerable.Range(0, Columns).Select(i => Header.Fields.ElementAtOrDefault(i) ?? "")];

    /// <summary>Whether there is a header, and the line lies below it.</summary>
    public bool IsBelowHeader(int line) => Header is not null && line > Header.Line;
}
