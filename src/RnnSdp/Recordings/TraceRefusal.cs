using RnnSdp.Diagnostics;

namespace RnnSdp.Recordings;

/// <summary>The errors of the trace readers, which all start with the place of the fault.</summary>
internal static class TraceRefusal
{
    public static GateException Of(string name, string predicate) => new(Ids.BadTrace, $"{name} {predicate}");

    public static GateException At(string name, int line, string text) => new(Ids.BadTrace, $"{name}, line {line}: {text}");

    public static GateException At(string name, int line, int column, string text) =>
        new(Ids.BadTrace, $"{name}, line {line}, column {column + 1}: {text}");

    public static GateException LongRow(string name, int line, string remedy) => At(
        name, line, FormattableString.Invariant($"the row passes the limit of {TraceLimits.RowLength:N0} characters. {remedy}"));

    public static string Quote(ReadOnlySpan<char> text) => Figures.Printable(Figures.Quote(text.ToString()));

    /// <summary>As many of the names as suit a message.</summary>
    public static string List(IReadOnlyList<string> names) => names.Count <= 8
        ? string.Join(", ", names.Select(name => Quote(name)))
        : $"{string.Join(", ", names.Take(6).Select(name => Quote(name)))}, ..., {Quote(names[^1])}";
}
