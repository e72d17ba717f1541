using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Running;

/// <summary>A model or its external data, as the tool read it. It is a line of <see cref="JudgedSoFar"/>.</summary>
/// <param name="path">The file.</param>
/// <param name="hash">The hash of its content at that time.</param>
/// <param name="model">The path of the model that it belongs to, which for a model is its own.</param>
/// <param name="entryKey">The key of the entry that it was judged for.</param>
internal sealed class JudgedFile(string path, string hash, string model, string entryKey)
{
    public const string Tag = "judged";

    public string Path => path;

    public string Hash => hash;

    public string Model => model;

    public string EntryKey => entryKey;

    public static JudgedFile Parse(string[] line) => new(path: line[1], hash: line[2], model: line[3], entryKey: line[4]);

    public string ToLine() => Wire.Line(Tag, path, hash, model, entryKey);
}
