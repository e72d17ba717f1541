using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// QuantizeLinear and DequantizeLinear. Quantized weights are folded like any other constant. A quantized signal jumps, and is
/// refused. Quantizing stores a real number as an integer, its level. The scale is the distance between two levels, and the zero
/// point is the level that stands for 0.
/// </summary>
internal static class Quantization
{
    // These are the positions of the inputs, in both operators.
    private const int X = 0;
    private const int Scale = 1;
    private const int ZeroPoint = 2;

    public static Handler? Find(string type) => type switch
    {
        "QuantizeLinear" => Handler.Of(Quantize, 3, "axis", "saturate", "block_size", "output_dtype", "precision"),
        "DequantizeLinear" => Handler.Of(Dequantize, 3, "axis", "block_size", "output_dtype"),
        _ => null,
    };

    /// <summary>The refusal of any operator that works on quantized signals.</summary>
    public static ModelException OnSignals() => new(
        ModelErrorKind.NotLipschitz,
        "It works on quantized activations, which jump, so the function is not Lipschitz. "
        + "Certify the model before it is quantized, or quantize its weights only.");

    /// <summary>round(x / scale) + zero point, saturated to the range of the integer type.</summary>
    private static Tensor Quantize(NodeCall call)
    {
        var x = call.Input(X);
        if (x.IsVariable)
        {
            throw OnSignals();
        }

        var type = QuantizedType(call);
        var (lowest, highest) = RangeOf(type);
        var (scales, zeroPoints) = ParametersByElement(call, type);
        var scaleType = call.Input(Scale).Type;
        var numbers = x.RealConstants;
        var levels = new SymbolicInteger[numbers.Length];
        for (int i = 0; i < levels.Length; i++)
        {
            // A runtime divides in the scale's type, which can move a quotient across a tie. Math.Round takes a tie to the even
            // integer, as the specification does.
            double quotient = FoldedConstants.ExactValue(numbers[i]) / FoldedConstants.ExactValue(scales[i]);
            double level = Math.Round(DataTypes.Round(quotient, scaleType)) + zeroPoints[i].Known;
            levels[i] = checked((long)Math.Clamp(level, lowest, highest));
        }

        return new(type, x.Shape, levels);
    }

    /// <summary>
    /// The zero point's type, or else the one that output_dtype names. If that is 0, which names none, it is uint8.
    /// </summary>
    private static DataType QuantizedType(NodeCall call)
    {
        if (call.Has(ZeroPoint))
        {
            return call.Input(ZeroPoint).Type;
        }

        long named = call.Int("output_dtype", 0);
        return named == 0 ? DataType.Uint8 : (DataType)checked((int)named);
    }

    private static (int Lowest, int Highest) RangeOf(DataType type) => type switch
    {
        DataType.Int8 => (sbyte.MinValue, sbyte.MaxValue),
        DataType.Uint8 => (0, byte.MaxValue),
        DataType.Int16 => (short.MinValue, short.MaxValue),
        DataType.Uint16 => (0, ushort.MaxValue),
        _ => throw NodeCall.Unknown("y_zero_point", type.ToString()),
    };

    /// <summary>(x − zero point) · scale.</summary>
    private static Tensor Dequantize(NodeCall call)
    {
        var type = call.Input(Scale).Type;
        var (scales, zeroPoints) = ParametersByElement(call, type);
        Interval[] weights = [.. call.IntegersInput(X).Select((level, i) => (level - zeroPoints[i]).Known * scales[i])];

        // A double does not hold every 64-bit level exactly.
        var x = call.Input(X);
        if (x.Type is DataType.Int64 or DataType.Uint64 || !weights.All(weight => weight.IsFinite))
        {
            throw Refusal.NotFinite("A dequantized weight is out of range.");
        }

        return new(type, x.Shape, weights);
    }

    /// <summary>The scale and the zero point of each element of x.</summary>
    private static (Interval[] Scales, SymbolicInteger[] ZeroPoints) ParametersByElement(NodeCall call, DataType resultType)
    {
        if (call.Int("block_size", 0) != 0 || call.Int("precision", 0) != 0 || NamesOtherType(call, resultType))
        {
            throw Refusal.Unsupported("'block_size', 'precision' and 'output_dtype' are read only at their defaults.");
        }

        var x = call.Input(X);
        call.Budget.ChargeElements(x.Size);
        var scales = BroadcastParameter(call, call.Input(Scale), x.Shape).RealConstants;
        var zeroPoint = call.Has(ZeroPoint) ? call.Input(ZeroPoint) : Tensor.Scalar(DataType.Int64, 0);
        return (scales, BroadcastParameter(call, zeroPoint, x.Shape).IntegerValues);
    }

    private static bool NamesOtherType(NodeCall call, DataType resultType)
    {
        long named = call.Int("output_dtype", 0);
        return named != 0 && named != (int)resultType;
    }

    /// <summary>A parameter has one value for the whole tensor, or one for each entry of the node's axis.</summary>
    private static Tensor BroadcastParameter(NodeCall call, Tensor parameter, int[] shape)
    {
        if (parameter.Size == 1)
        {
            return call.Rearranger.Broadcast(parameter.Reshape(), shape);
        }

        int axis = Shapes.Axis(call.Int("axis", 1), shape.Length);
        var onesForLaterAxes = Enumerable.Repeat(1, shape.Length - axis - 1);
        return call.Rearranger.Broadcast(parameter.Reshape([parameter.Size, .. onesForLaterAxes]), shape);
    }
}
