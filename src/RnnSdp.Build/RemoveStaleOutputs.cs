using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;
using RnnSdp.Build.Shipping;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;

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

    /// <summary>The items that carry <see cref="JudgedSoFar"/> from earlier tasks.</summary>
    public ITaskItem[] Earlier { get; set; } = [];

    private protected override void Run()
    {
        var history = new JudgedSoFar(Earlier);
        if (FindEndangeredReference(history) is { } reference)
        {
            new Location("RnnSdp").Error(
                Log,
                Ids.CannotWrite,
                $"{reference} is a Reference, and this build would copy another file over it. "
                    + "Keep the reference outside the output and publish folders.");
            return;
        }

        var judged = history.Hashes;
        var sources = Resources.Sources(Embedded).ToLookup(file => file.Name, file => file.Path);
        List<string> stale = [];
        foreach (string path in Compiled.Select(FilePaths.Of).Distinct())
        {
            if (Containers.FilesIn(path).Any(resource => IsStaleResource(resource, [.. sources[resource.Name]], judged)))
            {
                stale.Add(path);
            }
        }

        foreach (var item in Copies)
        {
            if (FindStaleCopy(item, judged) is { } copy)
            {
                stale.Add(copy);
            }
        }

        if (judged.Count > 0)
        {
            stale.AddRange(Bundles.Select(FilePaths.Of));
        }

        foreach (string path in stale.Where(File.Exists))
        {
            Log.LogMessage("Deleting {0}, which may hold an older model.", path);
            File.SetAttributes(path, File.GetAttributes(path) & ~FileAttributes.ReadOnly);
            File.Delete(path);
        }
    }

    /// <summary>Whether a resource is a model or a judged file, and has the content of none of its sources.</summary>
    private static bool IsStaleResource(ContainedFile resource, string[] sources, Dictionary<string, string> judged)
    {
        bool concernsGate = sources.Length > 0 && (sources.Any(judged.ContainsKey) || resource.IsModel);
        return concernsGate && !sources.Any(source => Wire.HashFile(source) == resource.Hash);
    }

    /// <summary>
    /// A reference that one of the copies would replace, or null. Each build would otherwise be compared only with the last.
    /// </summary>
    private string? FindEndangeredReference(JudgedSoFar history)
    {
        foreach (var reference in history.References)
        {
            var rivals = Copies.Where(item => FilePaths.Comparer.Equals(FilePaths.CopyOf(item, Folder), reference.Path));
            if (rivals.Any(item => Wire.HashFile(FilePaths.Of(item)) != reference.Hash))
            {
                return reference.Path;
            }
        }

        return null;
    }

    /// <summary>The path of a judged file's copy, if that has other content and was not judged itself. Otherwise null.</summary>
    private string? FindStaleCopy(ITaskItem item, Dictionary<string, string> judged)
    {
        if (!judged.TryGetValue(FilePaths.Of(item), out string? hash))
        {
            return null;
        }

        string copy = FilePaths.CopyOf(item, Folder);
        return judged.ContainsKey(copy) || Wire.HashFile(copy) == hash ? null : copy;
    }
}
