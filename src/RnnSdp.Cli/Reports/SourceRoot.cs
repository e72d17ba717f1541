namespace RnnSdp.Cli.Reports;

/// <summary>The folder that a report's paths are relative to, so that they are the same on every machine.</summary>
internal sealed class SourceRoot(string folder)
{
    /// <summary>Absolute, and with a slash at its end.</summary>
    public string Uri
    {
        get
        {
            // For the root of a POSIX file system, trimming also takes the slashes of "file:///", so they are put back.
            string uri = Absolute(folder).TrimEnd('/');
            return uri == "file:" ? "file:///" : uri + "/";
        }
    }

    /// <summary>The Git checkout that holds the folder, from which code scanning counts paths; else the folder itself.</summary>
    public static SourceRoot Above(string folder)
    {
        for (string? above = folder; above is not null; above = Path.GetDirectoryName(above))
        {
            if (Path.Exists(Path.Combine(above, ".git")))
            {
                return new(above);
            }
        }

        return new(folder);
    }

    /// <summary>Whether a path lies below the root.</summary>
    public bool Holds(string path)
    {
        string relative = Relative(path);
        return !Path.IsPathRooted(relative) && Parts(relative)[0] != "..";
    }

    /// <summary>A reference relative to the root; for a file outside it, an absolute URI. Neither has dot segments.</summary>
    public string Address(string path) => Holds(path) ? Escape(Parts(Relative(path))) : Absolute(Path.GetFullPath(path));

    /// <summary>
    /// A path from the root, with slashes. It is the same for all spellings of one path, and differs between paths.
    /// </summary>
    public string Name(string path) => string.Join('/', Parts(Relative(path)));

    private static string[] Parts(string path) => path.Split(Path.DirectorySeparatorChar);

    private static string Escape(IEnumerable<string> parts) => string.Join('/', parts.Select(System.Uri.EscapeDataString));

    /// <summary>The URI of a network share, of a POSIX path, or of a path that starts with a drive.</summary>
    private static string Absolute(string path) => Parts(path) switch
    {
        ["", "", .. var share] when OperatingSystem.IsWindows() => "file://" + Escape(share),
        ["", .. var parts] => "file:///" + Escape(parts),
        var parts => $"file:///{parts[0]}/{Escape(parts[1..])}",
    };

    private string Relative(string path) => Path.GetRelativePath(folder, Path.GetFullPath(path));
}
