using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Running;

/// <summary>
/// A reference model or its external data, as the tool read it. It is a line of <see cref="JudgedSoFar"/>. A verdict rests on it,
/// but is not about it, so it is no <see cref="JudgedFile"/> and may not ship as one.
/// </summary>
/// <param name="path">The file.</param>
/// <param name="hash">The hash of its content at that time.</param>
/// <param name="entryKey">The key of the entry that was judged against it.</param>
internal sealed class ReferenceFile(string path, string hash, string entryKey)
{
    public const string Tag = "reference";

    public string Path => path;

    public string Hash => hash;

    public string EntryKey => entryKey;

    public static ReferenceFile Parse(string[] line) => new(path: line[1], hash: line[2], entryKey: line[3]);

    public string ToLine() => Wire.Line(Tag, path, hash, entryKey);
}
