using RnnSdp.Core.Numerics;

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

    /// <summary>The unit roundoff of a floating-point type: the largest relative error of one rounding.</summary>
    public static double UnitRoundoff(DataType type)
    {
        int significandBits = type switch
        {
            DataType.Bfloat16 => 8,
            DataType.Float16 => 11,
            DataType.Float => 24,
            _ => 53,
        };
        return Math.ScaleB(1, -significandBits);
    }

    /// <summary>The type with the larger unit roundoff; the first if neither has.</summary>
    public static DataType Coarser(DataType a, DataType b) => UnitRoundoff(b) > UnitRoundoff(a) ? b : a;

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

    /// <summary>The number that the low bits encode in a floating-point type. A bfloat16 is the top half of a float32.</summary>
    public static double FromBits(long bits, DataType type) => type switch
    {
        DataType.Float16 => (double)BitConverter.Int16BitsToHalf((short)bits),
        DataType.Bfloat16 => BitConverter.Int32BitsToSingle((int)bits << 16),
        DataType.Float => BitConverter.Int32BitsToSingle((int)bits),
        _ => BitConverter.Int64BitsToDouble(bits),
    };

    /// <summary>
    /// The bits of the nearest number of a floating-point type, ties to even. For bfloat16, the value is rounded to float32
    /// first.
    /// </summary>
    public static long ToBits(double value, DataType type)
    {
        int single = BitConverter.SingleToInt32Bits((float)value);
        return type switch
        {
            DataType.Float16 => BitConverter.HalfToInt16Bits((Half)value),
            DataType.Bfloat16 => RoundToTopHalf(single),
            DataType.Float => single,
            _ => BitConverter.DoubleToInt64Bits(value),
        };
    }

    /// <summary>Rounds a number to a floating-point type.</summary>
    public static double Round(double value, DataType type) => FromBits(ToBits(value, type), type);

    /// <summary>An interval that holds every number of another, both as it is and rounded to a floating-point type.</summary>
    public static Interval WithRounded(Interval number, DataType type) =>
        number.Hull(Round(number.Lo, type)).Hull(Round(number.Hi, type));

    /// <summary>
    /// Rounds away the low 16 bits. Adding just under half of their range carries into the top half whenever they are above
    /// the tie. Adding the last kept bit as well makes a tie carry only if that bit is odd.
    /// </summary>
    private static int RoundToTopHalf(int bits)
    {
        const int JustUnderHalf = 0x7FFF;
        int lastKeptBit = (bits >> 16) & 1;
        return (bits + JustUnderHalf + lastKeptBit) >> 16;
    }
}
