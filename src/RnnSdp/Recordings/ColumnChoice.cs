using System.Globalization;
using RnnSdp.Configuration;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Recordings;

/// <summary>The columns of a table that are read, each counted from 0.</summary>
/// <param name="Channels">The column of each input channel.</param>
/// <param name="Run">The column whose changes start a new run, if there is one.</param>
/// <param name="Index">A first column that was dropped as a time or an index, if one was.</param>
internal sealed record PickedColumns(int[] Channels, int? Run, int? Index);

/// <summary>Decides which column holds each input channel, and which tells the runs apart.</summary>
internal sealed class ColumnChoice
{
    private readonly IReadOnlyList<string> channels;
    private readonly string[]? entries;
    private readonly string? runColumn;
    private readonly HashSet<string> known;

    /// <exception cref="GateException"><c>TraceColumns</c> could fit no file.</exception>
    public ColumnChoice(IReadOnlyList<string> channels, IReadOnlyList<string>? columns, string? runColumn)
    {
        this.runColumn = runColumn;
        (this.channels, entries) = (channels, columns?.Select(entry => entry.Trim()).ToArray());
        bool mayHaveRanges = entries?.Any(ColumnRanges.MayBeRange) == true;
        if (entries is not null && (mayHaveRanges ? entries.Length > channels.Count : entries.Length != channels.Count))
        {
            throw new GateException(
                Ids.BadValue, $"TraceColumns lists {Figures.Count(entries.Length, "column")}, but {Takes}. Give one for each.");
        }

        known = new(channels.Concat(entries ?? []).Where(name => NumberOf(name) is null), StringComparer.OrdinalIgnoreCase);
        var seen = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        foreach (string entry in entries ?? [])
        {
            if (entry.Length == 0 || NumberOf(entry) < 1)
            {
                throw new GateException(
                    Ids.BadValue, $"TraceColumns holds {TraceRefusal.Quote(entry)}. Give names, or numbers from 1.");
            }

            if (!seen.Add(NumberOf(entry)?.ToString(CultureInfo.InvariantCulture) ?? entry))
            {
                throw new GateException(
                    Ids.BadValue,
                        $"TraceColumns holds {TraceRefusal.Quote(entry)} twice. Give each channel a column of its own.");
            }
        }
    }

    public int Channels => channels.Count;

    /// <summary>The columns that a table without a time column has, unless <c>TraceColumns</c> picks among more.</summary>
    public int UsualColumns => runColumn is null ? Channels : Channels + 1;

    public IReadOnlyList<string> Names => channels;

    public bool IsExplicit => entries is not null;

    /// <summary>What the model takes, as a clause.</summary>
    public string Takes =>
        $"the model takes {Figures.Count(channels.Count, "channel")} ({TraceRefusal.List(channels)})"
        + (runColumn is null || IsExplicit ? "" : " beside RunColumn");

    /// <summary>Whether a header is the name of a channel, or a name in <c>TraceColumns</c>.</summary>
    public bool IsKnownName(string header) => known.Contains(header);

    /// <param name="name">The table.</param>
    /// <param name="count">How many columns it has.</param>
    /// <param name="headers">Their names, if they have any.</param>
    public PickedColumns Pick(string name, int count, string[]? headers)
    {
        string has =
            $"has {Figures.Count(count, "column")} {(headers is null ? "without names" : $"({TraceRefusal.List(headers)})")}";
        int? run = runColumn is null ? null : Find(name, "RunColumn", runColumn, count, headers ?? [], has);
        if (entries is not null)
        {
            int[] picked =
            [
                .. entries.SelectMany(entry => ColumnRanges.Find(name, entry, count, headers ?? [])
                    ?? [Find(name, "TraceColumns", entry, count, headers ?? [], has)]),
            ];
            if (picked.Length != Channels)
            {
                throw new GateException(
                    Ids.BadValue,
                    $"TraceColumns lists {Figures.Count(picked.Length, "column")}, but {Takes}. Give one for each.");
            }

            return picked.Distinct().Count() == picked.Length
                ? new(picked, run, null)
                : throw TraceRefusal.Of(name, $"{has}, and TraceColumns picks one of them twice. Give each channel its own.");
        }

        int[] others = [.. Enumerable.Range(0, count).Where(column => column != run)];
        string? first = headers is null || others is [] || IsKnownName(headers[others[0]]) ? null : headers[others[0]];
        bool dropsFirst = others.Length == Channels + 1 && first is not null && IndexName.IsPossible(first);
        if (dropsFirst)
        {
            return new(others[1..], run, others[0]);
        }

        if (others.Length != Channels)
        {
            string remedy = count >= Channels ? "Set TraceColumns to the column of each." : "Record a column for each.";
            throw TraceRefusal.Of(name, $"{has}, but {Takes}. {remedy}");
        }

        if (first is not null && IndexName.IsCertain(first))
        {
            throw TraceRefusal.Of(name, $"{has}, of which the first looks like a time or an index, and {Takes}. "
                + "Add the missing column, or set TraceColumns if the first is an input.");
        }

        return new(others, run, null);
    }

    private static bool Same(string a, string b) => a.Equals(b, StringComparison.OrdinalIgnoreCase);

    private static int? NumberOf(string entry) =>
        int.TryParse(entry, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out int number) ? number : null;

    private static int Find(string name, string setting, string entry, int count, string[] headers, string has)
    {
        int named = Array.FindIndex(headers, header => Same(header, entry));
        if (NumberOf(entry) is { } number)
        {
            if (named >= 0 && named != number - 1)
            {
                throw TraceRefusal.Of(
                    name, $"{has}, so {number} in {setting} could be a name or a place. Rename the columns.");
            }

            return number >= 1 && number <= count
                ? number - 1
                : throw TraceRefusal.Of(name, $"{has}, but {setting} asks for column {number}.");
        }

        if (named < 0)
        {
            string? meant = Configuration.Names.Suggest(entry, headers);
            string nearest = meant is null ? "" : $" Did you mean {TraceRefusal.Quote(meant)}?";
            throw TraceRefusal.Of(
                name, $"{has}, and none is {TraceRefusal.Quote(entry)}.{nearest} Correct {setting}, or give numbers from 1.");
        }

        return named == Array.FindLastIndex(headers, header => Same(header, entry))
            ? named
            : throw TraceRefusal.Of(
                name, $"has several columns named {TraceRefusal.Quote(entry)}. Give {setting} numbers from 1.");
    }
}
