using System.Globalization;

namespace RnnSdp.Recordings;

/// <summary>Without <c>TraceColumns</c>, columns are read in the file's order. This looks for signs that it is wrong.</summary>
internal sealed class ColumnOrder(string name, ColumnChoice choice)
{
    private readonly ILookup<string, int> channels = Enumerable.Range(0, choice.Channels)
        .ToLookup(channel => Fold(choice.Names[channel]), StringComparer.OrdinalIgnoreCase);

    /// <summary>Refuses a file that names the channels in other places than they are read from.</summary>
    public void Check(TableLayout layout, int[] picked, List<string> notes)
    {
        // A title, a comment or a second header need not line up with the columns, so only its order counts.
        foreach (var row in layout.Above.Where(row => row.Line != layout.Header?.Line))
        {
            string[] words = row.Text.Split([' ', '\t', ',', ';'], StringSplitOptions.RemoveEmptyEntries);
            int[] named = [.. words.Select(ChannelOf).Where(channel => channel >= 0).Distinct()];
            if (named.Length == choice.Channels && !named.SequenceEqual(named.Order()))
            {
                Refuse(row.Line, words);
            }
        }

        if (layout.Names is not { } names)
        {
            return;
        }

        string[] headers = Array.ConvertAll(picked, column => names[column]);

        // x1, x2, x3 only look like two of x[0], x[1], x[2], so loose spellings count only if all channels are named.
        bool namesAll = headers.All(header => ChannelOf(header) >= 0);
        foreach (var (column, header) in headers.Index())
        {
            if ((namesAll || choice.IsKnownName(header)) && ChannelOf(header) is >= 0 and var channel && channel != column)
            {
                Refuse(layout.Header!.Line, headers);
            }
        }

        if (!namesAll && AreShuffled(headers))
        {
            notes.Add($"{name}: read the columns in the file's order ({TraceRefusal.List(headers)}), not by their numbers. "
                + "TraceColumns sets another.");
        }
    }

    /// <summary>Makes <c>x[0]</c>, <c>x_0</c> and <c>x0</c> the same.</summary>
    private static string Fold(string text) => string.Concat(text.Where(char.IsLetterOrDigit));

    /// <summary>Whether the names are one word with numbers that do not rise, as in <c>u1, u10, u2</c>.</summary>
    private static bool AreShuffled(string[] headers)
    {
        int last = -1;
        bool falls = false;
        foreach (string header in headers)
        {
            if (!int.TryParse(string.Concat(header.Where(char.IsAsciiDigit)), CultureInfo.InvariantCulture, out int number)
                || !header.Where(char.IsLetter).SequenceEqual(headers[0].Where(char.IsLetter)))
            {
                return false;
            }

            (falls, last) = (falls || number < last, number);
        }

        return falls;
    }

    /// <summary>The channel that a header names, or −1.</summary>
    private int ChannelOf(string header) => channels[Fold(header)].ToArray() switch
    {
        [var only] => only,
        var several => several.FirstOrDefault(i => choice.Names[i].Equals(header, StringComparison.OrdinalIgnoreCase), -1),
    };

    private void Refuse(int line, string[] names) => throw TraceRefusal.At(
        name,
        line,
        $"the columns are {TraceRefusal.List(names)}, but {choice.Takes} in that order. "
            + "Reorder them, or set TraceColumns to the column of each channel.");
}
