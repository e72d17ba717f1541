using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// The errors that one node may make in a floating-point type. A device rounds to nearest. Within a node it works in the type's
/// accumulator, which is float32 for the 16-bit types and otherwise the type itself, or in anything finer.
/// See Lemma 22 of docs/proof.md.
/// </summary>
/// <param name="node">The node's label.</param>
/// <param name="type">The type of the node's result.</param>
internal sealed class RoundingRules(string node, DataType type)
{
    /// <summary>The smallest normal float32. As the error of an underflow, it covers devices that flush to zero too.</summary>
    private static readonly double Float32Underflow = Math.ScaleB(1, -126);

    /// <summary>Half the spacing of the subnormal numbers of float16. They are too large to allow for flushing them.</summary>
    private static readonly double Float16Underflow = Math.ScaleB(1, -25);

    /// <summary>A bfloat16 has the exponents of a float32, and its largest number is (2 − 2⁻⁷) · 2¹²⁷.</summary>
    private static readonly double LargestBfloat16 = Math.ScaleB(255, 120);

    /// <summary>The unit roundoff of the accumulator.</summary>
    public double AccumulatorRoundoff => DataTypes.UnitRoundoff(Accumulator);

    private DataType Accumulator => type == DataType.Double ? type : DataType.Float;

    private bool IsHalf => Accumulator != type;

    /// <summary>Whether a type holds every number of another.</summary>
    public static bool Holds(DataType wide, DataType narrow) =>
        wide == narrow
        || wide == DataType.Double
        || (wide == DataType.Float && narrow != DataType.Double)
        || narrow is DataType.Bool or DataType.Int8 or DataType.Uint8;

    /// <summary>
    /// Holds all that a device may make of a constant in a type. It may keep it, round it to float32, round it to the type
    /// directly or by way of float32, or flush it to zero. Rounding never falls, so it is enough to round the ends, and a normal
    /// number of the type stays a point.
    /// </summary>
    public static Interval Constant(Interval exact, DataType type)
    {
        var inAccumulator = type == DataType.Double ? exact : DataTypes.WithRounded(exact, DataType.Float);
        var rounded = DataTypes.WithRounded(inAccumulator, type);
        bool mayBeFlushed = type != DataType.Float16 && rounded.Mignitude < Float32Underflow;
        return mayBeFlushed ? rounded.Hull(0) : rounded;
    }

    /// <summary>An operation whose result is rounded to the type, after it may have been rounded in the accumulator.</summary>
    /// <param name="inType">How often it is rounded to the type.</param>
    /// <param name="inAccumulator">How often it is rounded in the accumulator besides.</param>
    public RoundingRule Result(int inType = 1, int inAccumulator = 0) => new(node)
    {
        RelativeError = RelativeError(inType, inAccumulator),
        AbsoluteError = Underflows(inType, inAccumulator),
        LargestResult = Largest(type),
    };

    /// <summary>
    /// A sum in any order, with or without fused multiply-add, whose result is rounded to the type. The usual bound counts every
    /// rounding at the size t of all absolute terms together. But an addition rounds a partial sum, which is at most the sum of
    /// the terms of one sign, and so at most (t + |result|) / 2. So half of each addition's error moves from t to the result.
    /// </summary>
    /// <param name="terms">The number of terms.</param>
    /// <param name="inAccumulator">
    /// How often a term is rounded in the accumulator, apart from the additions of those terms.
    /// </param>
    /// <param name="inType">How often partial results are rounded to the type on the way.</param>
    public RoundingRule Sum(int terms, int inAccumulator, int inType)
    {
        int additions = Math.Max(0, terms - 1);
        double moved = 0.5 * additions * AccumulatorRoundoff;

        // Where the accumulator has the result's type, the last addition has already rounded to it.
        double ofResult = IsHalf ? RelativeError(inType: 1, inAccumulator: 0) : 0;
        return new(node)
        {
            SumError = Rounding.AddUp(RelativeError(inType, additions + inAccumulator), -moved),
            RelativeError = (((Interval)moved * (1 + (Interval)ofResult)) + ofResult).Hi,

            // Each term has a product and an addition that may underflow.
            AbsoluteError = Underflows(inType + 1, (2 * terms) + inAccumulator),
            LargestResult = Largest(type),
            LargestPartialSum = Largest(inType > 0 ? type : Accumulator),
        };
    }

    private static double Largest(DataType of) => of switch
    {
        DataType.Float16 => (double)Half.MaxValue,
        DataType.Bfloat16 => LargestBfloat16,
        DataType.Float => float.MaxValue,
        _ => double.MaxValue,
    };

    /// <summary>
    /// Roundings with the unit roundoffs uᵢ err by at most s / (1 − s) together, where s = Σuᵢ. A number may reach a 16-bit type
    /// by way of float32, so each such rounding counts one in the accumulator too.
    /// </summary>
    private double RelativeError(int inType, int inAccumulator)
    {
        double roundingsInAccumulator = (double)inAccumulator + (IsHalf ? inType : 0);
        var sum = ((Interval)inType * DataTypes.UnitRoundoff(type)) + ((Interval)roundingsInAccumulator * AccumulatorRoundoff);
        if (sum.Hi >= 1)
        {
            throw Refusal.Unsupported($"It rounds too often for a bound in the type {type}.", "Export it in float32.");
        }

        return (sum / (1 - sum)).Hi;
    }

    /// <summary>The factor 2 covers what later roundings make of an underflow's error.</summary>
    private double Underflows(int inType, int inAccumulator)
    {
        double ofType = type == DataType.Float16 ? Float16Underflow : Float32Underflow;
        return 2 * ((inType * ofType) + (inAccumulator * Float32Underflow));
    }
}
