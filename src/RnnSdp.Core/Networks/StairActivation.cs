using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>The kinds of piecewise constant function. Comparisons in a model become the first two.</summary>
internal enum StairKind
{
    /// <summary>1 above zero, and otherwise 0.</summary>
    Positive,

    /// <summary>0 below zero, and otherwise 1.</summary>
    NotNegative,

    /// <summary>−1 below zero, 0 at zero, and 1 above.</summary>
    Sign,

    /// <summary>The next whole number down.</summary>
    Floor,

    /// <summary>The next whole number up.</summary>
    Ceil,

    /// <summary>The nearest whole number. Ties go to the even one.</summary>
    Round,
}

/// <summary>
/// A switch: a piecewise constant function that rises in jumps. Over a range without a jump its slope is 0, and over any other
/// its slope has no bound.
/// </summary>
internal sealed record StairActivation(StairKind Kind) : Activation(Kind.ToString())
{
    /// <summary>
    /// Whether the file computes the argument from its inputs without a rounding that could change the result.
    /// <see cref="Ranges.SwitchMargins"/> may then leave the switch without a margin.
    /// </summary>
    public bool IsExact { get; init; }

    /// <summary>
    /// Whether the file may round its inputs to float16 or bfloat16 on the way to this switch. <see cref="Ranges.SwitchMargins"/>
    /// sets it, and it tells the checkers around recorded runs to allow for that rounding, as <see cref="WithRounding"/> does.
    /// </summary>
    public bool HasHalfPrecision { get; init; }

    /// <summary>
    /// Whether the pass for a deviation goes on where this switch may flip, with both its values. That is sound for any switch,
    /// but of use only for one at which the outputs do not jump.
    /// </summary>
    public bool MayFlip { get; init; }

    /// <summary>
    /// Encloses an input both as it is written and as the model file may round it. A value that the file's types represent, such
    /// as a gear's number, stays a point, and may lie on the very threshold. Any other becomes an interval, so that a switch
    /// counts as constant only if it has the same value before and after the rounding.
    /// </summary>
    public static Interval WithRounding(double input, bool halfPrecision)
    {
        Interval range = input;
        if (input != (float)input)
        {
            // The double may itself be a rounded decimal, which lies between the double's two neighbours.
            range = new Interval(Math.BitDecrement(input), Math.BitIncrement(input)).Hull((float)input);
        }

        if (halfPrecision)
        {
            // A bfloat16 is the upper half of a float32, so these two are its neighbours.
            const int LowerHalf = 0xFFFF;
            int bits = BitConverter.SingleToInt32Bits((float)input);
            range = range.Hull(BitConverter.Int32BitsToSingle(bits & ~LowerHalf));
            range = range.Hull(BitConverter.Int32BitsToSingle((bits + LowerHalf) & ~LowerHalf));

            // The flag does not say which 16-bit type is used, so the nearest float16 counts too.
            range = range.Hull((double)(Half)input);
        }

        return range;
    }

    public override double Value(double x)
    {
        if (double.IsNaN(x))
        {
            return x;
        }

        return Kind switch
        {
            StairKind.Positive => x > 0 ? 1 : 0,
            StairKind.NotNegative => x >= 0 ? 1 : 0,
            StairKind.Sign => Math.Sign(x),
            StairKind.Floor => Math.Floor(x),
            StairKind.Ceil => Math.Ceiling(x),
            StairKind.Round => Math.Round(x),
            _ => throw new NotSupportedException($"No values are defined for the switch {Kind}."),
        };
    }

    public override double Slope(double x) => 0;

    public override Interval Values(Interval x) => new(Value(x.Lo), Value(x.Hi));

    public override Interval Slopes(Interval x) => Values(x).IsPoint ? 0 : Interval.Everything;
}
