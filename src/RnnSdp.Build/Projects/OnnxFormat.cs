namespace RnnSdp.Build.Projects;

/// <summary>
/// Tells an ONNX model by its content: protobuf fields that fill the stream, among them a graph and a version of the format or of
/// the operators.
/// </summary>
internal static class OnnxFormat
{
    // These are field numbers of ONNX's ModelProto.
    private const int IrVersion = 1;
    private const int Graph = 7;
    private const int OperatorSet = 8;

    /// <summary>ModelProto's numbers are far lower, which leaves room for later versions.</summary>
    private const int LastField = 100;

    /// <summary>This bounds the time spent on a large file that happens to parse as protobuf.</summary>
    private const int MostFields = 100_000;

    // These are protobuf's wire types, which a tag holds in its three lowest bits. ModelProto uses no others.
    private const int Varint = 0;
    private const int Delimited = 2;

    public static bool IsModel(string path)
    {
        try
        {
            // A pipe or a device has no length, and opening one could wait for ever.
            if (!File.Exists(path) || new FileInfo(path).Length == 0)
            {
                return false;
            }

            using var stream = File.OpenRead(path);
            return IsModel(stream);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or NotSupportedException)
        {
            return false;
        }
    }

    public static bool IsModel(Stream stream)
    {
        bool hasGraph = false;
        bool hasVersion = false;
        for (int count = 0; stream.Position < stream.Length; count++)
        {
            long tag = ReadVarint(stream);
            long field = tag >> 3;
            long kind = tag & 7;

            // For a delimited field, the value is the length of its content.
            long value = ReadVarint(stream);
            bool fits = kind == Varint || (kind == Delimited && value <= stream.Length - stream.Position);
            if (field is < 1 or > LastField || value < 0 || !fits || count > MostFields)
            {
                return false;
            }

            if (kind == Delimited)
            {
                stream.Position += value;
            }

            hasGraph |= (field, kind) is (Graph, Delimited);
            hasVersion |= (field, kind) is (IrVersion, Varint) or (OperatorSet, Delimited);
        }

        return hasGraph && hasVersion;
    }

    /// <summary>Reads seven bits from each byte, until one lacks the top bit. Drops the sign; −1 if there is no number.</summary>
    private static long ReadVarint(Stream stream)
    {
        long value = 0;
        for (int shift = 0; shift < 64; shift += 7)
        {
            int next = stream.ReadByte();
            if (next < 0)
            {
                break;
            }

            value |= (long)(next & 0x7F) << shift;
            if (next < 0x80)
            {
                return value & long.MaxValue;
            }
        }

        return -1;
    }
}
