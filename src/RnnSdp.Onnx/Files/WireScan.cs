using System.Text;

namespace RnnSdp.Onnx.Files;

/// <summary>
/// Walks a file's protobuf framing without building anything. Two bytes on disk can become a whole node in memory, so the
/// limits are checked here, before the parser runs.
/// </summary>
/// <remarks>
/// A protobuf message is a run of fields. Each begins with a tag, a varint (an integer in 7-bit groups, lowest first) that holds
/// the field's number above a 3-bit wire type. The wire type says how long the payload is. Which payloads are nested messages is
/// not in the file: <see cref="NestedMessage"/> has that from onnx.proto.
/// </remarks>
internal sealed class WireScan
{
    /// <summary>A generous estimate of a parsed message's memory, with its empty lists.</summary>
    private const int MessageBytes = 400;

    /// <summary>A generous estimate of a parsed field's memory, beyond its payload.</summary>
    private const int FieldBytes = 48;

    /// <summary>
    /// One byte of a packed list can become an 8-byte integer, and takes three times that while its list doubles.
    /// </summary>
    private const int PackedNumberBytes = 24;

    /// <summary>No standard operator has a longer name, so longer ones are not collected.</summary>
    private const int LongestOperator = 64;

    /// <summary>
    /// The deepest nesting of messages that is accepted. A subgraph lies three messages below its parent (node, attribute,
    /// graph), and a type's shape a few more.
    /// </summary>
    private const int DeepestMessage = (3 * Limits.Depth) + 8;

    private const int WireTypeBits = 3;
    private const int WireTypeMask = (1 << WireTypeBits) - 1;

    /// <summary>Ten groups of 7 bits hold any 64-bit integer.</summary>
    private const int LongestVarint = 10;

    // These are field numbers in onnx.proto.
    private const int NodeOpTypeField = 4;
    private const int TensorExternalDataField = 13;
    private const int TensorDataLocationField = 14;

    private readonly Stream stream;
    private long graphBytes;
    private int nodes;

    /// <exception cref="ModelException">The bytes are not a model, or claim too much.</exception>
    public WireScan(Stream stream)
    {
        this.stream = stream;
        WalkMessage(Message.Model, stream.Length, depth: 0);
    }

    private enum WireType
    {
        Varint = 0,
        Fixed64 = 1,
        LengthDelimited = 2,
        Fixed32 = 5,
    }

    /// <summary>The message types of onnx.proto.</summary>
    private enum Message
    {
        /// <summary>The field is no message, but text, bytes or packed numbers.</summary>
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

        /// <summary>Any message that holds no further messages.</summary>
        Leaf,
    }

    /// <summary>Whether some tensor may keep its elements in another file.</summary>
    public bool HasExternalData { get; private set; }

    /// <summary>The operator types of all nodes.</summary>
    public HashSet<string> Operators { get; } = [];

    public static ModelException NotOnnx() =>
        Refusal.Unreadable("The file is not an ONNX model, or it is damaged or truncated. Copy or export it again.");

    /// <summary>The message that a field holds. The comments give the fields' names in onnx.proto.</summary>
    private static Message NestedMessage(Message parent, long field) => (parent, field) switch
    {
        (Message.Model, 7) => Message.Graph, // graph
        (Message.Model, 8 or 14) => Message.Leaf, // opset_import, metadata_props
        (Message.Model, 20) => Message.Training, // training_info
        (Message.Model, 25) => Message.Function, // functions

        (Message.Graph, 1) => Message.Node, // node
        (Message.Graph, 5) => Message.Tensor, // initializer
        (Message.Graph, 11 or 12 or 13) => Message.ValueInfo, // input, output, value_info
        (Message.Graph, 14) => Message.Annotation, // quantization_annotation
        (Message.Graph, 15) => Message.SparseTensor, // sparse_initializer
        (Message.Graph, 16) => Message.Leaf, // metadata_props

        (Message.Function, 7) => Message.Node, // node
        (Message.Function, 9 or 14) => Message.Leaf, // opset_import, metadata_props
        (Message.Function, 11) => Message.Attribute, // attribute_proto
        (Message.Function, 12) => Message.ValueInfo, // value_info

        (Message.Node, 5) => Message.Attribute, // attribute
        (Message.Node, 9) => Message.Leaf, // metadata_props

        (Message.Attribute, 5 or 10) => Message.Tensor, // t, tensors
        (Message.Attribute, 6 or 11) => Message.Graph, // g, graphs
        (Message.Attribute, 14 or 15) => Message.Type, // tp, type_protos
        (Message.Attribute, 22 or 23) => Message.SparseTensor, // sparse_tensor, sparse_tensors

        (Message.Tensor, 3 or 13 or 16) => Message.Leaf, // segment, external_data, metadata_props
        (Message.SparseTensor, 1 or 2) => Message.Tensor, // values, indices

        (Message.ValueInfo, 2) => Message.Type, // type
        (Message.ValueInfo, 4) => Message.Leaf, // metadata_props
        (Message.Type, 1 or 8) => Message.TensorType, // tensor_type, sparse_tensor_type
        (Message.Type, 4 or 9) => Message.ListType, // sequence_type, optional_type
        (Message.Type, 5) => Message.MapType, // map_type
        (Message.TensorType, 2) => Message.Shape, // shape
        (Message.ListType, 1) => Message.Type, // elem_type
        (Message.MapType, 2) => Message.Type, // value_type
        (Message.Shape, 1) => Message.Leaf, // dim

        (Message.Annotation, 2) => Message.Leaf, // quant_parameter_tensor_names
        (Message.Training, 1 or 2) => Message.Graph, // initialization, algorithm
        (Message.Training, 3 or 4) => Message.Leaf, // initialization_binding, update_binding
        _ => Message.None,
    };

    /// <summary>Whether a text field is a name, and so has a limit on its length.</summary>
    private static bool IsName(Message parent, long field) => parent switch
    {
        Message.Node => field != 6, // all but doc_string
        Message.Function => field != 8, // all but doc_string
        Message.ValueInfo => field == 1, // name
        Message.Attribute => field is 1 or 21, // name, ref_attr_name
        _ => false,
    };

    /// <summary>Whether a field is a packed list of varints, which takes more room in memory than on disk.</summary>
    private static bool HoldsVarints(Message parent, long field) => parent switch
    {
        Message.Tensor => field is 1 or 5 or 7 or 11, // dims, int32_data, int64_data, uint64_data
        Message.Attribute => field == 8, // ints
        Message.SparseTensor => field == 3, // dims
        _ => false,
    };

    /// <summary>Walks the fields of a message that ends at the position <paramref name="end"/>.</summary>
    private void WalkMessage(Message message, long end, int depth)
    {
        if (depth > DeepestMessage)
        {
            throw Refusal.OverLimit("The depth of subgraphs", Limits.Depth);
        }

        if (message == Message.Node)
        {
            CountNode();
        }

        ChargeMemory(MessageBytes);
        while (stream.Position < end)
        {
            var (field, wireType) = ReadTag();
            long size = ReadPayloadSize(wireType);
            if (size < 0 || size > end - stream.Position)
            {
                throw NotOnnx();
            }

            long nextField = stream.Position + size;
            ChargeMemory(FieldBytes);
            if (wireType == WireType.LengthDelimited)
            {
                VisitPayload(message, field, size, depth);
            }

            if (message == Message.Tensor && field is TensorExternalDataField or TensorDataLocationField)
            {
                HasExternalData = true;
            }

            stream.Position = nextField;
        }
    }

    private void VisitPayload(Message parent, long field, long size, int depth)
    {
        var nested = NestedMessage(parent, field);
        if (nested != Message.None)
        {
            WalkMessage(nested, stream.Position + size, depth + 1);
        }
        else if (IsName(parent, field) && size > Limits.NameBytes)
        {
            throw Refusal.OverLimit("The length of a name", Limits.NameBytes, "Shorten the names in the graph.");
        }
        else if (HoldsVarints(parent, field))
        {
            ChargeMemory(size * PackedNumberBytes);
        }
        else if (parent == Message.Node && field == NodeOpTypeField && size <= LongestOperator)
        {
            var name = new byte[size];
            stream.ReadExactly(name);
            Operators.Add(Encoding.UTF8.GetString(name));
        }
    }

    /// <summary>A tag has 32 bits, and field numbers begin at 1.</summary>
    private (long Field, WireType WireType) ReadTag()
    {
        long tag = ReadVarint();
        long field = tag >> WireTypeBits;
        if (field < 1 || tag > uint.MaxValue)
        {
            throw NotOnnx();
        }

        return (field, (WireType)(tag & WireTypeMask));
    }

    /// <summary>Reads the varint after a tag, if there is one, and returns the bytes that are left of the field.</summary>
    private long ReadPayloadSize(WireType wireType)
    {
        switch (wireType)
        {
            case WireType.Varint:
                ReadVarint();
                return 0;
            case WireType.Fixed64:
                return 8;
            case WireType.LengthDelimited:
                return ReadVarint();
            case WireType.Fixed32:
                return 4;
            default:
                throw NotOnnx();
        }
    }

    /// <summary>Each byte gives 7 bits, and its top bit says that another byte follows.</summary>
    private long ReadVarint()
    {
        long value = 0;
        for (int group = 0; group < LongestVarint; group++)
        {
            int next = stream.ReadByte();
            if (next < 0)
            {
                throw NotOnnx();
            }

            value |= (long)(next & 0x7F) << (7 * group);
            if (next < 0x80)
            {
                return value;
            }
        }

        throw NotOnnx();
    }

    private void CountNode()
    {
        nodes++;
        if (nodes > Limits.Nodes)
        {
            throw Refusal.OverLimit("The number of nodes", Limits.Nodes);
        }
    }

    private void ChargeMemory(long bytes)
    {
        graphBytes += bytes;
        if (graphBytes > Limits.GraphBytes)
        {
            throw Refusal.OverLimit("The memory that the parsed graph needs, in bytes,", Limits.GraphBytes);
        }
    }
}
