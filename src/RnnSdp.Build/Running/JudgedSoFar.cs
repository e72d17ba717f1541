using Microsoft.Build.Framework;
using Microsoft.Build.Utilities;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Running;

/// <summary>
/// What this run of MSBuild has judged so far. It passes from task to task and from project to project as metadata of items,
/// and never through a file, so nothing in it is left from an earlier build.
/// </summary>
internal sealed class JudgedSoFar
{
    public const string Asked = "asked"; // project, key of the entry, name of its files, place, kind
    public const string Judged = "judged"; // path, hash, path of the model that it belongs to, key of the entry
    public const string Embeds = "embeds"; // assembly, name of a resource, path of its source
    public const string Direct = "direct"; // project that asked for the gate itself, which an outer build cannot tell
    public const string Said = "said"; // key of something that is said only once

    private const string Metadata = "JudgedSoFar";

    private readonly List<string[]> lines = [];
    private readonly int inherited;

    public JudgedSoFar(IEnumerable<ITaskItem> items)
    {
        foreach (var item in items)
        {
            Add(Wire.FromBase64(item.GetMetadata(Metadata)));
        }

        inherited = lines.Count;
    }

    /// <summary>The hash that each file had when it was last judged.</summary>
    public Dictionary<string, string> Hashes { get; } = new(FilePaths.Comparer);

    public IEnumerable<string[]> this[string kind] => lines.Where(line => line[0] == kind);

    public void Add(string text)
    {
        foreach (string[] line in text.Length == 0 ? [] : Wire.Parse(text))
        {
            lines.Add(line);
            if (line[0] == Judged)
            {
                Hashes[line[1]] = line[2];
            }
        }
    }

    public bool IsDirect(string project) => this[Direct].Any(line => line[1] == project);

    /// <summary>True the first time that it is asked about a key.</summary>
    public bool IsNew(string key)
    {
        bool isNew = !this[Said].Any(line => line[1] == key);
        Add(isNew ? Wire.Line(Said, key) : "");
        return isNew;
    }

    /// <summary>The lines that this task has added.</summary>
    public TaskItem Additions()
    {
        var item = new TaskItem("ledger");
        item.SetMetadata(Metadata, Wire.ToBase64(string.Concat(lines.Skip(inherited).Select(Wire.Line))));
        return item;
    }
}
