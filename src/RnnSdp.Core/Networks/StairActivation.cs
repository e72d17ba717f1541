using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

internal enum Stairs
{
    /// <summary>1 above zero, and otherwise 0.</summary>
    Positive,

    /// <summary>0 below zero, and otherwise 1.</summary>
    NotNegative,
    Sign,
    Floor,
    Ceil,

    /// <summary>Ties go to the even number.</summary>
    Round,
}

/// <summary>
/// A function that rises in jumps. Over a range without one it is a constant, and over any other it has no slope.
/// </summary>
internal sealed record StairActivation(Stairs Kind) : Activation(Kind.ToString())
{
    /// <summary>Whether the file reaches it from its inputs without a rounding that could change the result.</summary>
    public bool IsExact { get; init; }

    /// <summary>Whether the file may round its inputs to float16 or bfloat16 on the way to it.</summary>
    public bool SeesHalfPrecision { get; init; }

    /// <summary>
    /// The values that a switch may see for an input. A value that the file's types hold, such as a gear's number, is exact, and
    /// may lie on the very threshold. Any other must throw the switch the same way before and after it is rounded.
    /// </summary>
    public static Interval Seen(double input, bool halfPrecision)
    {
        Interval seen = input;
        if (input != (float)input)
        {
            seen = new Interval(Math.BitDecrement(input), Math.BitIncrement(input)).Hull((float)input);
        }

        if (halfPrecision)
        {
            // A bfloat16 is the upper half of a float32, so these two are its neighbours.
            const int LowerHalf = 0xFFFF;
            int bits = BitConverter.SingleToInt32Bits((float)input);
            seen = seen.Hull(BitConverter.Int32BitsToSingle(bits & ~LowerHalf));
            seen = seen.Hull(BitConverter.Int32BitsToSingle((bits + LowerHalf) & ~LowerHalf));
            seen = seen.Hull((double)(Half)input);
        }

        return seen;
    }

    public override double Value(double x) => double.IsNaN(x) ? x : Kind switch
    {
        Stairs.Positive => x > 0 ? 1 : 0,
        Stairs.NotNegative => x >= 0 ? 1 : 0,
        Stairs.Sign => Math.Sign(x),
        Stairs.Floor => Math.Floor(x),
        Stairs.Ceil => Math.Ceiling(x),
        _ => Math.Round(x),
    };

    public override double Slope(double x) => 0;

    public override Interval Values(Interval x) => new(Value(x.Lo), Value(x.Hi));

    public override Interval Slopes(Interval x) => Values(x).IsPoint ? 0 : Interval.Everything;
}
