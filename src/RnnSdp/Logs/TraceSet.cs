using System.Runtime.InteropServices;
using System.Security.Cryptography;
using RnnSdp.Core.Numerics;
using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>The tables of all files that the setting <c>Traces</c> names.</summary>
/// <param name="Files">The files, each once, in the order of the patterns.</param>
/// <param name="Tables">Their tables.</param>
/// <param name="Notes">Sentences on what was passed over in them.</param>
internal sealed record TraceSet(IReadOnlyList<string> Files, IReadOnlyList<TraceTable> Tables, IReadOnlyList<string> Notes)
{
    /// <summary>A hundred files of one kind would give a hundred notes of one kind, so only the first few are shown.</summary>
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
        List<TraceTable> tables = [];
        List<string> notes = [];
        long values = 0;
        string[] columnNames = [];
        var firstPlaces = new Dictionary<string, HeaderPlace>(StringComparer.OrdinalIgnoreCase);
        foreach (string path in files)
        {
            var file = reader.Read(path, cancellation);
            RequireSameColumnOrder(file, firstPlaces);
            if (columnNames.Length == 0)
            {
                columnNames = file.ColumnNames;
            }

            tables.AddRange(file.Tables);
            notes.AddRange(file.Notes);
            values += file.Tables.Sum(table => (long)table.Values.Length);
            if (values > TraceLimits.Values)
            {
                throw new GateException(
                    Ids.BadTrace,
                    $"The traces together hold more than {TraceLimits.Values} values, which is the limit. "
                        + "Name the model in several items, each with a part of them.");
            }
        }

        return new(files, tables, Shorten(notes)) { ColumnNames = columnNames };
    }

    /// <summary>Refuses a file that has a header in another column than an earlier file, and adds its new headers.</summary>
    private static void RequireSameColumnOrder(TraceFile file, Dictionary<string, HeaderPlace> firstPlaces)
    {
        string name = file.Tables[0].Name;
        var seenInFile = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        for (int column = 0; column < file.Headers.Length; column++)
        {
            string header = file.Headers[column];
            bool isRepeated = !seenInFile.Add(header);
            if (header == "" || isRepeated)
            {
                continue;
            }

            if (!firstPlaces.TryGetValue(header, out var first))
            {
                firstPlaces.Add(header, new(column, name));
            }
            else if (first.Column != column)
            {
                throw TraceRefusal.Of(
                    name,
                    $"has {TraceRefusal.Quote(header)} in another column than {first.File}. "
                        + "Set TraceColumns to the name of each channel's column.");
            }
        }
    }

    private static List<string> Shorten(List<string> notes)
    {
        // A single further note takes no more room than the sentence that would count it.
        if (notes.Count <= MostNotes + 1)
        {
            return notes;
        }

        return [.. notes[..MostNotes], $"The traces have {notes.Count - MostNotes} more such notes."];
    }

    /// <summary>The files that match a pattern, of which there is at least one.</summary>
    private static string[] Matches(string pattern)
    {
        if (pattern.Split('/').Any(part => part != "**" && part.Contains("**", StringComparison.Ordinal)))
        {
            throw new GateException(
                Ids.BadValue, $"'{pattern}' in Traces has ** within a name. For all folders below, write logs/**/*.csv.");
        }

        string[] files;
        try
        {
            files = Glob.Files(pattern);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new GateException(
                Ids.FileMissing, $"The files of '{pattern}' in Traces cannot be listed: {e.Message} Narrow the pattern.");
        }

        if (files.Length == 0)
        {
            string remedy = Directory.Exists(pattern)
                ? $"It is a folder; write {pattern.TrimEnd('/')}/*.csv."
                : "Correct the path.";
            throw new GateException(Ids.FileMissing, $"No file matches '{pattern}' in Traces. {remedy}");
        }

        return files;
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

    /// <summary>Where a header was first seen.</summary>
    private sealed record HeaderPlace(int Column, string File);
}
