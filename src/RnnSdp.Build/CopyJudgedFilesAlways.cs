using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;

namespace RnnSdp.Build;

/// <summary>
/// Finds the items of judged files that are copied only if they seem newer. A project without the gate takes these items over
/// from its references, and would keep an older model.
/// </summary>
public sealed class CopyJudgedFilesAlways : GateTask
{
    private static readonly string[] CopyMetadata = ["CopyToOutputDirectory", "CopyToPublishDirectory"];

    public ITaskItem[] Items { get; set; } = [];

    /// <summary>The items that carry <see cref="Running.JudgedSoFar"/> from earlier tasks.</summary>
    public ITaskItem[] Earlier { get; set; } = [];

    /// <summary>All items of those files, with Always for each way in which they are copied.</summary>
    [Output]
    public ITaskItem[] Replacements { get; private set; } = [];

    private protected override void Run()
    {
        var judged = new Running.JudgedSoFar(Earlier).Hashes;
        Replacements = [.. Items.Where(item => judged.ContainsKey(FilePaths.Of(item)))];
        foreach (var item in Replacements)
        {
            foreach (string name in CopyMetadata)
            {
                if (item.GetMetadata(name).ToUpperInvariant() is "PRESERVENEWEST" or "IFDIFFERENT")
                {
                    item.SetMetadata(name, "Always");
                }
            }
        }
    }
}
