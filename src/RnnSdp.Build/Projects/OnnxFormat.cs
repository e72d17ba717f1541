namespace RnnSdp.Build.Projects;

/// <summary>Tells an ONNX model by its content: protobuf fields that fill the stream, with a graph and its versions.</summary>
internal static class OnnxFormat
{
    private const int IrVersion = 1, Graph = 7, OperatorSet = 8, LastField = 100, MostFields = 100_000;
    private const int Varint = 0, Delimited = 2;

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
        bool hasGraph = false, hasVersion = false;
        for (int count = 0; stream.Position < stream.Length; count++)
        {
            long tag = Number(stream), value = Number(stream), field = tag >> 3, kind = tag & 7;
            bool fits = kind == Varint || (kind == Delimited && value <= stream.Length - stream.Position);
            if (field is < 1 or > LastField || value < 0 || !fits || count > MostFields)
            {
                return false;
            }

            stream.Position += kind == Delimited ? value : 0;
            hasGraph |= (field, kind) is (Graph, Delimited);
            hasVersion |= (field, kind) is (IrVersion, Varint) or (OperatorSet, Delimited);
        }

        return hasGraph && hasVersion;
    }

    /// <summary>A varint without its sign; −1 if there is none.</summary>
    private static long Number(Stream stream)
    {
        long value = 0;
        for (int shift = 0, next; shift < 64 && (next = stream.ReadByte()) >= 0; shift += 7)
        {
            value |= (long)(next & 0x7F) << shift;
            if (next < 0x80)
            {
                return value & long.MaxValue;
            }
        }

        return -1;
    }
}
