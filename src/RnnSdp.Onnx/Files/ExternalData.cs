using System.Globalization;
using Google.Protobuf;

namespace RnnSdp.Onnx.Files;

/// <summary>Weights in files beside the model, read from the model's folder and nowhere else.</summary>
internal static class ExternalData
{
    /// <summary>A location is a relative path, and no exporter writes one nearly this long.</summary>
    private const int LongestLocation = 1024;

    /// <summary>
    /// Gives each external tensor its bytes, and returns the files in the order of their first use. <paramref name="modelBytes"/>
    /// is the size of the model's own file, which counts toward the same limit.
    /// </summary>
    public static List<(string Path, byte[] Bytes)> CopyIn(ModelProto model, string folder, long modelBytes)
    {
        var files = new OrderedDictionary<string, byte[]>();
        long bytesRead = modelBytes;

        // Many tensors may claim the same bytes of a file, so their claims are limited apart from the sizes of the files.
        long bytesClaimed = modelBytes;
        foreach (var tensor in Graphs.Tensors(model).Where(IsExternal))
        {
            string location = Entry(tensor, "location") ?? "";
            string path = ResolveWithin(folder, location);
            string what = $"The external data file {Refusal.Quote(location)}";
            if (!files.TryGetValue(path, out byte[]? bytes))
            {
                bytes = ModelFile.ReadFile(path, what, Limits.FileBytes - bytesRead);
                files[path] = bytes;
                bytesRead += bytes.Length;
            }

            long offset = NumericEntry(tensor, "offset") ?? 0;
            long length = NumericEntry(tensor, "length") ?? TensorDecoder.RawLength(tensor);
            if (offset > bytes.Length || length > bytes.Length - offset)
            {
                throw Refusal.Unreadable(
                    $"{what} is truncated: it ends before {Refusal.Quote(tensor.Name)} does. Copy it again.");
            }

            bytesClaimed += length;
            if (bytesClaimed > Limits.FileBytes)
            {
                throw ModelFile.TooLarge();
            }

            tensor.RawData = UnsafeByteOperations.UnsafeWrap(bytes.AsMemory((int)offset, (int)length));
            tensor.DataLocation = TensorProto.Types.DataLocation.Default;
            tensor.ExternalData.Clear();
        }

        return [.. files.Select(file => (file.Key, file.Value))];
    }

    private static bool IsExternal(TensorProto tensor) => tensor.DataLocation == TensorProto.Types.DataLocation.External;

    private static string? Entry(TensorProto tensor, string key) =>
        tensor.ExternalData.LastOrDefault(entry => entry.Key == key)?.Value;

    private static long? NumericEntry(TensorProto tensor, string key)
    {
        if (Entry(tensor, key) is not { } text)
        {
            return null;
        }

        if (!long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out long number))
        {
            throw Refusal.Malformed($"The external {key} of {Refusal.Quote(tensor.Name)} is not a count.");
        }

        return number;
    }

    /// <summary>The full path of a location. It comes from the file, so any way out of the folder is refused.</summary>
    private static string ResolveWithin(string folder, string location)
    {
        string[] parts = [.. location.Split('/', '\\').Where(part => part is not ("" or "."))];
        if (parts.Length == 0 || location.Any(char.IsControl) || location.Length > LongestLocation)
        {
            throw Refusal.Malformed($"The external data location {Refusal.Quote(location)} is not a file name.");
        }

        bool isAbsolute = location[0] is '/' or '\\';
        bool namesDriveOrScheme = location.Contains(':', StringComparison.Ordinal);
        if (isAbsolute || namesDriveOrScheme || parts.Contains(".."))
        {
            throw OutsideFolder(location);
        }

        string path = folder;
        foreach (string part in parts)
        {
            path = Path.Combine(path, part);
            if (IsLink(path))
            {
                throw OutsideFolder(location);
            }
        }

        return path;
    }

    private static ModelException OutsideFolder(string location) => Refusal.Unreadable(
        $"The external data {Refusal.Quote(location)} lies outside the model's folder, or behind a link that may lead "
        + "outside. Save the model again with its data in a plain file beside it.");

    private static bool IsLink(string path)
    {
        try
        {
            return new FileInfo(path).LinkTarget is not null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // What cannot be examined cannot be opened either, and the attempt gives the better message.
            return false;
        }
    }
}
