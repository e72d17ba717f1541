using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Operators that change the type of a tensor's elements.</summary>
internal static class Casts
{
    // A length or step number, give or take a little, is taken to keep its value in any signed type of 32 bits or more. These
    // limits on Offset + PerLength·T say what "a little" is. Within both, the sum stays below 2²⁴, up to which float32 is
    // exact, for every T up to 3072. For a longer sequence that is an assumption.
    private const int OffsetLimit = 1 << 22;
    private const int LargestMultiple = 4096;

    // Both saturate and round_mode act on 8-bit floats only, which are refused.
    public static Handler? Find(string type) => type switch
    {
        "Cast" => Handler.Of(call => Cast(call, (DataType)checked((int)call.Int("to"))), 1, "to", "saturate", "round_mode"),
        "CastLike" => Handler.Of(CastLike, 2, "saturate", "round_mode"),
        _ => null,
    };

    private static Tensor CastLike(NodeCall call)
    {
        var targetType = call.Input(1);
        return Cast(call, targetType.Type);
    }

    private static Tensor Cast(NodeCall call, DataType to)
    {
        var input = call.Input(0);

        // A width of 0 stands for a type that the reader does not support.
        if (DataTypes.Width(to) == 0)
        {
            throw NodeCall.Unknown("to", to.ToString());
        }

        if (input.IsVariable)
        {
            return CastSignals(call, input, to);
        }

        call.Budget.ChargeElements(input.Size);
        if (call.Circuit.IsOnDevice && DataTypes.IsFloat(to) && KnownValues(input) is { } exact)
        {
            return new(to, input.Shape, Array.ConvertAll(exact, number => OnDevice(call, number, to)));
        }

        var data = input.Data is SymbolicInteger[] integers ? CastIntegers(integers, input.Type, to) : CastReals(input, to);
        return new(to, input.Shape, data);
    }

    /// <summary>The elements of a constant as intervals. Null if some depend on the length or the step.</summary>
    private static Interval[]? KnownValues(Tensor constant)
    {
        if (constant.Data is not SymbolicInteger[] integers)
        {
            return constant.RealConstants;
        }

        return integers.All(n => n.IsKnown) ? Array.ConvertAll(integers, n => (Interval)n.Offset) : null;
    }

    /// <summary>A constant that overflows is infinite, as in an exact reading. That is how a mask is cast to float16.</summary>
    private static Interval OnDevice(NodeCall call, Interval number, DataType to)
    {
        var converted = call.InType(number, to);
        return converted.IsFinite ? converted : new(DataTypes.Round(number.Lo, to), DataTypes.Round(number.Hi, to));
    }

    private static Tensor CastSignals(NodeCall call, Tensor input, DataType to)
    {
        if (call.Circuit.IsOnDevice && DataTypes.IsFloat(to) && !RoundingRules.Holds(to, input.Type))
        {
            var rounding = call.RoundingTo(to);
            return Arithmetic.Map(call, input with { Type = to }, signal => Narrow(call.Circuit, rounding, signal, to));
        }

        if (DataTypes.IsFloat(to) || to == input.Type)
        {
            return input with { Type = to };
        }

        if (to == DataType.Bool)
        {
            return Switches.IsNotZero(call, input);
        }

        throw Refusal.NotLipschitz("It quantizes a signal to integers");
    }

    private static Affine Narrow(Circuit circuit, NodeRounding rounding, Affine signal, DataType to)
    {
        var rounded = rounding.Result(signal);
        if (circuit.IsSource(signal))
        {
            circuit.CastSources[rounded] = (signal, to);
        }

        return rounded;
    }

    private static Array CastIntegers(SymbolicInteger[] integers, DataType from, DataType to)
    {
        if (integers.All(n => n.IsKnown))
        {
            return DataTypes.IsFloat(to)
                ? Array.ConvertAll(integers, n => (Interval)DataTypes.Round(n.Offset, to))
                : Array.ConvertAll(integers, n => (SymbolicInteger)DataTypes.Wrap(n.Offset, to));
        }

        // What depends on the length or the step stays symbolic, so the cast must leave its value unchanged. Such a boolean is
        // any positive integer when it is true, and not 1, so it cannot be kept as a number.
        bool areSmall = from != DataType.Bool && integers.All(IsSmall);
        bool isWideType = to is DataType.Int32 or DataType.Int64 or DataType.Float or DataType.Double;
        if (from == to || (areSmall && isWideType))
        {
            return integers;
        }

        throw NotAStepException.UsesLengthOrStep();
    }

    /// <summary>
    /// Whether a <see cref="SymbolicInteger"/> that depends on the length T or the step is within the two limits above.
    /// </summary>
    private static bool IsSmall(SymbolicInteger n) =>
        n.Offset is > -OffsetLimit and < OffsetLimit
        && n.PerLength is >= -LargestMultiple and <= LargestMultiple
        && n.PerStep is >= -LargestMultiple and <= LargestMultiple;

    /// <summary>
    /// Casts real constants. To a boolean, an interval that holds both 0 and other numbers is refused, as it could be either.
    /// </summary>
    private static Array CastReals(Tensor input, DataType to)
    {
        if (DataTypes.IsFloat(to))
        {
            return Array.ConvertAll(input.RealConstants, x => new Interval(DataTypes.Round(x.Lo, to), DataTypes.Round(x.Hi, to)));
        }

        // The other casts jump, so a constant's exact value and its rounded one must give the same result.
        var numbers = FoldedConstants.WithRounded(input);
        if (to == DataType.Bool)
        {
            return Array.ConvertAll(
                numbers, x => SymbolicInteger.FromBoolean(!x.Contains(0) || FoldedConstants.ExactValue(x) != 0));
        }

        return Array.ConvertAll(numbers, x => Truncate(x, to));
    }

    private static SymbolicInteger Truncate(Interval number, DataType to)
    {
        var truncated = new Interval(Math.Truncate(number.Lo), Math.Truncate(number.Hi));
        long value = checked((long)FoldedConstants.ExactValue(truncated));
        if (DataTypes.Wrap(value, to) != value)
        {
            throw new OverflowException();
        }

        return value;
    }
}
