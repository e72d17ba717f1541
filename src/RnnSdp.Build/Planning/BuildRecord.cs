using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Planning;

/// <summary>
/// What a build's targets declared, kept for <c>publish --no-build</c> and <c>pack --no-build</c>, in which they do not run.
/// It holds no verdict: its entries are judged again.
/// </summary>
internal sealed class BuildRecord(string[][] lines)
{
    private const string EntryTag = "entry";
    private const string TargetsTag = "targets";

    /// <summary>The recorded entries whose files still exist.</summary>
    public Entry[] Entries { get; } =
    [
        .. lines.Where(line => line[0] == EntryTag)
            .Select(line => Entry.Parse([.. line.Skip(1)]))
            .Where(entry => File.Exists(entry.Path)),
    ];

    /// <summary>The lines of <see cref="Running.JudgedSoFar"/> about what the compiler embedded.</summary>
    public string Embedded => string.Concat(lines.Where(line => line[0] is not (EntryTag or TargetsTag)).Select(Wire.Line));

    /// <summary>The record at a path. Null if there is none, it is damaged, or the project's targets have changed.</summary>
    public static BuildRecord? Read(string path, string targetsHash) =>
        Wire.ReadSealed(path) is { } lines && lines[0].SequenceEqual([TargetsTag, targetsHash]) ? new(lines) : null;

    public static void Write(string path, string targetsHash, IEnumerable<Entry> entries, string embedded)
    {
        string entryLines = string.Concat(entries.Select(entry => Wire.Line([EntryTag, .. entry.Fields])));
        string text = Wire.Seal(Wire.Line(TargetsTag, targetsHash) + entryLines + embedded);
        if (File.Exists(path) && File.ReadAllText(path, Wire.Utf8) == text)
        {
            return;
        }

        // The seal shows a file that is half written, and then it is not believed.
        Directory.CreateDirectory(Path.GetDirectoryName(path));

        // Builds with the same intermediate folder share this path. Both may write at once, and the seal then rejects a mixed
        // result.
        using var file = new FileStream(path, FileMode.Create, FileAccess.Write, FileShare.ReadWrite);
        byte[] bytes = Wire.Utf8.GetBytes(text);
        file.Write(bytes, 0, bytes.Length);
    }
}
