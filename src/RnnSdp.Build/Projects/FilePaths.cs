using System.Runtime.InteropServices;
using Microsoft.Build.Framework;

namespace RnnSdp.Build.Projects;

/// <summary>Paths as the file system compares them and as messages show them.</summary>
internal static class FilePaths
{
    private static readonly bool IgnoresCase = !RuntimeInformation.IsOSPlatform(OSPlatform.Linux);

    public static StringComparer Comparer { get; } = IgnoresCase ? StringComparer.OrdinalIgnoreCase : StringComparer.Ordinal;

    /// <summary>The full path of an item's file; empty for an item whose name is no path.</summary>
    public static string Of(ITaskItem item)
    {
        try
        {
            return item.GetMetadata("FullPath");
        }
        catch (Exception e) when (e is InvalidOperationException or ArgumentException)
        {
            return "";
        }
    }

    /// <summary>Where a build or a publish copies the item's file to, by the metadata that its kind has for that.</summary>
    public static string CopyOf(ITaskItem item, string folder)
    {
        string? Given(string name) => item.GetMetadata(name) is { Length: > 0 } path ? path : null;
        return Resolve(
            folder,
            Given("RelativePath") ?? Given("TargetPath") ?? Given("DestinationSubDirectory") + Path.GetFileName(Of(item)));
    }

    public static string Slashes(string path) => path.Replace('\\', '/');

    public static string Resolve(string folder, string path) => Path.GetFullPath(Path.Combine(folder, Slashes(path)));

    /// <summary>Like <see cref="Resolve"/>, but null for a text that is no path.</summary>
    public static string? TryResolve(string folder, string path)
    {
        try
        {
            return Resolve(folder, path);
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException or PathTooLongException)
        {
            return null;
        }
    }

    public static bool HasExtension(string name, string extension) =>
        name.EndsWith(extension, StringComparison.OrdinalIgnoreCase);

    public static bool IsBelow(string path, string folder) => Slashes(path).StartsWith(
        Slashes(folder).TrimEnd('/') + "/", IgnoresCase ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal);

    /// <summary>Relative to the folder if it lies within it.</summary>
    public static string Show(string path, string folder) =>
        Slashes(IsBelow(path, folder) ? path.Substring(Slashes(folder).TrimEnd('/').Length + 1) : path);
}
