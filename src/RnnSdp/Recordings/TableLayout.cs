using RnnSdp.Configuration;

namespace RnnSdp.Recordings;

/// <summary>Where the parts of a table are.</summary>
/// <param name="Separator">What parts the columns.</param>
/// <param name="Header">The row of names, if there is one.</param>
/// <param name="Above">All rows above the first row of values: titles, comments, the header and units.</param>
/// <param name="FirstLine">The line of the first row of values.</param>
/// <param name="Cells">How many cells each row of values has.</param>
/// <param name="Columns">How many of them are columns. The others come from a separator at the end of each row.</param>
internal sealed record TableLayout(char Separator, HeadRow? Header, List<HeadRow> Above, int FirstLine, int Cells, int Columns)
{
    /// <summary>The name of each column, if there is a header.</summary>
    public string[]? Names =>
        Header is null ? null : [.. Enumerable.Range(0, Columns).Select(i => Header.Cells.ElementAtOrDefault(i) ?? "")];
}
