using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;
using RnnSdp.Build.Shipping;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build;

/// <summary>
/// Deletes the outputs that hold another model than their source does, just before the step that makes them. MSBuild goes by
/// timestamps, and would keep them.
/// </summary>
public sealed class RemoveStaleOutputs : GateTask
{
    /// <summary>Assemblies and .resources files, which are made from <see cref="Embedded"/>.</summary>
    public ITaskItem[] Compiled { get; set; } = [];

    public ITaskItem[] Embedded { get; set; } = [];

    /// <summary>Files that are about to be copied into <see cref="Folder"/>.</summary>
    public ITaskItem[] Copies { get; set; } = [];

    public string Folder { get; set; } = "";

    /// <summary>Packages and single-file apps. They are made again whenever a model is judged at all.</summary>
    public ITaskItem[] Bundles { get; set; } = [];

    /// <summary>The answers so far.</summary>
    public ITaskItem[] Earlier { get; set; } = [];

    private protected override void Run()
    {
        var judged = new JudgedSoFar(Earlier).Hashes;
        var sources = Resources.Sources(Embedded).ToLookup(file => file.Name, file => file.Path);
        bool IsStale(Cargo cargo) => sources.Contains(cargo.Name)
            && (sources[cargo.Name].Any(judged.ContainsKey) || cargo.IsModel)
            && !sources[cargo.Name].Any(source => Wire.HashFile(source) == cargo.Hash);
        string Copy(ITaskItem item) => FilePaths.CopyOf(item, Folder);
        bool IsOutdated(ITaskItem item) => judged.TryGetValue(FilePaths.Of(item), out string? hash)
            && !judged.ContainsKey(Copy(item)) && Wire.HashFile(Copy(item)) != hash;
        string[] stale =
        [
            .. Compiled.Select(FilePaths.Of).Distinct().Where(path => Cargo.In(path).Any(IsStale)),
            .. Copies.Where(IsOutdated).Select(Copy),
            .. Bundles.Where(_ => judged.Count > 0).Select(FilePaths.Of),
        ];
        foreach (string path in stale.Where(File.Exists))
        {
            Log.LogMessage("Deleting {0}, which may hold an older model.", path);
            File.SetAttributes(path, File.GetAttributes(path) & ~FileAttributes.ReadOnly);
            File.Delete(path);
        }
    }
}
