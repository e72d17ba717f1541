using System.Globalization;

namespace RnnSdp.Logs;

/// <summary>
/// Reads entries of <c>TraceColumns</c> that stand for several neighbouring columns, as <c>2:5</c> and <c>ax:gz</c> do. A name
/// may itself hold a range's mark, so every way to split the entry is tried.
/// </summary>
internal static class ColumnRanges
{
    private const int NoColumn = -1;

    private static readonly string[] Marks = ["..", ":", "-"];

    /// <summary>Whether an entry could be a range in some table.</summary>
    public static bool MayBeRange(string entry) => Splits(entry).Any();

    /// <summary>
    /// The columns, from 0, of a range; null if the entry is none. A header that equals the whole entry always wins, and so a
    /// column named <c>a-b</c> stays one column.
    /// </summary>
    /// <exception cref="Diagnostics.GateException">The entry could be several ranges.</exception>
    public static int[]? Find(string table, string entry, int count, string[] headers)
    {
        if (headers.Contains(entry, StringComparer.OrdinalIgnoreCase))
        {
            return null;
        }

        int[]? found = null;
        foreach (var ends in Splits(entry))
        {
            int first = ColumnOf(ends.First, headers);
            int last = ColumnOf(ends.Last, headers);
            bool isRange = first >= 0 && first < last && last < count;
            if (!isRange)
            {
                continue;
            }

            if (found is not null && (found[0] != first || found[^1] != last))
            {
                throw TraceRefusal.Of(
                    table, $"has several ranges that {TraceRefusal.Quote(entry)} could mean. Give TraceColumns numbers from 1.");
            }

            found = [.. Enumerable.Range(first, last - first + 1)];
        }

        return found;
    }

    /// <summary>The column at one end of a range. An end that could mean several columns, by name or number, has none.</summary>
    private static int ColumnOf(string end, string[] headers)
    {
        HashSet<int> meanings = [];
        for (int column = 0; column < headers.Length; column++)
        {
            if (headers[column].Equals(end, StringComparison.OrdinalIgnoreCase))
            {
                meanings.Add(column);
            }
        }

        if (int.TryParse(end, NumberStyles.None, CultureInfo.InvariantCulture, out int number))
        {
            meanings.Add(number - 1);
        }

        return meanings.Count == 1 ? meanings.Single() : NoColumn;
    }

    /// <summary>Every way to split the entry at a mark that has text on both sides.</summary>
    private static IEnumerable<(string First, string Last)> Splits(string entry)
    {
        foreach (string mark in Marks)
        {
            for (int at = 1; at + mark.Length < entry.Length; at++)
            {
                if (entry.AsSpan(at).StartsWith(mark, StringComparison.Ordinal))
                {
                    yield return (entry[..at].Trim(), entry[(at + mark.Length)..].Trim());
                }
            }
        }
    }
}
