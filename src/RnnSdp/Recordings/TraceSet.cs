using System.Runtime.InteropServices;
using System.Security.Cryptography;
using RnnSdp.Core.Numerics;
using RnnSdp.Diagnostics;

namespace RnnSdp.Recordings;

/// <summary>All that <c>Traces</c> names.</summary>
/// <param name="Files">Each once, in the order of the patterns.</param>
/// <param name="Tables">Their tables.</param>
/// <param name="Notes">What was passed over in them.</param>
internal sealed record TraceSet(IReadOnlyList<string> Files, IReadOnlyList<TraceTable> Tables, IReadOnlyList<string> Notes)
{
    private const int MostNotes = 3;

    /// <summary>
    /// SHA-256 of the values and the runs' starts, so that it outlasts changes of name, encoding and line ends.
    /// </summary>
    public string Hash => field ??= Digest();

    /// <summary>For each input channel, the header of its column in the first file that has headers. Empty if none has.</summary>
    public IReadOnlyList<string> ColumnNames { get; init; } = [];

    /// <summary>For each input channel, the smallest and the largest of its values.</summary>
    public Interval[] ChannelRanges()
    {
        int channels = Tables[0].Values.Length / Tables[0].Rows;
        Interval[] ranges = [.. Tables[0].Values.Take(channels).Select(value => (Interval)value)];
        foreach (var table in Tables)
        {
            for (int entry = 0; entry < table.Values.Length; entry++)
            {
                ranges[entry % channels] = ranges[entry % channels].Hull(table.Values[entry]);
            }
        }

        return ranges;
    }

    /// <exception cref="GateException">A pattern matches nothing, or a file cannot be used.</exception>
    public static TraceSet Read(string[] patterns, TraceReader reader, CancellationToken cancellation)
    {
        string[] files = [.. patterns.SelectMany(Matches).DistinctBy(Path.GetFullPath)];
        var (tables, notes, values) = (new List<TraceTable>(), new List<string>(), 0L);
        var places = new Dictionary<string, (int Column, string File)>(StringComparer.OrdinalIgnoreCase);
        string[] columnNames = [];
        foreach (var file in files.Select(path => reader.Read(path, cancellation)))
        {
            RequireOneOrder(file, places);
            columnNames = columnNames is [] ? file.ColumnNames : columnNames;
            tables.AddRange(file.Tables);
            notes.AddRange(file.Notes);
            if ((values += file.Tables.Sum(table => (long)table.Values.Length)) > TraceLimits.Values)
            {
                throw new GateException(
                    Ids.BadTrace,
                    $"The traces together hold more than {TraceLimits.Values} values, which is the limit. "
                        + "Name the model in several items, each with a part of them.");
            }
        }

        return new(files, tables, Brief(notes)) { ColumnNames = columnNames };
    }

    private static void RequireOneOrder(TraceFile file, Dictionary<string, (int Column, string File)> places)
    {
        string name = file.Tables[0].Name;
        foreach (var (column, header) in file.Headers.Index().DistinctBy(entry => entry.Item, StringComparer.OrdinalIgnoreCase))
        {
            if (header != "" && !places.TryAdd(header, (column, name)) && places[header].Column != column)
            {
                throw TraceRefusal.Of(
                    name,
                    $"has {TraceRefusal.Quote(header)} in another column than {places[header].File}. "
                        + "Set TraceColumns to the name of each channel's column.");
            }
        }
    }

    /// <summary>A hundred files of one kind would give a hundred notes of one kind.</summary>
    private static List<string> Brief(List<string> notes) =>
        notes.Count <= MostNotes + 1
            ? notes
            : [.. notes[..MostNotes], $"The traces have {notes.Count - MostNotes} more such notes."];

    private static string[] Matches(string pattern)
    {
        if (pattern.Split('/').Any(part => part != "**" && part.Contains("**", StringComparison.Ordinal)))
        {
            throw new GateException(
                Ids.BadValue, $"'{pattern}' in Traces has ** within a name. For all folders below, write logs/**/*.csv.");
        }

        try
        {
            string remedy = Directory.Exists(pattern)
                ? $"It is a folder; write {pattern.TrimEnd('/')}/*.csv."
                : "Correct the path.";
            return Glob.Files(pattern) is [_, ..] files
                ? files
                : throw new GateException(Ids.FileMissing, $"No file matches '{pattern}' in Traces. {remedy}");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new GateException(
                Ids.FileMissing, $"The files of '{pattern}' in Traces cannot be listed: {e.Message} Narrow the pattern.");
        }
    }

    private string Digest()
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (var table in Tables)
        {
            hash.AppendData(MemoryMarshal.AsBytes<long>([table.Rows, table.Values.Length]));
            hash.AppendData(MemoryMarshal.AsBytes<double>(table.Values));
            if (table.RunStarts.Count > 0)
            {
                // The negative count keeps these numbers apart from the sizes of a next table.
                long[] starts = [-table.RunStarts.Count, .. table.RunStarts.Select(row => (long)row)];
                hash.AppendData(MemoryMarshal.AsBytes<long>(starts));
            }
        }

        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }
}
