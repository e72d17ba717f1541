using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Running;

/// <summary>A request that the tool has answered in this run of MSBuild. It is a line of <see cref="JudgedSoFar"/>.</summary>
/// <param name="project">The path of the project that asked.</param>
/// <param name="entryKey">The key of the entry that it asked about.</param>
/// <param name="outputName">The name that the entry's reports start with.</param>
/// <param name="place">Where the entry is declared, as text.</param>
/// <param name="kind">How the entry came to the gate, as <see cref="Wire.Model"/> has it.</param>
internal sealed class AskedRequest(string project, string entryKey, string outputName, string place, string kind)
{
    public const string Tag = "asked";

    public string Project => project;

    public string EntryKey => entryKey;

    public string OutputName => outputName;

    public string Place => place;

    /// <summary>Whether the request was to judge a model, and not only to give a notice its severity.</summary>
    public bool JudgesModel => kind is Wire.Named or Wire.Found;

    public static AskedRequest Parse(string[] line) =>
        new(project: line[1], entryKey: line[2], outputName: line[3], place: line[4], kind: line[5]);

    public string ToLine() => Wire.Line(Tag, project, entryKey, outputName, place, kind);
}
