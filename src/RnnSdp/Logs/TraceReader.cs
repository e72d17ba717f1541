using System.Diagnostics;
using RnnSdp.Diagnostics;
using RnnSdp.Files;

namespace RnnSdp.Logs;

/// <summary>
/// The entry point for one file: reads recorded inputs from delimited text, .npy and .npz, whatever the file is called. A file
/// that could be read in two ways is refused, because a bound around misread inputs would say nothing about the real ones.
/// </summary>
/// <param name="channels">The names of the model's input channels.</param>
/// <param name="columns">The entries of <c>TraceColumns</c>, if it is set.</param>
/// <param name="runColumn">The value of <c>RunColumn</c>, if it is set.</param>
internal sealed class TraceReader(IReadOnlyList<string> channels, IReadOnlyList<string>? columns, string? runColumn = null)
{
    /// <summary>The first bytes, from which the format and the encoding are told.</summary>
    private const int StartBytes = 1 << 16;

    /// <exception cref="GateException">The file cannot be read, or could be read in more than one way.</exception>
    public TraceFile Read(string path, CancellationToken cancellation)
    {
        var choice = new ColumnChoice(channels, columns, runColumn);
        if (path.Length == 0 || path.Contains('\0'))
        {
            throw TraceRefusal.Of(TraceRefusal.Quote(path), "is not the path of a trace file. Correct Traces.");
        }

        string name = path;
        try
        {
            name = Paths.Show(path);
            using var stream = Open(path, name);
            TraceLimits.Require(name, stream.Length, TraceLimits.Bytes, "bytes");
            byte[] start = new byte[Math.Min(stream.Length, StartBytes)];
            stream.ReadExactly(start);
            stream.Position = 0;
            return FileSignatures.Identify(name, start) switch
            {
                TraceFormat.Npy => NpyArray.ReadFile(name, stream, choice, cancellation),
                TraceFormat.Npz => NpzArchive.Read(name, stream, choice, cancellation),
                TraceFormat.Text => new TextTable(new TextSource(name, stream, start), choice, cancellation).Read(),
                _ => throw new UnreachableException(),
            };
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            throw TraceRefusal.Of(
                name, $"cannot be read: {exception.Message} Check its permissions, and that nothing is writing it.");
        }
    }

    private static FileStream Open(string path, string name)
    {
        if (!File.Exists(path))
        {
            string fault = Directory.Exists(path) ? "is a folder, not a file" : "was not found";
            throw TraceRefusal.Of(name, $"{fault}. Correct Traces.");
        }

        // Pipes and devices have no length either, and to open one could wait for ever.
        var file = new FileInfo(path);
        var target = file.ResolveLinkTarget(returnFinalTarget: true) as FileInfo ?? file;
        if (target.Length == 0)
        {
            throw TraceRefusal.Of(name, "is empty, or is not a regular file. Save the recording again.");
        }

        // A spreadsheet that shows the file holds it open for writing.
        return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
    }
}
