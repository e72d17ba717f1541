using System.Globalization;

namespace RnnSdp.Recordings;

/// <summary>
/// Entries of <c>TraceColumns</c> that stand for several neighbouring columns, as <c>2:5</c> and <c>ax:gz</c> do.
/// </summary>
internal static class ColumnRanges
{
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

        var ranges = Splits(entry).Select(ends => (First: Place(ends.First), Last: Place(ends.Last)))
            .Where(range => range.First >= 0 && range.First < range.Last && range.Last < count)
            .Distinct()
            .ToList();
        return ranges switch
        {
            [] => null,
            [var (first, last)] => [.. Enumerable.Range(first, last - first + 1)],
            _ => throw TraceRefusal.Of(
                table, $"has several ranges that {TraceRefusal.Quote(entry)} could mean. Give TraceColumns numbers from 1."),
        };

        // An end that names several columns, or that is a name and another column's number, is no end.
        int Place(string end)
        {
            var places = Enumerable.Range(0, headers.Length)
                .Where(i => headers[i].Equals(end, StringComparison.OrdinalIgnoreCase));
            if (int.TryParse(end, NumberStyles.None, CultureInfo.InvariantCulture, out int number))
            {
                places = places.Append(number - 1);
            }

            return places.Distinct().ToList() is [int only] ? only : -1;
        }
    }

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
