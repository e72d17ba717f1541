using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses.Traces;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Operators that make constants, read shapes or change types.</summary>
internal static class Constants
{
    public static Handler? Find(string type) => type switch
    {
        "Constant" => Handler.Of(Constant, 0, "value", "value_int", "value_ints", "value_float", "value_floats"),
        "ConstantOfShape" => Handler.Of(ConstantOfShape, 1, "value"),
        "ConstantFill" => Handler.Of(ConstantFill, 1, "dtype", "input_as_shape", "value"),
        "Shape" => Handler.Of(Shape, 1, "start", "end") with { ReadsShapeOnly = true },
        "Size" => Handler.Of(Size, 1) with { ReadsShapeOnly = true },
        "Range" => Handler.Of(Range, 3, "stash_type"),

        // Both attributes act on 8-bit floats only, which are refused.
        "Cast" => Handler.Of(call => Cast(call, (DataType)checked((int)call.Int("to"))), 1, "to", "saturate", "round_mode"),
        "CastLike" => Handler.Of(call => Cast(call, call[1].Type), 2, "saturate", "round_mode"),
        _ => null,
    };

    /// <summary>The one value of a constant that is known exactly.</summary>
    public static double Point(Interval number) =>
        number.IsPoint ? number.Lo : throw Refusal.Unsupported("Its result depends on how an earlier constant is rounded.");

    /// <summary>
    /// For an operator that jumps: each folded constant, widened to hold what the tensor's type makes of it. The float 0.7 times
    /// 10 lies below 7, but a device gets 7.
    /// </summary>
    public static Interval[] AsRounded(Tensor tensor) => Array.ConvertAll(tensor.Numbers, n => n.Hull(Round(n, tensor.Type)));

    private static Interval Round(Interval n, DataType type) => new(DataTypes.Round(n.Lo, type), DataTypes.Round(n.Hi, type));

    private static Tensor Constant(NodeCall call)
    {
        if (call.Attributes.Count != 1)
        {
            throw Refusal.Malformed("It needs exactly one value.");
        }

        var constant = call.Attributes.Keys.First() switch
        {
            "value" => call.Stored("value")!,
            "value_int" => Tensor.Scalar(DataType.Int64, call.Int("value_int")),
            "value_ints" => Tensor.Integers([.. call.Ints("value_ints")!.Select(value => (SymbolicInteger)value)]),
            "value_float" => Reals([call.Float("value_float")!.Value]).Reshape(),
            _ => Reals(call.Floats("value_floats")!),
        };
        call.Budget.Elements(call.Attributes.ContainsKey("value") ? 0 : constant.Size);
        return constant;
    }

    private static Tensor Reals(float[] values) =>
        new(DataType.Float, [values.Length], Array.ConvertAll(values, v => (Interval)v));

    private static Tensor ConstantOfShape(NodeCall call) => Fill(call, call.Stored("value") ?? Reals([0]));

    /// <summary>What PyTorch writes for ConstantOfShape before opset 9.</summary>
    private static Tensor ConstantFill(NodeCall call) =>
        call.Flag("input_as_shape") && call.Int("dtype", 1) == (int)DataType.Float ? Fill(call, Reals([call.Float("value") ?? 0]))
        : throw Refusal.Unsupported(
            "It is read only for float32 with input_as_shape=1.", "Export the model with opset 9 or later.");

    private static Tensor Fill(NodeCall call, Tensor value) =>
        call.Rearranger.Broadcast(value.Reshape(), [.. call.Counts(0).Take(Limits.Rank + 1).Select(call.Dimension)]);

    private static Tensor Shape(NodeCall call)
    {
        int rank = call[0].Rank, start = Clamp(call.Int("start", 0)), end = Clamp(call.Int("end", rank));
        return Tensor.Integers([.. call[0].Shape[start..Math.Max(start, end)].Select(call.SizeOf)]);

        int Clamp(long axis) => (int)Math.Clamp(axis < 0 ? axis + rank : axis, 0, rank);
    }

    private static Tensor Size(NodeCall call) =>
        Tensor.Scalar(DataType.Int64, call[0].Shape.Aggregate((SymbolicInteger)1, (product, size) => product * call.SizeOf(size)));

    private static Tensor Range(NodeCall call)
    {
        if (call[0].IsFloat)
        {
            return RangeOfReals(call);
        }

        long start = call.Count(0).Known, limit = call.Count(1).Known, delta = call.Count(2).Known;
        int count = delta == 0 ? throw Refusal.Malformed("'delta' is 0.")
            : Shapes.Dimension(Math.Max(0, checked(limit - start + delta - Math.Sign(delta)) / delta));
        call.Budget.Elements(count);
        return new(call[0].Type, [count], Enumerable.Range(0, count).Select(k => (SymbolicInteger)(start + (k * delta))).ToArray());
    }

    /// <summary>Only where no rounding can change its length, or its values.</summary>
    private static Tensor RangeOfReals(NodeCall call)
    {
        double[] given = [.. call.Tensors().SelectMany(tensor => tensor.Data is SymbolicInteger[] counts
            ? counts.Select(count => (double)count.Known)
            : tensor.Numbers.Select(Point))];
        if (given is not [var start, var limit, not 0 and var delta]
            || !given.All(x => double.IsInteger(x) && Math.Abs(x) <= 2048))
        {
            throw Refusal.Unsupported(
                "A range of floating-point numbers is read only for small whole ones.", "Store it as a constant.");
        }

        int count = (int)Math.Max(0, Math.Ceiling((limit - start) / delta));
        return new(call[0].Type, [count], Enumerable.Range(0, count).Select(k => (Interval)(start + (k * delta))).ToArray());
    }

    private static Tensor Cast(NodeCall call, DataType type)
    {
        var source = call[0];
        if (DataTypes.Width(type) == 0)
        {
            throw NodeCall.Unknown("to", type.ToString());
        }

        if (source.IsVariable)
        {
            // Like every other rounding on the device, that to another floating-point type is not modelled.
            return DataTypes.IsFloat(type) || type == source.Type ? source with { Type = type }
                : type == DataType.Bool ? Switches.IsNotZero(call, source)
                : throw Refusal.NotLipschitz("It quantizes a signal to integers");
        }

        call.Budget.Elements(source.Size);
        var data = source.Data is SymbolicInteger[] counts ? CastCounts(counts, source.Type, type) : CastNumbers(source, type);
        return new(type, source.Shape, data);
    }

    private static Array CastCounts(SymbolicInteger[] counts, DataType from, DataType to)
    {
        if (counts.All(count => count.IsKnown))
        {
            return DataTypes.IsFloat(to) ? Array.ConvertAll(counts, count => (Interval)DataTypes.Round(count.Offset, to))
                : Array.ConvertAll(counts, count => (SymbolicInteger)DataTypes.Wrap(count.Offset, to));
        }

        // A length or a step number, give or take a little, keeps its value in any signed type of 32 bits or more.
        bool isSmall = from != DataType.Bool
            && counts.All(n => n is { Offset: > -(1 << 22) and < 1 << 22, PerLength: >= -4096 and <= 4096 });
        return from == to || (isSmall && to is DataType.Int32 or DataType.Int64 or DataType.Float or DataType.Double) ? counts
            : throw NotAStepException.UsesCount();
    }

    private static Array CastNumbers(Tensor source, DataType to) =>
        DataTypes.IsFloat(to) ? Array.ConvertAll(source.Numbers, n => Round(n, to))
        : to == DataType.Bool ? Array.ConvertAll(AsRounded(source), n => SymbolicInteger.Truth(!n.Contains(0) || Point(n) != 0))
        : Array.ConvertAll(
            AsRounded(source), n => Whole(checked((long)Point(new(Math.Truncate(n.Lo), Math.Truncate(n.Hi)))), to));

    private static SymbolicInteger Whole(long value, DataType type) =>
        DataTypes.Wrap(value, type) == value ? value : throw new OverflowException();
}
