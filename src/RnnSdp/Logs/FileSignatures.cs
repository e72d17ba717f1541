using System.Text;

namespace RnnSdp.Logs;

internal enum TraceFormat
{
    Text,
    Npy,
    Npz,
}

/// <summary>Tells a file's format from its first bytes. Formats that are not read are named, for a helpful message.</summary>
internal static class FileSignatures
{
    public const string Remedy = "Save the values as CSV, or with numpy.save.";
    public const string NpyMagic = "\u0093NUMPY";

    /// <summary>No signature is longer than this.</summary>
    private const int SignatureBytes = 64;

    /// <exception cref="Diagnostics.GateException">It is a known format that is not read.</exception>
    public static TraceFormat Identify(string name, byte[] bytes)
    {
        string start = Encoding.Latin1.GetString(bytes, 0, Math.Min(bytes.Length, SignatureBytes));
        if (Starts(NpyMagic))
        {
            return TraceFormat.Npy;
        }

        // A zip archive starts with its first entry or, if it is empty, with its end record.
        if (Starts("PK\u0003\u0004", "PK\u0005\u0006"))
        {
            return TraceFormat.Npz;
        }

        if (Starts("version https://git-lfs"))
        {
            throw TraceRefusal.Of(name, "is a Git LFS pointer, not the recording. Run 'git lfs pull'.");
        }

        string? otherFormat = start switch
        {
            ['\u0080', >= '\u0002' and <= '\u0005', ..] => "a Python pickle",
            _ when Starts("cnumpy.", "(lp0\n", "(dp0\n", "ccopy_reg\n") => "a Python pickle",
            _ when Starts("\u001F\u008B") => "compressed with gzip",
            _ when Starts("BZh91AY", "\u00FD7zXZ", "(\u00B5/\u00FD", "7z\u00BC\u00AF", "Rar!\u001A") => "a compressed archive",
            _ when Starts("MATLAB 5.0 MAT", "MATLAB 7.3 MAT") => "a MATLAB file",
            _ when Starts("\u0089HDF") => "an HDF5 file",
            _ when Starts("PAR1\u0015") => "a Parquet file",
            _ when Starts("ARROW1\0") => "an Arrow file",
            _ when Starts("\u00D0\u00CF\u0011\u00E0") => "an Excel workbook",
            _ when Starts("<?xml", "<!DOCTYPE", "<!doctype", "<html") => "XML or a web page",
            _ when Starts("{\"", "{\n", "{\r", "[[", "[{", "[\n", "[\r") => "JSON or a printed list",
            _ => null,
        };
        if (otherFormat is not null)
        {
            throw TraceRefusal.Of(name, $"is {otherFormat}, which is not read. {Remedy}");
        }

        return TraceFormat.Text;

        bool Starts(params string[] marks) => Array.Exists(marks, mark => start.StartsWith(mark, StringComparison.Ordinal));
    }
}
