namespace RnnSdp.Logs;

/// <summary>
/// Finds what separates the columns of a text. Each candidate splits a sample of lines, and scores the digits that end up in
/// fields that are numbers. For <c>1,5;2,5</c> the semicolon scores 4 and the comma 2, since <c>5;2</c> is no number.
/// </summary>
internal static class SeparatorSearch
{
    /// <summary>A table of one column is split at tabs, of which it has none.</summary>
    private const char NoSeparator = '\t';

    /// <summary>The possible separators. Of two with the same score, the earlier wins.</summary>
    private const string Candidates = "\t;, ";

    /// <summary>
    /// How many lines are scored. They come from the end of the head, where titles are least likely. A larger sample would be
    /// less swayed by a few faulty lines, but would reach up to the titles in more files.
    /// </summary>
    private const int SampledLines = 24;

    /// <exception cref="Diagnostics.GateException">A comma could be the separator or the decimal mark.</exception>
    public static char Find(string name, string head, int expectedColumns)
    {
        var lines = head.Split('\r', '\n').Where(MayHoldValues);
        string sample = string.Join('\n', lines.TakeLast(SampledLines));
        var rowsWithoutTabs = FieldReader.Split(name, sample, NoSeparator).FindAll(row => row.Fields.Length == 1);
        int oneColumnScore = rowsWithoutTabs.Sum(DigitsInNumbers);

        char best = NoSeparator;
        int bestScore = 0;
        foreach (char candidate in Candidates.Where(sample.Contains))
        {
            var rows = FieldReader.Split(name, sample, candidate).FindAll(row => row.Fields.Length > 1);
            int score = rows.Sum(DigitsInNumbers);
            if (score <= bestScore)
            {
                continue;
            }

            bool spacesHaveRival = candidate == ' ' && bestScore > 0;
            if (!spacesHaveRival || SpacesPrevailOver(best, rows))
            {
                best = candidate;
                bestScore = score;
            }
        }

        // Rows such as 3,25 score as well unsplit as they do split at the comma, so other signs must decide.
        bool commasMayBeDecimal = best == ',' && oneColumnScore >= bestScore;
        if (commasMayBeDecimal)
        {
            return AreCommasDecimal(name, FieldReader.Split(name, head, NoSeparator), expectedColumns) ? NoSeparator : ',';
        }

        return oneColumnScore > bestScore ? NoSeparator : best;

        // Spaces also stand within timestamps and text. They prevail only over stray tabs and over decimal commas.
        bool SpacesPrevailOver(char rival, List<HeadRow> rows) => rival switch
        {
            '\t' => rowsWithoutTabs.Count > 0 && rows.TrueForAll(row => row.Fields.Length == rows[0].Fields.Length),
            ',' => 2 * rows.Count(HasCommaOutsideNumbers) <= rows.Count && !HasCommaHeader(name, head),
            _ => false,
        };
    }

    private static bool MayHoldValues(string line) => line.Any(char.IsDigit) && !FieldText.StartsComment(line.AsSpan().Trim());

    private static int DigitsInNumbers(HeadRow row) =>
        row.Fields.Where(FieldText.IsNumber).Sum(number => number.Count(char.IsAsciiDigit));

    /// <summary>Whether the row has a comma that is neither a decimal mark nor within quotes.</summary>
    private static bool HasCommaOutsideNumbers(HeadRow row) =>
        row.Fields.Any(text => text.Contains(',') && !FieldText.IsNumber(text) && !row.Text.Contains($"\"{text}\""));

    /// <summary>Whether a row of names has as many commas as the last row.</summary>
    private static bool HasCommaHeader(string name, string head)
    {
        var rows = FieldReader.Split(name, head, ',').FindAll(row => !row.IsComment);
        return rows.SkipLast(1).Any(row => row.Fields.Length == rows[^1].Fields.Length && row.Fields.All(FieldText.IsWord));
    }

    /// <summary>Whether unsplit rows such as <c>3,25</c> are one number each, rather than two whole numbers.</summary>
    private static bool AreCommasDecimal(string name, List<HeadRow> rows, int expectedColumns)
    {
        var commaRows = rows.FindAll(row => FieldText.IsNumber(row.Fields[0]) && row.Fields[0].Contains(','));
        int firstNumber = rows.FindIndex(row => FieldText.IsNumber(row.Fields[0]));
        var header = firstNumber > 0 ? rows[firstNumber - 1] : null;

        // A comma in the header parts two names, unless the whole header is in quotes.
        bool headerHasTwoNames = header is not null && header.Text.Contains(',') && header.Text != $"\"{header.Fields[0]}\"";
        if (commaRows.Count == 0 || headerHasTwoNames)
        {
            return false;
        }

        bool headerHasOneName = header is { IsComment: false };
        if (commaRows.Exists(CannotBeTwoIntegers) || (headerHasOneName && !CountsUpBeforeComma(commaRows)))
        {
            return true;
        }

        if (expectedColumns > 1)
        {
            return false;
        }

        var first = commaRows[0];
        throw TraceRefusal.At(name, first.Line, 0, $"{TraceRefusal.Quote(first.Text)} could be one number or two columns. "
            + "Write decimal points, or add a header that names both columns.");
    }

    /// <summary>Whether the row is quoted as a whole, or has a part that no integer is written as: -0,5 or 3,05.</summary>
    private static bool CannotBeTwoIntegers(HeadRow row) =>
        row.Text[0] == '"' || row.Fields[0].Split(',') is ["-0", _] or [_, ['0', _, ..]];

    /// <summary>Whether the parts before the comma rise from row to row, as a column of times or row numbers does.</summary>
    private static bool CountsUpBeforeComma(List<HeadRow> rows)
    {
        for (int i = 1; i < rows.Count; i++)
        {
            bool rises = ValueBeforeComma(rows[i - 1]) < ValueBeforeComma(rows[i]);
            if (!rises)
            {
                return false;
            }
        }

        return rows.Count > 1;
    }

    private static double ValueBeforeComma(HeadRow row) =>
        FieldText.TryParse(row.Fields[0].Split(',')[0], out double value) ? value : double.NaN;
}
