using System.Globalization;
using Google.Protobuf;

namespace RnnSdp.Onnx.Files;

/// <summary>Weights in files beside the model, read from the model's folder and nowhere else.</summary>
internal static class ExternalData
{
    /// <summary>Gives each external tensor its bytes, and returns the files in the order of their first use.</summary>
    public static List<(string Path, byte[] Bytes)> CopyIn(ModelProto model, string folder, long modelBytes)
    {
        var files = new OrderedDictionary<string, byte[]>();
        long read = modelBytes, claimed = modelBytes;
        foreach (var tensor in Graphs.Tensors(model).Where(t => t.DataLocation == TensorProto.Types.DataLocation.External))
        {
            string location = Entry(tensor, "location") ?? "";
            string path = Resolve(folder, location), what = $"The external data file {Refusal.Quote(location)}";
            if (!files.TryGetValue(path, out byte[]? bytes))
            {
                files[path] = bytes = ModelFile.ReadFile(path, what, Limits.FileBytes - read);
                read += bytes.Length;
            }

            long offset = Number(tensor, "offset") ?? 0;
            long length = Number(tensor, "length") ?? TensorDecoder.RawLength(tensor);
            if (offset > bytes.Length || length > bytes.Length - offset)
            {
                throw Refusal.Unreadable(
                    $"{what} is truncated: it ends before {Refusal.Quote(tensor.Name)} does. Copy it again.");
            }

            // Many tensors may claim the same bytes.
            claimed += claimed + length <= Limits.FileBytes ? length : throw ModelFile.TooLarge();
            tensor.RawData = UnsafeByteOperations.UnsafeWrap(bytes.AsMemory((int)offset, (int)length));
            tensor.DataLocation = TensorProto.Types.DataLocation.Default;
            tensor.ExternalData.Clear();
        }

        return [.. files.Select(file => (file.Key, file.Value))];
    }

    private static string? Entry(TensorProto tensor, string key) => tensor.ExternalData.LastOrDefault(e => e.Key == key)?.Value;

    private static long? Number(TensorProto tensor, string key) =>
        Entry(tensor, key) is not { } text ? null
        : long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out long number) ? number
        : throw Refusal.Malformed($"The external {key} of {Refusal.Quote(tensor.Name)} is not a count.");

    private static string Resolve(string folder, string location)
    {
        string[] parts = [.. location.Split('/', '\\').Where(part => part is not ("" or "."))];
        if (parts.Length == 0 || location.Any(char.IsControl) || location.Length > 1024)
        {
            throw Refusal.Malformed($"The external data location {Refusal.Quote(location)} is not a file name.");
        }

        bool isInside =
            location[0] is not ('/' or '\\') && !parts.Contains("..") && !location.Contains(':', StringComparison.Ordinal);
        string path = folder;
        foreach (string part in parts)
        {
            path = Path.Combine(path, part);
            isInside = isInside && !IsLink(path);
        }

        return isInside ? path : throw Refusal.Unreadable(
            $"The external data {Refusal.Quote(location)} lies outside the model's folder, or behind a link that may lead "
            + "outside. Save the model again with its data in a plain file beside it.");
    }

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
