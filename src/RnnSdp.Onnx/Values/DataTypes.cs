namespace RnnSdp.Onnx.Values;

/// <summary>The element types that are read.</summary>
internal static class DataTypes
{
    public static bool IsFloat(DataType type) =>
        type is DataType.Float or DataType.Double or DataType.Float16 or DataType.Bfloat16;

    /// <summary>Bytes for one element; 0 if the type is not read.</summary>
    public static int Width(DataType type) => type switch
    {
        DataType.Bool or DataType.Int8 or DataType.Uint8 => 1,
        DataType.Int16 or DataType.Uint16 or DataType.Float16 or DataType.Bfloat16 => 2,
        DataType.Int32 or DataType.Uint32 or DataType.Float => 4,
        DataType.Int64 or DataType.Uint64 or DataType.Double => 8,
        _ => 0,
    };

    /// <summary>The largest relative error of one rounding to a floating-point type.</summary>
    public static double Precision(DataType type) => Math.ScaleB(1, type switch
    {
        DataType.Bfloat16 => -8,
        DataType.Float16 => -11,
        DataType.Float => -24,
        _ => -53,
    });

    /// <summary>What an integer type holds of a value: the high bits are cut off.</summary>
    public static long Wrap(long value, DataType type) => type switch
    {
        DataType.Bool => value == 0 ? 0 : 1,
        DataType.Int8 => (sbyte)value,
        DataType.Uint8 => (byte)value,
        DataType.Int16 => (short)value,
        DataType.Uint16 => (ushort)value,
        DataType.Int32 => (int)value,
        DataType.Uint32 => (uint)value,
        DataType.Uint64 when value < 0 => throw new OverflowException(),
        _ => value,
    };

    public static double FromBits(long bits, DataType type) => type switch
    {
        DataType.Float16 => (double)BitConverter.Int16BitsToHalf((short)bits),
        DataType.Bfloat16 => BitConverter.Int32BitsToSingle((int)bits << 16),
        DataType.Float => BitConverter.Int32BitsToSingle((int)bits),
        _ => BitConverter.Int64BitsToDouble(bits),
    };

    /// <summary>The bits of the nearest number of a floating-point type, ties to even.</summary>
    public static long ToBits(double value, DataType type)
    {
        int single = BitConverter.SingleToInt32Bits((float)value);
        return type switch
        {
            DataType.Float16 => BitConverter.HalfToInt16Bits((Half)value),
            DataType.Bfloat16 => (single + 0x7FFF + ((single >> 16) & 1)) >> 16,
            DataType.Float => single,
            _ => BitConverter.DoubleToInt64Bits(value),
        };
    }

    public static double Round(double value, DataType type) => FromBits(ToBits(value, type), type);
}
