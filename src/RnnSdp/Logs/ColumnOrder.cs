using System.Globalization;
using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>
/// Looks for signs that a file's columns are not in the order of the channels. Without <c>TraceColumns</c> they are read in the
/// file's order, and a swap would give a bound around inputs that were never recorded.
/// </summary>
internal sealed class ColumnOrder(string name, ColumnChoice choice)
{
    private const int NoChannel = -1;

    private readonly ILookup<string, int> channelsByLooseName = Enumerable.Range(0, choice.ChannelCount)
        .ToLookup(channel => LooseName(choice.ChannelNames[channel]), StringComparer.OrdinalIgnoreCase);

    /// <summary>Refuses a file that names the channels in other places than they are read from, and notes a doubt.</summary>
    public void Check(TableLayout layout, int[] picked, List<string> notes)
    {
        foreach (var row in layout.RowsAboveValues)
        {
            if (row.Line != layout.Header?.Line)
            {
                CheckTitle(row);
            }
        }

        if (layout.Names is { } names)
        {
            CheckHeader(layout.Header!.Line, Array.ConvertAll(picked, column => names[column]), notes);
        }
    }

    /// <summary>Keeps only letters and digits, which makes <c>x[0]</c>, <c>x_0</c> and <c>x0</c> the same.</summary>
    private static string LooseName(string text) => string.Concat(text.Where(char.IsLetterOrDigit));

    /// <summary>Whether the names are one word with numbers that do not rise, as in <c>u1, u10, u2</c>.</summary>
    private static bool AreNumberedOutOfOrder(string[] headers)
    {
        int previous = -1;
        bool falls = false;
        foreach (string header in headers)
        {
            string digits = string.Concat(header.Where(char.IsAsciiDigit));
            bool isNumbered = int.TryParse(digits, CultureInfo.InvariantCulture, out int number);
            bool isSameWord = header.Where(char.IsLetter).SequenceEqual(headers[0].Where(char.IsLetter));
            if (!isNumbered || !isSameWord)
            {
                return false;
            }

            falls |= number < previous;
            previous = number;
        }

        return falls;
    }

    /// <summary>A title, a comment or a second header need not line up with the columns, so only its order counts.</summary>
    private void CheckTitle(HeadRow row)
    {
        string[] words = row.Text.Split([' ', '\t', ',', ';'], StringSplitOptions.RemoveEmptyEntries);
        int[] namedChannels = [.. words.Select(ChannelOf).Where(channel => channel != NoChannel).Distinct()];
        if (namedChannels.Length == choice.ChannelCount && !namedChannels.SequenceEqual(namedChannels.Order()))
        {
            throw WrongOrder(row.Line, words);
        }
    }

    private void CheckHeader(int line, string[] headers, List<string> notes)
    {
        // Headers x1, x2, x3 that count from 1 loosely match two of the channels x[0], x[1], x[2], each in the wrong place. So
        // loose spellings count only if every header names a channel.
        bool namesAllChannels = headers.All(header => ChannelOf(header) != NoChannel);
        for (int place = 0; place < headers.Length; place++)
        {
            int channel = ChannelOf(headers[place]);
            bool namesChannel = channel != NoChannel && (namesAllChannels || choice.IsKnownName(headers[place]));
            if (namesChannel && channel != place)
            {
                throw WrongOrder(line, headers);
            }
        }

        if (!namesAllChannels && AreNumberedOutOfOrder(headers))
        {
            notes.Add($"{name}: read the columns in the file's order ({TraceRefusal.List(headers)}), not by their numbers. "
                + "TraceColumns sets another.");
        }
    }

    /// <summary>The channel that a header names. Where several match loosely, the spelling must be exact.</summary>
    private int ChannelOf(string header)
    {
        int[] matches = [.. channelsByLooseName[LooseName(header)]];
        if (matches.Length == 1)
        {
            return matches[0];
        }

        return matches.FirstOrDefault(
            channel => choice.ChannelNames[channel].Equals(header, StringComparison.OrdinalIgnoreCase), NoChannel);
    }

    private GateException WrongOrder(int line, string[] names) => TraceRefusal.At(
        name,
        line,
        $"the columns are {TraceRefusal.List(names)}, but {choice.ModelTakes} in that order. "
            + "Reorder them, or set TraceColumns to the column of each channel.");
}
