using System.Security.Cryptography;
using Google.Protobuf;

namespace RnnSdp.Onnx.Files;

/// <summary>
/// A parsed model with its external data copied in. Each file is read once, so the hash, the reader and ONNX Runtime all see
/// the same bytes.
/// </summary>
internal sealed record ModelFile(ModelProto Proto, ModelIdentity Identity)
{
    /// <summary>
    /// The most characters that are quoted of an I/O error's message. It holds the whole path, so it may be longer than a name.
    /// </summary>
    private const int LongestSystemMessage = 300;

    /// <summary>The stored default of each input that has one, as it was before any setting changed the graph.</summary>
    public IReadOnlyDictionary<string, TensorProto> Defaults { get; } = Proto.Graph.Initializer
        .IntersectBy(Proto.Graph.Input.Select(input => input.Name), tensor => tensor.Name)
        .ToDictionary(tensor => tensor.Name);

    /// <summary>
    /// Whether the exporter has noted that some nodes come from one of PyTorch's recurrent modules. If such a file is read as a
    /// network without state, the export is taken to have folded the state into constants.
    /// </summary>
    public bool NamesRecurrentModule { get; init; }

    public static ModelFile Load(string path)
    {
        byte[] bytes = ReadModel(path);
        return Parse(path, bytes, Scan(bytes));
    }

    /// <summary>The model's hash and files. It is parsed only if it must be, to find its external data.</summary>
    public static ModelIdentity Identify(string path)
    {
        byte[] bytes = ReadModel(path);
        var scan = Scan(bytes);
        if (scan.HasExternalData)
        {
            return Parse(path, bytes, scan).Identity;
        }

        return IdentityOf([(Path.GetFullPath(path), bytes)]);
    }

    /// <summary>The graph alone; weights in other files stay there.</summary>
    public static ModelProto LoadOutline(string path)
    {
        byte[] bytes = ReadModel(path);

        // The scan enforces the limits before the parser allocates anything.
        Scan(bytes);
        return ParseProto(bytes);
    }

    /// <summary>
    /// Reads a whole file of at most <paramref name="room"/> bytes. <paramref name="what"/> begins each message.
    /// </summary>
    public static byte[] ReadFile(string path, string what, long room)
    {
        try
        {
            var file = new FileInfo(path);
            if (file.Exists && file.ResolveLinkTarget(returnFinalTarget: true) is FileInfo target)
            {
                file = target;
            }

            if (!file.Exists)
            {
                throw Refusal.Unreadable($"{what} does not exist. Check the path, and that the file was copied with the rest.");
            }

            // A pipe or a device has no length either, and opening one could wait for ever.
            if (file.Length == 0)
            {
                throw Refusal.Unreadable($"{what} is empty. Copy or export it again.");
            }

            if (file.Length > room)
            {
                throw TooLarge();
            }

            var bytes = new byte[file.Length];
            using var stream = file.OpenRead();
            stream.ReadExactly(bytes);
            if (bytes.AsSpan().StartsWith("version https://git-lfs"u8))
            {
                throw Refusal.Unreadable($"{what} is a Git LFS pointer. Run 'git lfs install' and 'git lfs pull'.");
            }

            return bytes;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw Refusal.Unreadable($"{what} cannot be read: {Refusal.Clean(error.Message, LongestSystemMessage)}");
        }
    }

    public static ModelException TooLarge() =>
        Refusal.OverLimit("The size of the model and its data, in bytes,", Limits.FileBytes);

    private static byte[] ReadModel(string path) => ReadFile(path, "The file", Limits.FileBytes);

    private static WireScan Scan(byte[] bytes) => new(new MemoryStream(bytes, writable: false));

    private static ModelFile Parse(string path, byte[] bytes, WireScan scan)
    {
        var proto = ParseProto(bytes);
        string fullPath = Path.GetFullPath(path);
        List<(string Path, byte[] Bytes)> files = [(fullPath, bytes)];
        if (scan.HasExternalData)
        {
            files.AddRange(ExternalData.CopyIn(proto, Path.GetDirectoryName(fullPath)!, bytes.Length));
        }

        return new(proto, IdentityOf(files))
        {
            // The note is in the nodes' metadata, which the parser does not keep.
            NamesRecurrentModule = bytes.AsSpan().IndexOf("torch.nn.modules.rnn."u8) >= 0,
        };
    }

    private static ModelProto ParseProto(byte[] bytes)
    {
        try
        {
            var proto = ModelProto.Parser.WithDiscardUnknownFields(true).ParseFrom(bytes);
            if (proto.Graph is null)
            {
                throw WireScan.NotOnnx();
            }

            NodeOrder.Sort(proto);
            return proto;
        }
        catch (InvalidProtocolBufferException)
        {
            throw WireScan.NotOnnx();
        }
    }

    /// <summary>The hash of one file is its SHA-256. That of several is the SHA-256 of their digests in turn.</summary>
    private static ModelIdentity IdentityOf(List<(string Path, byte[] Bytes)> files)
    {
        byte[] digests = [.. files.SelectMany(file => SHA256.HashData(file.Bytes))];
        byte[] hash = files.Count == 1 ? digests : SHA256.HashData(digests);
        return new(Convert.ToHexStringLower(hash), files.ConvertAll(file => file.Path));
    }
}
