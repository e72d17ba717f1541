using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// QuantizeLinear and DequantizeLinear. Quantizing stores a real number as an integer, its level. The scale is the distance
/// between two levels, and the zero point is the level that stands for 0. Quantized weights are folded like any other constant. A
/// quantized signal jumps, so it has no gain. For a deviation its level is read as a real number: the clipped quotient, which a
/// device rounds.
/// </summary>
internal static class Quantization
{
    /// <summary>The domain of ONNX Runtime's own operators.</summary>
    public const string RuntimeDomain = "com.microsoft";

    /// <summary>A quantizer divides by the scale, or multiplies by its rounded reciprocal.</summary>
    private const int RoundingsOfQuotient = 2;

    /// <summary>A dequantizer converts an integer to the scale's type, and multiplies.</summary>
    private const int RoundingsOfDequantizer = 2;

    /// <summary>From this number to its inverse, a scale and its reciprocal are both normal numbers of float32.</summary>
    private const double SmallestScale = 1.2e-38;

    private const string HaveNoGain = "It works on quantized activations, which jump, so the function is not Lipschitz.";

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

    /// <summary>The refusal of an operator that takes its scales from its input.</summary>
    public static ModelException DynamicScales() => new(
        ModelErrorKind.NotLipschitz,
        $"{HaveNoGain} Its scales depend on the data, so its deviation has no bound either. Quantize the weights only, or "
        + "quantize statically in the QDQ format and set MaxDeviation.");

    /// <summary>The refusal of an operator that computes on levels.</summary>
    public static ModelException IntegerArithmetic() => new(
        ModelErrorKind.NotLipschitz,
        $"{HaveNoGain} Its integer arithmetic is not read for a deviation either. Quantize the weights only, or export the "
        + "model in the QDQ format and set MaxDeviation.");

    private static ModelException NoGain() => new(
        ModelErrorKind.NotLipschitz,
        $"{HaveNoGain} To bound how far its outputs stray from the trained model's, set MaxDeviation, Reference and Traces. "
        + "For a gain, certify the model before it is quantized, or quantize its weights only.");

    /// <summary>round(x / scale) + zero point, saturated to the range of the integer type.</summary>
    private static Tensor Quantize(NodeCall call)
    {
        var x = call.Input(X);
        if (x.IsVariable)
        {
            return QuantizeSignals(call, x);
        }

        var type = QuantizedType(call);
        var (lowest, highest) = RangeOf(type);
        var (scales, zeroPoints) = ParametersByElement(call, type);
        var scaleType = call.Input(Scale).Type;
        var numbers = x.RealConstants;
        var levels = new Interval[numbers.Length];
        for (int i = 0; i < levels.Length; i++)
        {
            // A level never falls as the quotient rises, so the ends of a computed constant give the ends of its levels.
            double scale = FoldedConstants.ExactValue(scales[i]);
            var atOneEnd = LevelsOf(numbers[i].Lo, scale, zeroPoints[i].Known);
            levels[i] = atOneEnd.Hull(LevelsOf(numbers[i].Hi, scale, zeroPoints[i].Known));
        }

        // For a deviation, a constant near a tie may have either level. It then stays an interval, as a signal's level does.
        if (call.Interpreter.Cache.ReadsQuantizedSignals && levels.Any(level => level.Lo < level.Hi))
        {
            return new(type, x.Shape, levels);
        }

        var integers = Array.ConvertAll(levels, level => (SymbolicInteger)checked((long)FoldedConstants.ExactValue(level)));
        return new(type, x.Shape, integers);

        Interval LevelsOf(double number, double scale, long zeroPoint)
        {
            // A runtime divides in the scale's type, which can move a quotient across a tie. Math.Round takes a tie to the even
            // integer, as the specification does.
            var whole = call.Circuit.IsOnDevice
                ? WholeQuotientsOnDevice(number, scale, scaleType)
                : Math.Round(DataTypes.Round(number / scale, scaleType));
            return new(Math.Clamp(whole.Lo + zeroPoint, lowest, highest), Math.Clamp(whole.Hi + zeroPoint, lowest, highest));
        }
    }

    /// <summary>
    /// Holds the whole numbers that a device may round a constant's quotient to. As for a signal, it may divide or multiply by
    /// the reciprocal in float32, and take a tie either way.
    /// </summary>
    private static Interval WholeQuotientsOnDevice(double number, double scale, DataType scaleType)
    {
        var divided = RoundingRules.Constant(number / scale, scaleType);
        var multiplied = RoundingRules.Constant(number * DataTypes.Round(1 / scale, DataType.Float), DataType.Float);
        var quotients = divided.Hull(multiplied);
        return new(Math.Ceiling(quotients.Lo - 0.5), Math.Floor(quotients.Hi + 0.5));
    }

    /// <summary>
    /// The limits are whole numbers, so it makes no difference that the quotient is clipped before it is rounded.
    /// </summary>
    private static Tensor QuantizeSignals(NodeCall call, Tensor x)
    {
        if (!call.Interpreter.Cache.ReadsQuantizedSignals)
        {
            throw NoGain();
        }

        if (!x.IsFloat || call.Input(Scale).Type != x.Type)
        {
            throw Refusal.Unsupported("It is read only for a floating-point signal whose scale has the same type.");
        }

        call.Interpreter.HasQuantizedSignals = true;
        var type = QuantizedType(call);
        var (lowest, highest) = RangeOf(type);
        var (scales, zeroPoints) = ParametersByElement(call, type);
        if (scales.Any(scale => scale.Mignitude < SmallestScale || scale.Magnitude > 1 / SmallestScale))
        {
            throw Refusal.NotFinite("A scale is zero, or its reciprocal is beyond the normal numbers of float32.");
        }

        var rule = RuleOfQuantizer(call, x.Type, type);
        var circuit = call.Circuit;
        var signals = call.Maps(x);
        return call.Build(type, x.Shape, i =>
        {
            long zeroPoint = zeroPoints[i].Known;
            var quotient = circuit.Scale(Functions.Divide(1, scales[i]), signals[i]);
            var clipped = circuit.Clip(quotient, lowest - zeroPoint, highest - zeroPoint);
            return circuit.Shift(call.Rounding.Apply(rule, clipped), zeroPoint);
        });
    }

    /// <summary>
    /// Half a level, plus the error of the quotient. That error is relative, and matters only while the quotient is within the
    /// number of levels, since beyond it both the exact and the rounded quotient saturate.
    /// </summary>
    private static RoundingRule RuleOfQuantizer(NodeCall call, DataType from, DataType to)
    {
        const int BitsPerByte = 8;
        var (lowest, highest) = RangeOf(to);
        string label = Refusal.Label(call.Node);
        var quotient = new RoundingRules(label, from).Result(RoundingsOfQuotient);
        double levels = highest - lowest + 1;
        return new(label)
        {
            AbsoluteError = Norms.Up(0.5 + (quotient.RelativeError * levels) + quotient.AbsoluteError),
            QuantizerBits = BitsPerByte * DataTypes.Width(to),
        };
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
        var x = call.Input(X);
        var rounding = call.RoundingTo(type);
        if (x.IsVariable || (!x.IsFloat && x.Data is Interval[]))
        {
            return DequantizeSignals(call, x, rounding, scales, zeroPoints);
        }

        Interval[] weights = [.. call.IntegersInput(X).Select((level, i) => (level - zeroPoints[i]).Known * scales[i])];

        // A double does not hold every 64-bit level exactly.
        if (x.Type is DataType.Int64 or DataType.Uint64 || !weights.All(weight => weight.IsFinite))
        {
            throw Refusal.NotFinite("A dequantized weight is out of range.");
        }

        var exact = new Tensor(type, x.Shape, weights);
        if (!call.Circuit.IsOnDevice)
        {
            return exact;
        }

        return Arithmetic.Map(call, exact, weight => rounding.Result(weight, RoundingsOfDequantizer));
    }

    private static Tensor DequantizeSignals(
        NodeCall call, Tensor x, NodeRounding rounding, Interval[] scales, SymbolicInteger[] zeroPoints)
    {
        if (x.IsFloat || x.Type == DataType.Bool)
        {
            throw Refusal.Malformed($"Input {X} must hold integers.");
        }

        var levels = call.Maps(x);
        return call.Build(call.Input(Scale).Type, x.Shape, i =>
        {
            var centred = call.Circuit.Shift(levels[i], -zeroPoints[i].Known);
            return rounding.Result(call.Circuit.Scale(scales[i], centred), RoundingsOfDequantizer);
        });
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
        var zeroPoints = BroadcastParameter(call, zeroPoint, x.Shape).IntegerValues;
        NoteUse(call, resultType, isPerAxis: call.Input(Scale).Size != 1 || zeroPoint.Size != 1);
        return (scales, zeroPoints);
    }

    /// <summary>Notes what the cross-check needs to take the node's rounding out of a copy of the file.</summary>
    private static void NoteUse(NodeCall call, DataType resultType, bool isPerAxis)
    {
        var x = call.Input(X);
        int? laterAxes = isPerAxis ? x.Rank - 1 - Shapes.Axis(call.Int("axis", 1), x.Rank) : null;
        var quantizers = call.Interpreter.Quantizers;
        quantizers.TryAdd(call.Node, []);
        quantizers[call.Node].Add(new(x.IsVariable, laterAxes, resultType));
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
