using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>The errors of the trace readers, which all start with the place of the fault.</summary>
internal static class TraceRefusal
{
    /// <summary>A message lists up to this many names in full, which keeps it to a line or two.</summary>
    private const int MaxListedNames = 8;

    /// <summary>A fault of the whole file. The predicate goes on from its name, as in "is empty."</summary>
    public static GateException Of(string name, string predicate) => new(Ids.BadTrace, $"{name} {predicate}");

    public static GateException At(string name, int line, string text) => new(Ids.BadTrace, $"{name}, line {line}: {text}");

    /// <summary>A fault in one field. The line counts from 1 and the column from 0; the message counts both from 1.</summary>
    public static GateException At(string name, int line, int column, string text) =>
        new(Ids.BadTrace, $"{name}, line {line}, column {column + 1}: {text}");

    public static GateException LongRow(string name, int line, string remedy) => At(
        name, line, FormattableString.Invariant($"the row passes the limit of {TraceLimits.RowLength:N0} characters. {remedy}"));

    public static string Quote(ReadOnlySpan<char> text) => Figures.Printable(Figures.Quote(text.ToString()));

    /// <summary>The names in quotes. A long list shows only its first names and its last.</summary>
    public static string List(IReadOnlyList<string> names)
    {
        var quoted = names.Select(name => Quote(name));
        if (names.Count <= MaxListedNames)
        {
            return string.Join(", ", quoted);
        }

        // The dots and the last name take two of the places.
        return $"{string.Join(", ", quoted.Take(MaxListedNames - 2))}, ..., {Quote(names[^1])}";
    }
}
