using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Planning;

/// <summary>
/// What a build's targets declared, kept for <c>publish --no-build</c> and <c>pack --no-build</c>, in which they do not run.
/// It holds no verdict: its entries are judged again.
/// </summary>
internal sealed class BuildRecord(string[][] lines)
{
    private const string Model = "entry", Targets = "targets";

    public Entry[] Entries { get; } =
        [.. lines.Where(line => line[0] == Model).Select(line => Entry.Parse([.. line.Skip(1)])).Where(e => File.Exists(e.Path))];

    /// <summary>The ledger's lines about what the compiler embedded.</summary>
    public string Embedded => string.Concat(lines.Where(line => line[0] is not (Model or Targets)).Select(Wire.Line));

    /// <summary>Null if there is none, it is damaged, or the project's targets have changed since.</summary>
    public static BuildRecord? Read(string path, string targetsHash) =>
        Wire.ReadSealed(path) is { } lines && lines[0].SequenceEqual([Targets, targetsHash]) ? new(lines) : null;

    public static void Write(string path, string targetsHash, IEnumerable<Entry> late, string embedded)
    {
        string text = Wire.Seal(
            Wire.Line(Targets, targetsHash) + string.Concat(late.Select(e => Wire.Line([Model, .. e.Fields]))) + embedded);
        if (File.Exists(path) && File.ReadAllText(path, Wire.Utf8) == text)
        {
            return;
        }

        // The seal shows a file that is half written, and then it is not believed.
        Directory.CreateDirectory(Path.GetDirectoryName(path));
        using var file = new FileStream(path, FileMode.Create, FileAccess.Write, FileShare.ReadWrite);
        byte[] bytes = Wire.Utf8.GetBytes(text);
        file.Write(bytes, 0, bytes.Length);
    }
}
