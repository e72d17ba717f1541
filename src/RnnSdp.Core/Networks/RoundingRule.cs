namespace RnnSdp.Core.Networks;

/// <summary>
/// How far a device's result for one operation may lie from the exact result on the same operands. With t for the sum of the
/// absolute terms that the operation adds up, the device first errs by at most
/// <see cref="SumError"/> · t + <see cref="FunctionError"/>. It then rounds what it has, r, which adds at most
/// <see cref="RelativeError"/> · |r| + <see cref="AbsoluteError"/>.
/// </summary>
/// <param name="Node">The label of the file's node or input, by which messages name it.</param>
internal sealed record RoundingRule(string Node)
{
    /// <summary>The part of a sum's error that is relative to the sum of its absolute terms.</summary>
    public double SumError { get; init; }

    /// <summary>What the error of the device's transcendental functions adds to the result.</summary>
    public double FunctionError { get; init; }

    /// <summary>The error that is relative to the result, as that of rounding it is.</summary>
    public double RelativeError { get; init; }

    /// <summary>The error that does not shrink with the result: that of an underflow, or a quantizer's half step.</summary>
    public double AbsoluteError { get; init; }

    /// <summary>A result beyond this overflows.</summary>
    public double LargestResult { get; init; } = double.PositiveInfinity;

    /// <summary>If the absolute terms add up to more than this, a partial sum may overflow.</summary>
    public double LargestPartialSum { get; init; } = double.PositiveInfinity;

    /// <summary>No rounded partial sum exceeds the sum of the absolute terms by more than this factor.</summary>
    public double LargestGrowth => 1 + SumError + RelativeError;

    /// <summary>
    /// Whether this is the rule of an input that the file gives an integer type. Its value is first rounded to a whole number.
    /// </summary>
    public bool IsIntegerInput { get; init; }

    /// <summary>If the operation is a quantizer, the bits of its integer type. Otherwise null.</summary>
    public int? QuantizerBits { get; init; }
}
