using RnnSdp.Diagnostics;

namespace RnnSdp.Files;

/// <summary>Paths as they are shown, and the checks that come before a file is read or replaced.</summary>
internal static class Paths
{
    /// <summary>Relative to the current folder if it lies within it, and with forward slashes.</summary>
    public static string Show(string path)
    {
        string relative = Path.GetRelativePath(Environment.CurrentDirectory, path);
        bool liesOutside = relative.StartsWith("..", StringComparison.Ordinal);
        string shown = liesOutside ? path : relative;
        return shown.Replace(Path.DirectorySeparatorChar, '/');
    }

    /// <exception cref="GateException">There is no such file.</exception>
    public static void RequireFile(string path, string what, string remedy = "Correct the path.")
    {
        if (!File.Exists(path))
        {
            string cause = Directory.Exists(path) ? "is a folder, not a file" : "was not found";
            throw new GateException(Ids.FileMissing, $"The {what} '{path}' {cause}. {remedy}");
        }
    }

    /// <exception cref="GateException">Writing the outputs would destroy an input, or one another.</exception>
    public static void RequireDistinct(IEnumerable<string> inputs, params string?[] outputs)
    {
        // The file systems of Windows and macOS usually ignore case, so two spellings may be one file there.
        var comparer = OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase;
        var taken = inputs.Select(Resolve).ToHashSet(comparer);
        foreach (string? output in outputs)
        {
            if (output is not null && !taken.Add(Resolve(output)))
            {
                throw new GateException(
                    Ids.CannotWrite, $"{output} is not written, since this run reads or writes it already. Choose another name.");
            }
        }
    }

    /// <summary>The full path of a file, or of the file behind it if it is a symbolic link.</summary>
    private static string Resolve(string path)
    {
        var linkTarget = File.Exists(path) ? File.ResolveLinkTarget(path, returnFinalTarget: true) : null;
        return linkTarget?.FullName ?? Path.GetFullPath(path);
    }
}
