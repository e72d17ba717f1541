using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Quantized weights are constants like any other. Quantized signals jump.</summary>
internal static class Quantization
{
    public static Handler? Find(string type) => type switch
    {
        "QuantizeLinear" => Handler.Of(Quantize, 3, "axis", "saturate", "block_size", "output_dtype", "precision"),
        "DequantizeLinear" => Handler.Of(Dequantize, 3, "axis", "block_size", "output_dtype"),
        _ => null,
    };

    public static ModelException OnSignals() => new(
        ModelErrorKind.NotLipschitz,
        "It works on quantized activations, which jump, so the function is not Lipschitz. "
        + "Certify the model before it is quantized, or quantize its weights only.");

    private static Tensor Quantize(NodeCall call)
    {
        var source = call[0].IsVariable ? throw OnSignals() : call[0];
        var type = call.Has(2) ? call[2].Type
            : call.Int("output_dtype", 0) is not 0 and var named ? (DataType)checked((int)named)
            : DataType.Uint8;
        var (least, most) = type switch
        {
            DataType.Int8 => (sbyte.MinValue, sbyte.MaxValue),
            DataType.Uint8 => (0, byte.MaxValue),
            DataType.Int16 => (short.MinValue, short.MaxValue),
            DataType.Uint16 => (0, (int)ushort.MaxValue),
            _ => throw NodeCall.Unknown("y_zero_point", type.ToString()),
        };
        var (scales, zeros) = Parameters(call, type);
        var levels = source.Numbers.Select((number, i) =>
            Math.Round(DataTypes.Round(Constants.Point(number) / Constants.Point(scales[i]), call[1].Type)) + zeros[i].Known);
        return new(type, source.Shape, levels.Select(level => (SymbolicInteger)checked((long)Math.Clamp(level, least, most))).ToArray());
    }

    private static Tensor Dequantize(NodeCall call)
    {
        var (scales, zeros) = Parameters(call, call[1].Type);
        var weights = call.Counts(0).Select((level, i) => (level - zeros[i]).Known * scales[i]).ToArray();
        return call[0].Type is DataType.Int64 or DataType.Uint64 || !weights.All(weight => weight.IsFinite)
            ? throw Refusal.NotFinite("A dequantized weight is out of range.")
            : new(call[1].Type, call[0].Shape, weights);
    }

    /// <summary>The scale and the zero point of each element.</summary>
    private static (Interval[] Scales, SymbolicInteger[] Zeros) Parameters(NodeCall call, DataType result)
    {
        if (call.Int("block_size", 0) != 0 || call.Int("precision", 0) != 0
            || (call.Int("output_dtype", 0) is not 0 and var to && to != (int)result))
        {
            throw Refusal.Unsupported("'block_size', 'precision' and 'output_dtype' are read only at their defaults.");
        }

        int[] shape = call[0].Shape;
        call.Budget.Elements(call[0].Size);
        return (Spread(call[1]).Numbers, Spread(call.Has(2) ? call[2] : Tensor.Scalar(DataType.Int64, 0)).Counts);

        Tensor Spread(Tensor parameter) => call.Rearranger.Broadcast(
            parameter.Size == 1 ? parameter.Reshape()
                : parameter.Reshape(
                    [parameter.Size, .. shape.Skip(Shapes.Axis(call.Int("axis", 1), shape.Length) + 1).Select(_ => 1)]),
            shape);
    }
}
