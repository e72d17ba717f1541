using System.Buffers;

namespace RnnSdp.Logs;

/// <summary>
/// Refuses comments that could be rows of values whose first field starts with a comment's mark, such as <c>#12,0.5,0.3</c>. To
/// skip such a row would drop a step without notice. It is shown every row and comment of a text, in their order.
/// </summary>
internal sealed class CommentedRows(string name, TableLayout layout)
{
    private const string Marks = "#%/";

    /// <summary>
    /// The letters that make a field a label although it starts like a number. They are all ASCII letters but T and Z, which an
    /// ISO 8601 time stamp may hold.
    /// </summary>
    private static readonly SearchValues<char> LabelLetters =
        SearchValues.Create("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSUVWXY");

    /// <summary>
    /// The comments that have as many fields as a row, with a number after the first field. Of those with the same
    /// <see cref="CommentLikeRow.Kind"/> and <see cref="CommentLikeRow.FollowsRow"/>, only the first is kept.
    /// </summary>
    private readonly List<CommentLikeRow> suspects = [];

    /// <summary>The kinds of the first fields of all rows so far.</summary>
    private readonly HashSet<FirstField> kindsInRows = [];

    private enum FirstField
    {
        Number,
        TimeStamp,
        Label,
    }

    public void AddRow(FieldReader row) => kindsInRows.Add(KindOf(row[0]));

    /// <summary>
    /// Refuses a comment that looks like a row and has no space after its mark. One with a space is kept for
    /// <see cref="RequireNoneIsLabelledRow"/> to judge.
    /// </summary>
    public void AddComment(FieldReader comment)
    {
        bool fitsAmongRows = comment.Line > layout.HeaderLine && comment.Count == layout.FieldsPerRow;
        if (!fitsAmongRows || !HasNumberAfterFirstField(comment))
        {
            return;
        }

        var afterMark = comment[0].TrimStart(Marks);
        bool hasSpaceAfterMark = afterMark is [' ' or '\t', ..] || (layout.Separator == ' ' && afterMark.IsEmpty);
        if (!hasSpaceAfterMark)
        {
            throw TraceRefusal.At(name, comment.Line, 0, $"{TraceRefusal.Quote(comment.Text)} could be a comment or a row. "
                + "Put a space after the mark of a comment, or quotes around the first cell of a row.");
        }

        var kind = KindOf(comment[0].TrimStart(Marks + " \t"));
        bool followsRow = kindsInRows.Count > 0;
        if (!suspects.Exists(known => known.Kind == kind && known.FollowsRow == followsRow))
        {
            suspects.Add(new(comment.Line, comment.Text, kind, followsRow));
        }
    }

    /// <summary>
    /// Judges the comments with a space after the mark, once all rows are seen. Below a label such as <c>run 1</c>, the line
    /// <c># 2,0.75,0.125</c> may be a row with the label <c># 2</c>. Among row numbers or time stamps, it is a row that was
    /// commented out only if it starts as those rows do.
    /// </summary>
    public void RequireNoneIsLabelledRow(PickedColumns picked)
    {
        // A first column that is an input holds numbers, and no labels.
        if (picked.Channels.Contains(0))
        {
            return;
        }

        bool rowsHaveLabels = kindsInRows.Contains(FirstField.Label);
        foreach (var comment in suspects)
        {
            bool startsUnlikeRows = comment.FollowsRow && !kindsInRows.Contains(comment.Kind);
            if (rowsHaveLabels || startsUnlikeRows)
            {
                throw TraceRefusal.At(name, comment.Line, 0, $"{TraceRefusal.Quote(comment.Text)} could be a comment, or a row "
                    + "whose label starts with that mark. Remove the line if it is a comment, or put quotes around the label.");
            }
        }
    }

    private static bool HasNumberAfterFirstField(FieldReader fields)
    {
        for (int i = 1; i < fields.Count; i++)
        {
            if (FieldText.TryParse(fields[i], out _))
            {
                return true;
            }
        }

        return false;
    }

    private static FirstField KindOf(ReadOnlySpan<char> text)
    {
        if (!FieldText.StartsLikeNumber(text))
        {
            return FirstField.Label;
        }

        if (FieldText.TryParse(text, out _))
        {
            return FirstField.Number;
        }

        return text.ContainsAny(LabelLetters) ? FirstField.Label : FirstField.TimeStamp;
    }

    /// <summary>A comment that has a row's fields. Its kind is that of its first field without the comment's mark.</summary>
    private sealed record CommentLikeRow(int Line, string Text, FirstField Kind, bool FollowsRow);
}
