using RnnSdp.Diagnostics;

namespace RnnSdp.Files;

/// <summary>Writes a file whole or not at all, whatever else is writing it and whenever the process is killed.</summary>
internal static class AtomicFile
{
    /// <summary>A file that already has the content is left alone, so that nothing downstream sees a change.</summary>
    /// <exception cref="GateException">The file cannot be written.</exception>
    public static void Write(string path, ReadOnlySpan<byte> content)
    {
        try
        {
            var file = new FileInfo(path);
            if (file.DirectoryName is "/dev" or "/dev/fd")
            {
                // A device, such as /dev/stdout, must not be replaced.
                using var device = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
                device.Write(content);
            }
            else if (!AlreadyHolds(file, content))
            {
                // A symbolic link stays, and the file behind it is replaced.
                var target = file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true)!;
                Replace(target.FullName, content);
            }
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new GateException(
                Ids.CannotWrite, $"{path} cannot be written: {e.Message.TrimEnd('.')}. Choose another place, or make room.");
        }
    }

    private static bool AlreadyHolds(FileInfo file, ReadOnlySpan<byte> content) =>
        file.Exists && file.Length == content.Length && content.SequenceEqual(File.ReadAllBytes(file.FullName));

    /// <summary>Writes a temporary file in the same folder and renames it, since a rename within a folder is atomic.</summary>
    private static void Replace(string path, ReadOnlySpan<byte> content)
    {
        string folder = Path.GetDirectoryName(path) ?? throw new IOException("It is a folder.");
        Directory.CreateDirectory(folder);
        string draft = Path.Combine(folder, $".{Random.Shared.NextInt64():x}.tmp");
        try
        {
            File.WriteAllBytes(draft, content);
            File.Move(draft, path, overwrite: true);
        }
        finally
        {
            // After a successful move the file is gone, and deleting it does nothing.
            File.Delete(draft);
        }
    }
}
