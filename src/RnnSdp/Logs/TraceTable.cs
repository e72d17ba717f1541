using RnnSdp.Core.Numerics;

namespace RnnSdp.Logs;

/// <summary>The rows of one text file, or of one run of an array.</summary>
/// <param name="Name">What messages call the table.</param>
/// <param name="Rows">The number of steps, at least one.</param>
/// <param name="Values">Row by row, one finite value for each channel.</param>
internal sealed record TraceTable(string Name, int Rows, double[] Values)
{
    /// <summary>For text, the line of the first row and of each row that is not on the line after the one before it.</summary>
    public IReadOnlyList<(int Row, int Line)> LineJumps { get; init; } = [];

    /// <summary>The rows, counted from 0, at which the value of <c>RunColumn</c> changes.</summary>
    public IReadOnlyList<int> RunStarts { get; init; } = [];

    /// <summary>The stretches of rows between those changes. No run reaches from one into the next.</summary>
    public IEnumerable<IndexRange> Sections =>
        RunStarts.Prepend(0).Zip(RunStarts.Append(Rows), (start, end) => new IndexRange(start, end));

    /// <summary>The file's line, from 1, of a row counted from 0. Arrays have no lines.</summary>
    public int? LineOf(int row)
    {
        if (LineJumps.Count == 0)
        {
            return null;
        }

        var latest = LineJumps.LastOrDefault(jump => jump.Row <= row);
        return latest.Line + (row - latest.Row);
    }
}

/// <summary>The tables in one file, of which there is at least one, and a sentence on each thing that was passed over.</summary>
internal sealed record TraceFile(IReadOnlyList<TraceTable> Tables, IReadOnlyList<string> Notes)
{
    /// <summary>
    /// The headers that <see cref="TraceSet"/> compares between files, to find swapped columns. They are the same as
    /// <see cref="ColumnNames"/> if the columns were read in the file's order, and else empty.
    /// </summary>
    public string[] Headers { get; init; } = [];

    /// <summary>The header of each channel's column, however it was picked. Empty for a file without headers.</summary>
    public string[] ColumnNames { get; init; } = [];
}
