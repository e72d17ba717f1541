using System.Globalization;

namespace RnnSdp.Logs;

/// <summary>Learns from a sample what the rows of values in a text look like, and compares any other row with them.</summary>
internal sealed class TableBody
{
    /// <summary>
    /// How many rows the sample has at most. They come from the end of the head, where titles are least likely. A larger sample
    /// would be less swayed by a few faulty rows, but would reach up to the titles in more files.
    /// </summary>
    private const int SampledRows = 24;

    // The sampled rows vote on the number of fields. A row that starts with a word may be a title such as "Rate,100", so one
    // other row outvotes two of those. A possible header has the smallest vote, which breaks a tie.
    private const int VoteOfPlainRow = 5;
    private const int VoteOfRowWithLabel = 2;
    private const int VoteOfHeader = 1;

    /// <summary>One or two dashes may stand for a missing value, so a horizontal rule has more.</summary>
    private const int ShortestRule = 3;

    /// <summary>The sampled rows that have the winning number of fields.</summary>
    private readonly List<HeadRow> sample;

    /// <summary>
    /// The row that stands for all rows of values. It is the sampled row with the most fields that start like numbers, and the
    /// last such row if there are several.
    /// </summary>
    private readonly HeadRow typical;

    private readonly HeadRow topRow;

    /// <param name="name">What messages call the file.</param>
    /// <param name="rows">The file's first rows, without the comments.</param>
    public TableBody(string name, List<HeadRow> rows)
    {
        var numeric = LastRowsWithNumbers(rows);
        if (numeric.Count == 0)
        {
            string last = rows.Count == 0 ? "" : $" (line {rows[^1].Line} reads {TraceRefusal.Quote(rows[^1].Text)})";
            throw TraceRefusal.Of(name, $"has no row of numbers in its first {TraceLimits.HeadLines} lines{last}. "
                + "Write a row for each step, with commas, semicolons, tabs or spaces between plain numbers.");
        }

        var aboveSample = rows.FindAll(row => row.Line < numeric[0].Line);

        // There is a row with numbers, so there is a group, and neither MaxBy gives null.
        var byFieldCount = numeric.GroupBy(row => row.Fields.Length);
        sample = [.. byFieldCount.MaxBy(group => Votes(group, aboveSample))!];
        typical = Enumerable.Reverse(sample).MaxBy(row => row.Fields.Count(text => FieldText.StartsLikeNumber(text)))!;
        topRow = rows[0];
        Width = sample.Max(row => row.Width);
    }

    public int FieldsPerRow => typical.Fields.Length;

    /// <summary>The fields in a row, without those at the end that are always empty.</summary>
    public int Width { get; }

    /// <summary>Whether the row has as many fields as the values have, but for empty ones at the end.</summary>
    public bool HasTableWidth(HeadRow row) => row.Fields.Length >= Width && row.Width <= FieldsPerRow;

    /// <summary>Whether the row is a line such as <c>------</c> across a table of several columns.</summary>
    public bool IsHorizontalRule(HeadRow row) =>
        Width > 1 && row.Fields is [{ Length: >= ShortestRule } only] && !only.AsSpan().ContainsAnyExcept("-=_ ");

    /// <summary>Whether the row is a step beyond doubt, though perhaps one with missing values.</summary>
    public bool IsSurelyValues(HeadRow row)
    {
        bool isAllMissing = row.Fields.All(FieldText.IsMissingValue) && !IsHorizontalRule(row);
        if (row == typical || isAllMissing)
        {
            return true;
        }

        return row.HasNumber && HasTableWidth(row) && !IsLabelled(row) && !IsNumberedHeader(row);
    }

    /// <summary>
    /// Whether the row could name the columns: it fits their number, and is neither values, a padded title nor a horizontal rule.
    /// The numbered header that pandas writes counts too.
    /// </summary>
    public bool MayBeHeader(HeadRow row)
    {
        if (IsNumberedHeader(row))
        {
            return true;
        }

        // A spreadsheet pads a title with separators to the table's width: "Test 4,,,".
        // With only two columns, a row with one text may be a header whose index has no name: ",x".
        bool isPaddedTitle = Width > 2 && row.NonEmptyCount == 1;
        bool fitsColumns = HasTableWidth(row) || LacksIndexName(row);
        return fitsColumns && !isPaddedTitle && !MayHoldValues(row) && !IsHorizontalRule(row);
    }

    /// <summary>Whether the row is a header as R writes it, which has no field for the column of row numbers.</summary>
    public bool LacksIndexName(HeadRow row)
    {
        // With two columns, such a header would be a single field, which cannot be told from a title.
        bool isOneFieldShort = Width > 2 && row.Fields.Length == Width - 1;
        if (!isOneFieldShort || sample.Count < 2 || IndexName.IsPossible(row.Fields[0]))
        {
            return false;
        }

        return int.TryParse(sample[0].Fields[0], CultureInfo.InvariantCulture, out int firstNumber)
            && CountsUpFrom(firstNumber, sample.Select(values => values.Fields[0]));
    }

    /// <summary>Whether a first row such as <c>0,1,2</c> could be the header of a table without names.</summary>
    public bool MayBeColumnNumbers(HeadRow first)
    {
        string[] fields = first.Fields[..first.Width];
        var otherRows = sample.FindAll(row => row != first);
        if (fields.Length != Width || fields[0] is not ("0" or "1") || otherRows.Count == 0)
        {
            return false;
        }

        var otherNumbers = otherRows.SelectMany(row => row.Fields).Where(FieldText.IsNumber);
        bool hasOnlyFractionsBelow = otherNumbers.All(number => number.AsSpan().ContainsAny(".,eE"));
        bool isUnlikelyByChance = Width > 2;

        // Two things suggest a header: that no number below is written as an integer, and that three or more values would hardly
        // count up by chance. pandas numbers its columns from 0, so either is enough there. Numbers from 1 need both.
        if (CountsUpFrom(0, fields))
        {
            return hasOnlyFractionsBelow || isUnlikelyByChance;
        }

        return CountsUpFrom(1, fields) && hasOnlyFractionsBelow && isUnlikelyByChance;
    }

    private static List<HeadRow> LastRowsWithNumbers(List<HeadRow> rows)
    {
        List<HeadRow> found = [];
        for (int i = rows.Count - 1; i >= 0 && found.Count < SampledRows; i--)
        {
            if (rows[i].HasNumber)
            {
                found.Add(rows[i]);
            }
        }

        found.Reverse();
        return found;
    }

    /// <summary>The votes for one number of fields, which is the group's key.</summary>
    private static int Votes(IGrouping<int, HeadRow> group, List<HeadRow> aboveSample)
    {
        int votes = group.Sum(row => FieldText.IsWord(row.Fields[0]) ? VoteOfRowWithLabel : VoteOfPlainRow);
        if (aboveSample.Exists(row => row.Fields.Length == group.Key))
        {
            votes += VoteOfHeader;
        }

        return votes;
    }

    /// <summary>Whether the texts are consecutive integers.</summary>
    private static bool CountsUpFrom(int first, IEnumerable<string> texts)
    {
        int expected = first;
        foreach (string text in texts)
        {
            if (text != expected.ToString(CultureInfo.InvariantCulture))
            {
                return false;
            }

            expected++;
        }

        return true;
    }

    private bool MayHoldValues(HeadRow row) =>
        row.HasNumber
            || FieldText.IsMostlyDigits(row.Fields[0])
            || row.Fields.All(text => FieldText.StartsLikeNumber(text))
            || (Width == 1 && FieldText.HoldsFraction(row.Fields[0]));

    /// <summary>
    /// Whether the row has a word where the rows below have a number, as <c>Sample rate,100</c> has, or starts with the name of a
    /// time column.
    /// </summary>
    private bool IsLabelled(HeadRow row)
    {
        for (int i = 0; i < Math.Min(row.Fields.Length, FieldsPerRow); i++)
        {
            if (FieldText.IsWord(row.Fields[i]) && FieldText.StartsLikeNumber(typical.Fields[i]))
            {
                return true;
            }
        }

        return FieldText.IsWord(row.Fields[0]) && IndexName.IsCertain(row.Fields[0]);
    }

    /// <summary>Whether the row is the header that pandas writes for a table without names: <c>,0,1,2</c>.</summary>
    private bool IsNumberedHeader(HeadRow row)
    {
        if (row != topRow || row == typical || Width < 2 || row.Width != Width)
        {
            return false;
        }

        bool namesIndex = IndexName.IsCertain(row.Fields[0]) && !FieldText.IsMostlyDigits(row.Fields[0]);
        bool rowsHaveIndex = typical.Fields[0].Length > 0;
        return namesIndex && rowsHaveIndex && CountsUpFrom(0, row.Fields[1..Width]);
    }
}
