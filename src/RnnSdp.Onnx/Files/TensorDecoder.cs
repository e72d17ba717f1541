using System.Buffers.Binary;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Files;

/// <summary>Turns stored tensors into exact constants.</summary>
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
        if (proto.RawData.IsEmpty ? StoredCount(proto, type) != size : proto.RawData.Length != RawLength(proto))
        {
            string cause = $"The tensor {Refusal.Quote(proto.Name)} does not hold the {size} values that its shape claims.";
            throw proto.RawData.IsEmpty && StoredCount(proto, type) == 0 ? Refusal.MissingWeights(cause)
                : Refusal.Malformed(cause);
        }

        budget.Keep(size);
        var raw = proto.RawData.Span;
        if (!DataTypes.IsFloat(type))
        {
            var counts = new SymbolicInteger[size];
            for (int i = 0; i < size; i++)
            {
                long bits = Bits(proto, type, raw, i);
                counts[i] = type != DataType.Uint64 || bits >= 0 ? DataTypes.Wrap(bits, type)
                    : throw Refusal.Unsupported($"The tensor {Refusal.Quote(proto.Name)} holds an integer above 2⁶³.");
            }

            return new(type, shape, counts);
        }

        var numbers = new Interval[size];
        for (int i = 0; i < size; i++)
        {
            double number = DataTypes.FromBits(Bits(proto, type, raw, i), type);
            numbers[i] = double.IsNaN(number) ? throw Refusal.NotFinite($"The tensor {Refusal.Quote(proto.Name)} holds NaN.")
                : number;
        }

        return new(type, shape, numbers);
    }

    private static DataType TypeOf(TensorProto proto) =>
        DataTypes.Width((DataType)proto.DataType) > 0 && proto.Segment is null ? (DataType)proto.DataType
            : throw Refusal.Unsupported(
            $"The tensor {Refusal.Quote(proto.Name)} has the type {(DataType)proto.DataType}, or is stored in segments.",
            "Export the weights whole, as float16, bfloat16, float32, float64 or integers of 8 bits or more.");

    private static int StoredCount(TensorProto proto, DataType type) => type switch
    {
        DataType.Float => proto.FloatData.Count,
        DataType.Double => proto.DoubleData.Count,
        DataType.Int64 => proto.Int64Data.Count,
        DataType.Uint32 or DataType.Uint64 => proto.Uint64Data.Count,
        _ => proto.Int32Data.Count,
    };

    private static long Bits(TensorProto proto, DataType type, ReadOnlySpan<byte> raw, int i) => raw.IsEmpty
        ? type switch
        {
            DataType.Float => BitConverter.SingleToInt32Bits(proto.FloatData[i]),
            DataType.Double => BitConverter.DoubleToInt64Bits(proto.DoubleData[i]),
            DataType.Int64 => proto.Int64Data[i],
            DataType.Uint32 or DataType.Uint64 => (long)proto.Uint64Data[i],
            _ => proto.Int32Data[i],
        }
        : DataTypes.Width(type) switch
        {
            1 => raw[i],
            2 => BinaryPrimitives.ReadInt16LittleEndian(raw[(2 * i)..]),
            4 => BinaryPrimitives.ReadInt32LittleEndian(raw[(4 * i)..]),
            _ => BinaryPrimitives.ReadInt64LittleEndian(raw[(8 * i)..]),
        };
}
