using System.Buffers.Binary;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Files;

/// <summary>
/// Turns stored tensors into exact constants. ONNX stores the elements either as raw little-endian bytes, or in one of several
/// typed lists. Both forms are first read as bit patterns, and then interpreted by the element type.
/// </summary>
internal static class TensorDecoder
{
    /// <summary>The bytes that a tensor's raw data must have.</summary>
    public static long RawLength(TensorProto proto) =>
        (long)Shapes.Size(Shapes.From(proto.Dims)) * DataTypes.Width(TypeOf(proto));

    public static Tensor Decode(TensorProto proto, ReadingBudget budget)
    {
        var type = TypeOf(proto);
        int[] shape = Shapes.From(proto.Dims);
        int size = Shapes.Size(shape);
        RequireAllElements(proto, type, size);
        budget.ChargeStoredWeights(size);
        if (DataTypes.IsFloat(type))
        {
            return new(type, shape, DecodeReals(proto, type, size));
        }

        return new(type, shape, DecodeIntegers(proto, type, size));
    }

    private static DataType TypeOf(TensorProto proto)
    {
        var type = (DataType)proto.DataType;
        if (DataTypes.Width(type) == 0 || proto.Segment is not null)
        {
            throw Refusal.Unsupported(
                $"The tensor {Refusal.Quote(proto.Name)} has the type {type}, or is stored in segments.",
                "Export the weights whole, as float16, bfloat16, float32, float64 or integers of 8 bits or more.");
        }

        return type;
    }

    private static void RequireAllElements(TensorProto proto, DataType type, int size)
    {
        bool isRaw = !proto.RawData.IsEmpty;
        bool isComplete = isRaw ? proto.RawData.Length == RawLength(proto) : ListedCount(proto, type) == size;
        if (isComplete)
        {
            return;
        }

        string cause = $"The tensor {Refusal.Quote(proto.Name)} does not hold the {size} values that its shape claims.";
        bool holdsNothing = !isRaw && ListedCount(proto, type) == 0;
        throw holdsNothing ? Refusal.MissingWeights(cause) : Refusal.Malformed(cause);
    }

    private static SymbolicInteger[] DecodeIntegers(TensorProto proto, DataType type, int size)
    {
        var raw = proto.RawData.Span;
        var integers = new SymbolicInteger[size];
        for (int i = 0; i < size; i++)
        {
            long bits = Bits(proto, type, raw, i);
            if (type == DataType.Uint64 && bits < 0)
            {
                throw Refusal.Unsupported($"The tensor {Refusal.Quote(proto.Name)} holds an integer above 2⁶³.");
            }

            integers[i] = DataTypes.Wrap(bits, type);
        }

        return integers;
    }

    private static Interval[] DecodeReals(TensorProto proto, DataType type, int size)
    {
        var raw = proto.RawData.Span;
        var numbers = new Interval[size];
        for (int i = 0; i < size; i++)
        {
            double number = DataTypes.FromBits(Bits(proto, type, raw, i), type);

            // Infinity is valid as a clip's limit or as a mask, so it is refused only where it is used as a weight.
            if (double.IsNaN(number))
            {
                throw Refusal.NotFinite($"The tensor {Refusal.Quote(proto.Name)} holds NaN.");
            }

            numbers[i] = number;
        }

        return numbers;
    }

    /// <summary>The length of the typed list. ONNX keeps all narrower types, 16-bit floats included, in that of int32.</summary>
    private static int ListedCount(TensorProto proto, DataType type) => type switch
    {
        DataType.Float => proto.FloatData.Count,
        DataType.Double => proto.DoubleData.Count,
        DataType.Int64 => proto.Int64Data.Count,
        DataType.Uint32 or DataType.Uint64 => proto.Uint64Data.Count,
        _ => proto.Int32Data.Count,
    };

    /// <summary>
    /// The bit pattern of element i. Only the low bits of the type's width count: <see cref="DataTypes.Wrap"/> and
    /// <see cref="DataTypes.FromBits"/> drop the others, so an unsigned type may be read as signed here.
    /// </summary>
    private static long Bits(TensorProto proto, DataType type, ReadOnlySpan<byte> raw, int i)
    {
        if (raw.IsEmpty)
        {
            return type switch
            {
                DataType.Float => BitConverter.SingleToInt32Bits(proto.FloatData[i]),
                DataType.Double => BitConverter.DoubleToInt64Bits(proto.DoubleData[i]),
                DataType.Int64 => proto.Int64Data[i],
                DataType.Uint32 or DataType.Uint64 => (long)proto.Uint64Data[i],
                _ => proto.Int32Data[i],
            };
        }

        return DataTypes.Width(type) switch
        {
            1 => raw[i],
            2 => BinaryPrimitives.ReadInt16LittleEndian(raw[(2 * i)..]),
            4 => BinaryPrimitives.ReadInt32LittleEndian(raw[(4 * i)..]),
            _ => BinaryPrimitives.ReadInt64LittleEndian(raw[(8 * i)..]),
        };
    }
}
