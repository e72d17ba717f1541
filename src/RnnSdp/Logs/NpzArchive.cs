using System.IO.Compression;
using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>
/// Reads every array of a .npz file, which is a zip archive of .npy files, as runs. All headers are checked before the first
/// value is unpacked, so that a small file cannot claim more memory than the limits allow.
/// </summary>
internal static class NpzArchive
{
    /// <summary>Deflate cannot shrink data by more than this factor: at best, two bits stand for 258 bytes.</summary>
    private const int MaxCompressionRatio = 1032;

    private const string ArraySuffix = ".npy";

    public static TraceFile Read(string name, Stream stream, ColumnChoice choice, CancellationToken cancellation)
    {
        try
        {
            using var archive = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true);
            if (FindFault(archive) is { } fault)
            {
                throw TraceRefusal.Of(name, $"{fault}. {FileSignatures.Remedy}");
            }

            RequireWithinLimits(name, archive, stream.Length, choice, cancellation);
            List<TraceTable> tables = [];
            foreach (var entry in archive.Entries)
            {
                tables.AddRange(ReadArray(ArrayName(name, entry), entry, choice, cancellation));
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

    /// <summary>The name that the array was saved under.</summary>
    private static string Key(ZipArchiveEntry entry) => entry.FullName[..^ArraySuffix.Length];

    private static string ArrayName(string name, ZipArchiveEntry entry) =>
        $"{name}[{Figures.Printable(Figures.Shorten(Key(entry)))}]";

    /// <summary>Why the archive is not a plain set of arrays, as the predicate of a message. Null if it is one.</summary>
    private static string? FindFault(ZipArchive archive)
    {
        string[] names = [.. archive.Entries.Select(entry => entry.FullName)];
        if (names.Length == 0)
        {
            return "is an archive without arrays";
        }

        // Workbooks of Excel and of OpenDocument are zip archives too, and so are PyTorch's files.
        if (names.Contains("[Content_Types].xml") || names.Contains("mimetype"))
        {
            return "is a workbook, which is not read";
        }

        if (names.Any(entry => entry.EndsWith(".pkl", StringComparison.Ordinal)))
        {
            return "holds a pickle, which is not read";
        }

        if (Array.Find(names, entry => !entry.EndsWith(ArraySuffix, StringComparison.Ordinal)) is { } other)
        {
            return $"is a zip archive that holds {TraceRefusal.Quote(other)}, which is not a NumPy array";
        }

        if (archive.Entries.Any(entry => entry.IsEncrypted))
        {
            return "is an archive with a password";
        }

        return names.Distinct().Count() < names.Length ? "holds several arrays of the same name" : null;
    }

    /// <summary>Reads only the arrays' headers, and holds their sums to the limits for one file.</summary>
    private static void RequireWithinLimits(
        string name, ZipArchive archive, long fileBytes, ColumnChoice choice, CancellationToken cancellation)
    {
        long runs = 0;
        long rows = 0;
        double unpackedBytes = 0;
        foreach (var entry in archive.Entries)
        {
            cancellation.ThrowIfCancellationRequested();
            unpackedBytes += entry.Length;
            TraceLimits.Require(name, unpackedBytes, TraceLimits.Bytes, "bytes when unpacked");

            // Both lengths are only what the archive claims. The packed bytes cannot be more than the whole file has.
            long packedBytes = Math.Min(entry.CompressedLength, fileBytes);
            bool claimsImpossibleLength = entry.Length < 0 || entry.Length / MaxCompressionRatio > packedBytes;
            if (claimsImpossibleLength)
            {
                throw new InvalidDataException();
            }

            using var contents = entry.Open();
            var layout = new NpyArray(ArrayName(name, entry), contents, entry.Length, choice).Layout;
            runs += layout.Runs;
            rows += (long)layout.Runs * layout.Steps;
            TraceLimits.Require(name, runs, TraceLimits.Runs, "runs");
            TraceLimits.Require(name, rows, TraceLimits.Rows, "rows");
            TraceLimits.Require(name, rows * choice.ChannelCount, TraceLimits.Values, "values");
        }
    }

    private static TraceTable[] ReadArray(
        string arrayName, ZipArchiveEntry entry, ColumnChoice choice, CancellationToken cancellation)
    {
        using var contents = new ChecksumStream(entry.Open());
        var tables = new NpyArray(arrayName, contents, entry.Length, choice).ReadRuns(contents, cancellation);
        if (contents.Checksum != entry.Crc32)
        {
            throw TraceRefusal.Of(arrayName, "is damaged: its checksum is wrong. Save or copy the file again.");
        }

        return tables;
    }
}
