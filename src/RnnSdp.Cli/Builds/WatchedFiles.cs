using System.Security.Cryptography;
using RnnSdp.Diagnostics;
using RnnSdp.Logs;
using RnnSdp.Questions;

namespace RnnSdp.Cli.Builds;

/// <summary>The files that an answer rests on, with their hashes.</summary>
internal sealed class WatchedFiles
{
    /// <summary>The hash of each file's content. It is empty for a file that is missing or cannot be read.</summary>
    private readonly Dictionary<string, string> files = [];

    /// <summary>The hash of the list of files that each pattern matches.</summary>
    private readonly Dictionary<string, string> globs = [];

    /// <summary>The watched files that could be read.</summary>
    public IEnumerable<string> Present => files.Where(file => file.Value != "").Select(file => file.Key);

    /// <summary>
    /// Notes a file's hash, unless it has one already. Call it before the file is read, so that the next build sees an edit that
    /// was made during the solve.
    /// </summary>
    public void Watch(string path) => files.TryAdd(path, Wire.HashFile(path));

    /// <summary>Watches each file that a pattern matches, and also their list, so that a new or deleted file is seen.</summary>
    public void WatchTraces(string pattern)
    {
        string rooted = Path.IsPathRooted(pattern) ? pattern : $"{Environment.CurrentDirectory.Replace('\\', '/')}/{pattern}";
        globs[rooted] = Wire.HashGlob(rooted);

        // An empty hash means that the files could not be listed, so listing them again here would throw.
        if (globs[rooted] == "")
        {
            return;
        }

        foreach (string file in Glob.Files(rooted))
        {
            Watch(Path.GetFullPath(file));
        }
    }

    /// <summary>Watches the files of a reference, and returns the lines that name them with their hashes.</summary>
    public string WatchReference(IReadOnlyList<string> paths)
    {
        foreach (string path in paths)
        {
            Watch(path);
        }

        return string.Concat(paths.Select(path => Wire.Line(Wire.Reference, path, files[path])));
    }

    /// <summary>The lines that name files as judged, with their hashes. Each file must be watched already.</summary>
    public string Judged(IEnumerable<string> paths) =>
        string.Concat(paths.Select(path => Wire.Line(Wire.Judged, path, files[path])));

    /// <summary>The lines that name the bytes that were judged. External data is known only after reading.</summary>
    /// <exception cref="GateException">The hashes are not those of what the reader saw.</exception>
    public string Judged(Question question)
    {
        var identity = question.Model.Identity;
        foreach (string file in identity.Files)
        {
            Watch(file);
        }

        // A model's hash is that of its one file or, with external data, that of its files' digests in a row.
        byte[] digests = [.. identity.Files.SelectMany(file => Convert.FromBase64String(files[file]))];
        byte[] hash = identity.Files.Count == 1 ? digests : SHA256.HashData(digests);
        if (Convert.ToHexStringLower(hash) != identity.Hash)
        {
            throw new GateException(
                Ids.NotAsJudged, $"{question.Name} changed while it was being judged. Build again once nothing writes it.");
        }

        return Judged(identity.Files);
    }

    /// <summary>Whether every file that a question rests on is watched, and no watched file has changed since.</summary>
    public bool AreUnchanged(Question question) =>
        files.All(file => Wire.HashFile(file.Key) == file.Value)
        && question.Files.Select(Path.GetFullPath).All(files.ContainsKey);

    /// <summary>The lines by which the task sees whether an answer still holds.</summary>
    public string Lines(string[] outputs) => string.Concat(
    [
        .. files.Select(file => Wire.Line(Wire.File, file.Key, file.Value)),
        .. globs.Select(glob => Wire.Line(Wire.Glob, glob.Key, glob.Value)),
        .. outputs.Select(path => Wire.Line(Wire.File, path, Wire.HashFile(path))),
    ]);
}
