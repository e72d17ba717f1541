using RnnSdp.Onnx.Values;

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
        var lines = head.Split('\r', '\n').Where(line => line.Any(char.IsDigit) && !CellText.StartsComment(line.AsSpan().Trim()));
        string sample = string.Join('\n', lines.TakeLast(Sampled));
        var unsplit = CellReader.Split(name, sample, None).FindAll(row => row.Cells.Length == 1);
        int whole = unsplit.Sum(Digits);

        var (best, most) = (None, 0);
        foreach (char separator in "\t;, ".Where(sample.Contains))
        {
            var rows = CellReader.Split(name, sample, separator).FindAll(row => row.Cells.Length > 1);
            int digits = rows.Sum(Digits);
            if (digits > most && (separator != ' ' || most == 0 || SpacesPrevail(rows)))
            {
                (best, most) = (separator, digits);
            }
        }

        bool commasMayBeDecimal = best == ',' && whole >= most;
        if (commasMayBeDecimal)
        {
            return IsOneColumn(name, CellReader.Split(name, head, None), channels) ? None : ',';
        }

        return whole > most ? None : best;

        // Spaces also stand within timestamps and text. They prevail only over stray tabs and over decimal commas.
        bool SpacesPrevail(List<HeadRow> rows) => best switch
        {
            '\t' => unsplit.Count > 0 && rows.TrueForAll(row => row.Cells.Length == rows[0].Cells.Length),
            ',' => 2 * rows.Count(HasLooseComma) <= rows.Count && !HasCommaHeader(name, head),
            _ => false,
        };
    }

    private static int Digits(HeadRow row) => row.Cells.Where(CellText.IsNumber).Sum(cell => cell.Count(char.IsAsciiDigit));

    private static bool HasLooseComma(HeadRow row) =>
        row.Cells.Any(cell => cell.Contains(',') && !CellText.IsNumber(cell) && !row.Text.Contains($"\"{cell}\""));

    /// <summary>Whether a row of names has as many commas as the last row.</summary>
    private static bool HasCommaHeader(string name, string head) =>
        CellReader.Split(name, head, ',').FindAll(row => !row.IsComment) is [.. var above, var last]
            && above.Exists(row => row.Cells.Length == last.Cells.Length && row.Cells.All(CellText.IsWord));

    /// <summary>Whether rows such as <c>3,25</c> are one number each, rather than two.</summary>
    private static bool IsOneColumn(string name, List<HeadRow> rows, int channels)
    {
        int first = rows.FindIndex(row => CellText.IsNumber(row.Cells[0]));
        var pairs = rows.FindAll(row => CellText.IsNumber(row.Cells[0]) && row.Cells[0].Contains(','));
        var above = first > 0 ? rows[first - 1] : null;
        if (pairs.Count == 0 || (above is not null && above.Text.Contains(',') && above.Text != $"\"{above.Cells[0]}\""))
        {
            return false;
        }

        string[][] parts = [.. pairs.Select(row => row.Cells[0].Split(','))];
        bool noWholeNumbers = pairs.Exists(row => row.Text[0] == '"')
            || parts.Any(pair => pair is ["-0", _] or [_, ['0', _, ..]]);
        bool countsUp = parts.Length > 1 && parts.Zip(parts.Skip(1)).All(next => Value(next.First[0]) < Value(next.Second[0]));
        if (noWholeNumbers || (above is { IsComment: false } && !countsUp))
        {
            return true;
        }

        if (channels > 1)
        {
            return false;
        }

        throw TraceRefusal.At(name, pairs[0].Line, 0, $"{TraceRefusal.Quote(pairs[0].Text)} could be one number or two columns. "
            + "Write decimal points, or add a header that names both columns.");

        static double Value(string text) => CellText.TryParse(text, out double value) ? value : double.NaN;
    }
}
