namespace RnnSdp.Recordings;

/// <summary>Finds what parts the columns of a text: that which leaves the most digits in cells that are numbers.</summary>
internal static class Separators
{
    /// <summary>A table of one column is split at tabs, of which it has none.</summary>
    private const char None = '\t';

    /// <summary>The last rows of the head are the ones that are least likely to be titles.</summary>
    private const int Sampled = 24;

    public static char Find(string name, string head, int channels)
    {
        string[] lines = [.. head.Split('\r', '\n').Where(line => !string.IsNullOrWhiteSpace(line))];
        string sample = string.Join('\n', lines.Where(line => !Cell.StartsComment(line.AsSpan().Trim()) && line.Any(char.IsDigit))
            .TakeLast(Sampled));
        int whole = Rows(None).Where(row => row.Cells.Length == 1).Sum(Digits);

        var (best, most) = (None, 0);
        foreach (char separator in "\t;, ")
        {
            // Spaces also stand within timestamps and text, so they yield to tabs, semicolons and commas outside numbers.
            var rows = sample.Contains(separator) ? Rows(separator).FindAll(row => row.Cells.Length > 1) : [];
            bool yields = separator == ' ' && most > 0 && (best != ',' || 2 * rows.Count(HasLooseComma) > rows.Count);
            int digits = yields ? 0 : rows.Sum(Digits);
            (best, most) = digits > most ? (separator, digits) : (best, most);
        }

        bool commasMayBeDecimal = best == ',' && whole >= most;
        if (commasMayBeDecimal)
        {
            return channels == 1 && IsOneColumn(name, CellReader.Split(name, head, None)) ? None : ',';
        }

        return whole > most ? None : best;

        List<HeadRow> Rows(char separator) => CellReader.Split(name, sample, separator);
    }

    private static int Digits(HeadRow row) => row.Cells.Where(Cell.IsNumber).Sum(cell => cell.Count(char.IsAsciiDigit));

    private static bool HasLooseComma(HeadRow row) =>
        row.Cells.Any(cell => cell.Contains(',') && !Cell.IsNumber(cell) && !row.Text.Contains($"\"{cell}\""));

    /// <summary>Whether rows such as <c>3,25</c> are one number each, rather than two.</summary>
    private static bool IsOneColumn(string name, List<HeadRow> rows)
    {
        int first = rows.FindIndex(row => Cell.IsNumber(row.Cells[0]));
        var pairs = rows.FindAll(row => Cell.IsNumber(row.Cells[0]) && row.Cells[0].Contains(','));
        var above = first > 0 ? rows[first - 1] : null;
        if (pairs.Count == 0 || (above is not null && above.Text.Contains(',') && above.Text != $"\"{above.Cells[0]}\""))
        {
            return false;
        }

        string[][] parts = [.. pairs.Select(row => row.Cells[0].Split(','))];
        bool noWholeNumbers = pairs.Exists(row => row.Text[0] == '"') || parts.Any(pair => pair is ["-0", _] or [_, ['0', _, ..]]);
        bool countsUp = parts.Length > 1 && parts.Zip(parts.Skip(1)).All(next => Value(next.First[0]) < Value(next.Second[0]));
        if (noWholeNumbers || (above is { IsComment: false } && !countsUp))
        {
            return true;
        }

        throw Refusal.At(name, pairs[0].Line, 0, $"{Refusal.Quote(pairs[0].Text)} could be one number or two columns. "
            + "Write decimal points, or add a header that names both columns.");

        static double Value(string text) => Cell.TryParse(text, out double value) ? value : double.NaN;
    }
}
