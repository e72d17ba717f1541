using System.IO.Compression;
using RnnSdp.Diagnostics;

namespace RnnSdp.Recordings;

/// <summary>Reads every array of a .npz file as runs. All headers are checked before the first value is unpacked.</summary>
internal static class NpzArchive
{
    /// <summary>Deflate cannot shrink data by more than this factor.</summary>
    private const int BestRatio = 1032;

    public static TraceFile Read(string name, Stream stream, ColumnChoice choice, CancellationToken cancellation)
    {
        try
        {
            using var archive = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true);
            RequireOnlyArrays(name, archive);
            long runs = 0, rows = 0;
            double bytes = 0;
            foreach (var entry in archive.Entries)
            {
                cancellation.ThrowIfCancellationRequested();
                TraceLimits.Require(name, bytes += entry.Length, TraceLimits.Bytes, "bytes when unpacked");
                if (entry.Length < 0 || entry.Length / BestRatio > Math.Min(entry.CompressedLength, stream.Length))
                {
                    throw new InvalidDataException();
                }

                using var packed = entry.Open();
                var layout = new NpyArray(NameOf(name, entry), packed, entry.Length, choice).Layout;
                TraceLimits.Require(name, runs += layout.Runs, TraceLimits.Runs, "runs");
                TraceLimits.Require(name, rows += (long)layout.Runs * layout.Steps, TraceLimits.Rows, "rows");
                TraceLimits.Require(name, rows * choice.Channels, TraceLimits.Values, "values");
            }

            List<TraceTable> tables = [];
            foreach (var entry in archive.Entries)
            {
                using var packed = new ChecksumStream(entry.Open());
                tables.AddRange(new NpyArray(NameOf(name, entry), packed, entry.Length, choice).ReadRuns(packed, cancellation));
                if (packed.Crc32 != entry.Crc32)
                {
                    throw TraceRefusal.Of(NameOf(name, entry), "is damaged: its checksum is wrong. Save or copy the file again.");
                }
            }

            string[] keys = [.. archive.Entries.Select(Key)];
            string note = $"{name}: read all {keys.Length} arrays as runs ({TraceRefusal.List(keys)}).";
            return new(tables, keys.Length == 1 ? [] : [note]);
        }
        catch (Exception exception) when (exception is InvalidDataException or EndOfStreamException or NotSupportedException
            or ArgumentException or OverflowException)
        {
            throw TraceRefusal.Of(name, "is a zip archive that is damaged, cut short or packed in an unusual way. "
                + "Save it again with numpy.savez or numpy.savez_compressed.");
        }
    }

    private static string Key(ZipArchiveEntry entry) => entry.FullName[..^".npy".Length];

    private static string NameOf(string name, ZipArchiveEntry entry) =>
        $"{name}[{Figures.Printable(Figures.Shorten(Key(entry)))}]";

    private static void RequireOnlyArrays(string name, ZipArchive archive)
    {
        string[] names = [.. archive.Entries.Select(entry => entry.FullName)];
        string? other = Array.Find(names, entry => !entry.EndsWith(".npy", StringComparison.Ordinal));
        string? fault = names switch
        {
            [] => "is an archive without arrays",
            _ when names.Contains("[Content_Types].xml") || names.Contains("mimetype") => "is a workbook, which is not read",
            _ when names.Any(entry => entry.EndsWith(".pkl", StringComparison.Ordinal)) => "holds a pickle, which is not read",
            _ when other is not null => $"is a zip archive that holds {TraceRefusal.Quote(other)}, which is not a NumPy array",
            _ when archive.Entries.Any(entry => entry.IsEncrypted) => "is an archive with a password",
            _ when names.Distinct().Count() < names.Length => "holds several arrays of the same name",
            _ => null,
        };
        if (fault is not null)
        {
            throw TraceRefusal.Of(name, $"{fault}. {Signatures.Remedy}");
        }
    }
}
