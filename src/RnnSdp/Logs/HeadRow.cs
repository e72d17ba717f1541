namespace RnnSdp.Logs;

/// <summary>A row from the head of a text, which is its first lines. The table's layout is found from these rows.</summary>
/// <param name="Line">The row's first line, counted from 1.</param>
/// <param name="Fields">The row's fields, without quotes and outer spaces.</param>
/// <param name="IsComment">Whether the row starts with the mark of a comment.</param>
/// <param name="Text">The row as the file has it.</param>
internal sealed record HeadRow(int Line, string[] Fields, bool IsComment, string Text)
{
    /// <summary>The number of fields without the empty ones at the end: 3 for <c>a,,b,,</c>.</summary>
    public int Width => Array.FindLastIndex(Fields, text => text.Length > 0) + 1;

    public bool HasNumber => Array.Exists(Fields, FieldText.IsNumber);

    public int NumberCount => Fields.Count(FieldText.IsNumber);

    public int NonEmptyCount => Fields.Count(text => text.Length > 0);

    /// <summary>The number of different texts among the first <see cref="Width"/> fields.</summary>
    public int DistinctCount => Fields[..Width].Distinct().Count();
}
