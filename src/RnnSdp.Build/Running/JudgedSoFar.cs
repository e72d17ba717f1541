using Microsoft.Build.Framework;
using Microsoft.Build.Utilities;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Running;

/// <summary>
/// The history of this run of MSBuild: what it has asked the tool, and which files were judged. The history passes from task to
/// task and from project to project as lines of text in the metadata of items. No verdict passes through a file, so none is left
/// from an earlier build.
/// </summary>
internal sealed class JudgedSoFar
{
    /// <summary>The first field of a line that names a project which asked for the gate itself.</summary>
    private const string DirectTag = "direct";

    /// <summary>The first field of a line with the key of something that is reported only once.</summary>
    private const string ReportedTag = "said";

    private const string MetadataName = "JudgedSoFar";

    private readonly List<string[]> lines = [];
    private readonly int inheritedLines;
    private readonly List<AskedRequest> requests = [];
    private readonly List<JudgedFile> files = [];
    private readonly List<ReferenceFile> references = [];
    private readonly List<EmbeddedSource> embeddedSources = [];
    private readonly HashSet<string> directProjects = [];
    private readonly HashSet<string> reported = [];

    /// <param name="items">The answers of earlier tasks.</param>
    public JudgedSoFar(IEnumerable<ITaskItem> items)
    {
        foreach (var item in items)
        {
            Add(Wire.FromBase64(item.GetMetadata(MetadataName)));
        }

        inheritedLines = lines.Count;
    }

    /// <summary>The hash that each file had when it was last judged.</summary>
    public Dictionary<string, string> Hashes { get; } = new(FilePaths.Comparer);

    /// <summary>Each judgement of a file, the oldest first.</summary>
    public IReadOnlyList<JudgedFile> Files => files;

    /// <summary>Each use of a file as a reference, the oldest first.</summary>
    public IReadOnlyList<ReferenceFile> References => references;

    public IReadOnlyList<EmbeddedSource> EmbeddedSources => embeddedSources;

    public List<AskedRequest> RequestsOf(string project) => requests.FindAll(request => request.Project == project);

    /// <summary>Adds any number of lines in the format of <see cref="Wire"/>.</summary>
    public void Add(string text)
    {
        if (text.Length == 0)
        {
            return;
        }

        foreach (string[] line in Wire.Parse(text))
        {
            AddLine(line);
        }
    }

    /// <summary>
    /// Notes that a project references the package itself. An outer build (<see cref="Planning.Options.IsOuter"/>) cannot tell
    /// that, and learns it here from the inner ones.
    /// </summary>
    public void MarkDirect(string project) => Add(Wire.Line(DirectTag, project));

    public bool IsDirect(string project) => directProjects.Contains(project);

    /// <summary>Notes that something is reported, and returns false if it was reported before.</summary>
    public bool TryMarkReported(string key)
    {
        if (reported.Contains(key))
        {
            return false;
        }

        Add(Wire.Line(ReportedTag, key));
        return true;
    }

    /// <summary>An item with the lines that this task has added.</summary>
    public TaskItem Additions()
    {
        // Only the metadata is read, so the item's name is arbitrary.
        var item = new TaskItem("history");
        item.SetMetadata(MetadataName, Wire.ToBase64(string.Concat(lines.Skip(inheritedLines).Select(Wire.Line))));
        return item;
    }

    private void AddLine(string[] line)
    {
        lines.Add(line);
        switch (line[0])
        {
            case AskedRequest.Tag:
                requests.Add(AskedRequest.Parse(line));
                break;
            case JudgedFile.Tag:
                var file = JudgedFile.Parse(line);
                files.Add(file);
                Hashes[file.Path] = file.Hash;
                break;
            case ReferenceFile.Tag:
                references.Add(ReferenceFile.Parse(line));
                break;
            case EmbeddedSource.Tag:
                embeddedSources.Add(EmbeddedSource.Parse(line));
                break;
            case DirectTag:
                directProjects.Add(line[1]);
                break;
            case ReportedTag:
                reported.Add(line[1]);
                break;
        }
    }
}
