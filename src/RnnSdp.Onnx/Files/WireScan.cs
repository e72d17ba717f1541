using System.Text;

namespace RnnSdp.Onnx.Files;

/// <summary>
/// Walks a file's protobuf framing without building anything. Two bytes on disk can become a whole node in memory, so the
/// limits are checked here, before the parser runs.
/// </summary>
internal sealed class WireScan
{
    private const int MessageBytes = 400, FieldBytes = 48, PackedNumberBytes = 24, LongestOperator = 64;

    private readonly Stream stream;
    private long graphBytes;
    private int nodes;

    /// <exception cref="ModelException">The bytes are not a model, or claim too much.</exception>
    public WireScan(Stream stream)
    {
        this.stream = stream;
        Walk(Message.Model, stream.Length, 0);
    }

    private enum Message
    {
        None,
        Model,
        Graph,
        Function,
        Node,
        Attribute,
        Tensor,
        SparseTensor,
        ValueInfo,
        Type,
        TensorType,
        ListType,
        MapType,
        Shape,
        Annotation,
        Training,
        Leaf,
    }

    public bool HasExternalData { get; private set; }

    public HashSet<string> Operators { get; } = [];

    public static ModelException NotOnnx() =>
        Refusal.Unreadable("The file is not an ONNX model, or it is damaged or truncated. Copy or export it again.");

    /// <summary>The message that a field holds, by the numbers in onnx.proto.</summary>
    private static Message Child(Message parent, long field) => (parent, field) switch
    {
        (Message.Model, 7) or (Message.Attribute, 6 or 11) or (Message.Training, 1 or 2) => Message.Graph,
        (Message.Model, 20) => Message.Training,
        (Message.Model, 25) => Message.Function,
        (Message.Graph, 1) or (Message.Function, 7) => Message.Node,
        (Message.Node, 5) or (Message.Function, 11) => Message.Attribute,
        (Message.Graph, 5) or (Message.Attribute, 5 or 10) or (Message.SparseTensor, 1 or 2) => Message.Tensor,
        (Message.Graph, 15) or (Message.Attribute, 22 or 23) => Message.SparseTensor,
        (Message.Graph, 11 or 12 or 13) or (Message.Function, 12) => Message.ValueInfo,
        (Message.Graph, 14) => Message.Annotation,
        (Message.ValueInfo, 2) or (Message.Attribute, 14 or 15) or (Message.ListType, 1) or (Message.MapType, 2) => Message.Type,
        (Message.Type, 1 or 8) => Message.TensorType,
        (Message.Type, 4 or 9) => Message.ListType,
        (Message.Type, 5) => Message.MapType,
        (Message.TensorType, 2) => Message.Shape,
        (Message.Model, 8 or 14) or (Message.Graph, 16) or (Message.Function, 9 or 14) or (Message.Node, 9)
            or (Message.Tensor, 3 or 13 or 16) or (Message.ValueInfo, 4) or (Message.Shape, 1) or (Message.Annotation, 2)
            or (Message.Training, 3 or 4) => Message.Leaf,
        _ => Message.None,
    };

    private static bool IsName(Message parent, long field) =>
        (parent, field) is (Message.Node, not 6) or (Message.ValueInfo, 1) or (Message.Attribute, 1 or 21)
            or (Message.Function, not 8);

    private static bool HoldsVarints(Message parent, long field) =>
        (parent, field) is (Message.Tensor, 1 or 5 or 7 or 11) or (Message.Attribute, 8) or (Message.SparseTensor, 3);

    private void Walk(Message message, long end, int depth)
    {
        // A subgraph lies three messages below its parent, and a type's shape a few more.
        if (depth > (3 * Limits.Depth) + 8)
        {
            throw Refusal.OverLimit("The depth of subgraphs", Limits.Depth);
        }

        if (message == Message.Node && ++nodes > Limits.Nodes)
        {
            throw Refusal.OverLimit("The number of nodes", Limits.Nodes);
        }

        Spend(MessageBytes);
        while (stream.Position < end)
        {
            long tag = ReadVarint();
            long size = PayloadSize(tag);
            if (size < 0 || size > end - stream.Position)
            {
                throw NotOnnx();
            }

            long next = stream.Position + size;
            Spend(FieldBytes);
            if ((tag & 7) == 2)
            {
                Visit(message, tag >> 3, size, depth);
            }

            HasExternalData |= message == Message.Tensor && (tag >> 3) is 13 or 14;
            stream.Position = next;
        }
    }

    private void Visit(Message parent, long field, long size, int depth)
    {
        if (Child(parent, field) is not Message.None and var child)
        {
            Walk(child, stream.Position + size, depth + 1);
        }
        else if (IsName(parent, field) && size > Limits.NameBytes)
        {
            throw Refusal.OverLimit("The length of a name", Limits.NameBytes, "Shorten the names in the graph.");
        }
        else if (HoldsVarints(parent, field))
        {
            Spend(size * PackedNumberBytes);
        }
        else if (parent == Message.Node && field == 4 && size <= LongestOperator)
        {
            var name = new byte[size];
            stream.ReadExactly(name);
            Operators.Add(Encoding.UTF8.GetString(name));
        }
    }

    /// <summary>The bytes that are left of a field once its tag, and any varint after the tag, are read.</summary>
    private long PayloadSize(long tag)
    {
        switch (tag is < 8 or > uint.MaxValue ? -1 : tag & 7)
        {
            case 0:
                ReadVarint();
                return 0;
            case 1:
                return 8;
            case 2:
                return ReadVarint();
            case 5:
                return 4;
            default:
                throw NotOnnx();
        }
    }

    private long ReadVarint()
    {
        long value = 0;
        for (int shift = 0; shift < 70 && stream.ReadByte() is >= 0 and int next; shift += 7)
        {
            value |= (long)(next & 0x7F) << shift;
            if (next < 0x80)
            {
                return value;
            }
        }

        throw NotOnnx();
    }

    private void Spend(long bytes)
    {
        if ((graphBytes += bytes) > Limits.GraphBytes)
        {
            throw Refusal.OverLimit("The memory that the parsed graph needs, in bytes,", Limits.GraphBytes);
        }
    }
}
