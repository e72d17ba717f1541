using System.Globalization;
using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>The columns of a table that are read, each counted from 0.</summary>
/// <param name="Channels">The column of each input channel.</param>
/// <param name="Run">The column whose changes start a new run, if there is one.</param>
/// <param name="DroppedIndex">A first column that was dropped as a time or an index, if one was.</param>
internal sealed record PickedColumns(int[] Channels, int? Run, int? DroppedIndex);

/// <summary>
/// Decides which column holds each input channel, and which tells the runs apart. It knows only the channels' names and the
/// settings <c>TraceColumns</c> and <c>RunColumn</c>. The readers ask it before they parse values, so that the other columns
/// may hold anything and take no memory.
/// </summary>
internal sealed class ColumnChoice
{
    /// <summary>The entries of <c>TraceColumns</c>, each a name, a number from 1 or a range. Null if it is not set.</summary>
    private readonly string[]? entries;

    private readonly string? runColumn;
    private readonly HashSet<string> knownNames;

    /// <exception cref="GateException"><c>TraceColumns</c> could fit no file.</exception>
    public ColumnChoice(IReadOnlyList<string> channelNames, IReadOnlyList<string>? columns, string? runColumn)
    {
        ChannelNames = channelNames;
        this.runColumn = runColumn;
        entries = columns?.Select(entry => entry.Trim()).ToArray();
        if (entries is not null)
        {
            RequirePossibleCount(entries);
            RequireDistinctColumns(entries);
        }

        var names = channelNames.Concat(entries ?? []).Where(name => NumberOf(name) is null);
        knownNames = new(names, StringComparer.OrdinalIgnoreCase);
    }

    public IReadOnlyList<string> ChannelNames { get; }

    public int ChannelCount => ChannelNames.Count;

    /// <summary>The columns that a table without a time column has, unless <c>TraceColumns</c> picks among more.</summary>
    public int ExpectedColumns => runColumn is null ? ChannelCount : ChannelCount + 1;

    /// <summary>Whether <c>TraceColumns</c> is set. Otherwise the columns are read in the file's order.</summary>
    public bool IsExplicit => entries is not null;

    /// <summary>A clause for messages, such as "the model takes 2 channels ('u', 'y')".</summary>
    public string ModelTakes
    {
        get
        {
            string clause = $"the model takes {Figures.Count(ChannelCount, "channel")} ({TraceRefusal.List(ChannelNames)})";
            return runColumn is null || IsExplicit ? clause : $"{clause} beside RunColumn";
        }
    }

    /// <summary>Whether a header is the name of a channel, or a name in <c>TraceColumns</c>.</summary>
    public bool IsKnownName(string header) => knownNames.Contains(header);

    /// <param name="name">What messages call the table.</param>
    /// <param name="count">The number of its columns.</param>
    /// <param name="headers">The columns' names, if they have any.</param>
    /// <exception cref="GateException">The table does not have the columns, or the choice is ambiguous.</exception>
    public PickedColumns Pick(string name, int count, string[]? headers)
    {
        var table = new TableColumns(name, count, headers);
        int? run = runColumn is null ? null : Find(table, "RunColumn", runColumn);
        return entries is null ? PickInFileOrder(table, run) : PickListed(table, entries, run);
    }

    private static int? NumberOf(string entry) =>
        int.TryParse(entry, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out int number) ? number : null;

    private static void RequireDistinctColumns(string[] entries)
    {
        var seen = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        foreach (string entry in entries)
        {
            int? number = NumberOf(entry);
            if (entry.Length == 0 || number < 1)
            {
                throw new GateException(
                    Ids.BadValue, $"TraceColumns holds {TraceRefusal.Quote(entry)}. Give names, or numbers from 1.");
            }

            // 2 and 02 are the same column.
            string canonical = number?.ToString(CultureInfo.InvariantCulture) ?? entry;
            if (!seen.Add(canonical))
            {
                throw new GateException(
                    Ids.BadValue,
                    $"TraceColumns holds {TraceRefusal.Quote(entry)} twice. Give each channel a column of its own.");
            }
        }
    }

    /// <summary>The column, counted from 0, that one entry of a setting gives by name or by number.</summary>
    private static int Find(TableColumns table, string setting, string entry)
    {
        string[] headers = table.Headers ?? [];
        int named = Array.FindIndex(headers, IsEntry);
        if (NumberOf(entry) is { } number)
        {
            if (named >= 0 && named != number - 1)
            {
                throw table.Refusal($"so {number} in {setting} could be a name or a place. Rename the columns.");
            }

            if (number < 1 || number > table.Count)
            {
                throw table.Refusal($"but {setting} asks for column {number}.");
            }

            return number - 1;
        }

        if (named < 0)
        {
            string? meant = Configuration.Names.Suggest(entry, headers);
            string suggestion = meant is null ? "" : $" Did you mean {TraceRefusal.Quote(meant)}?";
            throw table.Refusal(
                $"and none is {TraceRefusal.Quote(entry)}.{suggestion} Correct {setting}, or give numbers from 1.");
        }

        if (named != Array.FindLastIndex(headers, IsEntry))
        {
            throw TraceRefusal.Of(
                table.Name, $"has several columns named {TraceRefusal.Quote(entry)}. Give {setting} numbers from 1.");
        }

        return named;

        bool IsEntry(string header) => header.Equals(entry, StringComparison.OrdinalIgnoreCase);
    }

    /// <summary>A range stands for several columns, and how many is known only once a table is read.</summary>
    private void RequirePossibleCount(string[] listed)
    {
        bool mayHaveRanges = Array.Exists(listed, ColumnRanges.MayBeRange);
        bool mayFit = mayHaveRanges ? listed.Length <= ChannelCount : listed.Length == ChannelCount;
        if (!mayFit)
        {
            throw WrongCount(listed.Length);
        }
    }

    private GateException WrongCount(int listed) =>
        new(Ids.BadValue, $"TraceColumns lists {Figures.Count(listed, "column")}, but {ModelTakes}. Give one for each.");

    private PickedColumns PickListed(TableColumns table, string[] listed, int? run)
    {
        List<int> picked = [];
        foreach (string entry in listed)
        {
            if (ColumnRanges.Find(table.Name, entry, table.Count, table.Headers ?? []) is { } range)
            {
                picked.AddRange(range);
            }
            else
            {
                picked.Add(Find(table, "TraceColumns", entry));
            }
        }

        if (picked.Count != ChannelCount)
        {
            throw WrongCount(picked.Count);
        }

        if (picked.Distinct().Count() != picked.Count)
        {
            throw table.Refusal("and TraceColumns picks one of them twice. Give each channel its own.");
        }

        return new([.. picked], run, DroppedIndex: null);
    }

    /// <summary>Takes all columns but the run column. One column too many is dropped if it is first and names a time.</summary>
    private PickedColumns PickInFileOrder(TableColumns table, int? run)
    {
        int[] candidates = [.. Enumerable.Range(0, table.Count).Where(column => column != run)];
        bool firstMayBeIndex = false;
        bool firstIsSurelyIndex = false;
        if (table.Headers is not null && candidates.Length > 0 && !IsKnownName(table.Headers[candidates[0]]))
        {
            firstMayBeIndex = IndexName.IsPossible(table.Headers[candidates[0]]);
            firstIsSurelyIndex = IndexName.IsCertain(table.Headers[candidates[0]]);
        }

        if (candidates.Length == ChannelCount + 1 && firstMayBeIndex)
        {
            return new(candidates[1..], run, DroppedIndex: candidates[0]);
        }

        if (candidates.Length != ChannelCount)
        {
            string remedy = table.Count >= ChannelCount ? "Set TraceColumns to the column of each." : "Record a column for each.";
            throw table.Refusal($"but {ModelTakes}. {remedy}");
        }

        if (firstIsSurelyIndex)
        {
            throw table.Refusal($"of which the first looks like a time or an index, and {ModelTakes}. "
                + "Add the missing column, or set TraceColumns if the first is an input.");
        }

        return new(candidates, run, DroppedIndex: null);
    }

    /// <summary>The columns that a table offers.</summary>
    private sealed record TableColumns(string Name, int Count, string[]? Headers)
    {
        /// <summary>An error that lists the columns, and goes on with the given words.</summary>
        public GateException Refusal(string continuation)
        {
            string names = Headers is null ? "without names" : $"({TraceRefusal.List(Headers)})";
            return TraceRefusal.Of(Name, $"has {Figures.Count(Count, "column")} {names}, {continuation}");
        }
    }
}
