using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Operators that make constants or read shapes.</summary>
internal static class Constants
{
    /// <summary>The largest number in a Range of floats. Up to 2¹¹, float16 holds every integer, as the wider types do.</summary>
    private const double LargestInRealRange = 2048;

    public static Handler? Find(string type) => type switch
    {
        "Constant" => Handler.Of(Constant, 0, "value", "value_int", "value_ints", "value_float", "value_floats"),
        "ConstantOfShape" => Handler.Of(ConstantOfShape, 1, "value"),
        "ConstantFill" => Handler.Of(ConstantFill, 1, "dtype", "input_as_shape", "value"),
        "Shape" => Handler.Of(Shape, 1, "start", "end") with { ReadsShapeOnly = true },
        "Size" => Handler.Of(Size, 1) with { ReadsShapeOnly = true },
        "Range" => Handler.Of(Range, 3, "stash_type"),
        _ => null,
    };

    private static Tensor Constant(NodeCall call)
    {
        if (call.Attributes.Count != 1)
        {
            throw Refusal.Malformed("It needs exactly one value.");
        }

        // Each case reads the one attribute that the node has, so no accessor returns null.
        string attribute = call.Attributes.Keys.First();
        var constant = attribute switch
        {
            "value" => call.TensorAttribute("value")!,
            "value_int" => Tensor.Scalar(DataType.Int64, call.Int("value_int")),
            "value_ints" => Tensor.Integers([.. call.Ints("value_ints")!.Select(value => (SymbolicInteger)value)]),
            "value_float" => Reals([call.Float("value_float")!.Value]).Reshape(),
            "value_floats" => Reals(call.Floats("value_floats")!),
            _ => throw new InvalidOperationException($"Constant has no attribute {attribute}."),
        };

        // The elements of a stored tensor were charged to the budget when it was decoded.
        call.Budget.ChargeElements(attribute == "value" ? 0 : constant.Size);
        return constant;
    }

    private static Tensor Reals(float[] values) =>
        new(DataType.Float, [values.Length], Array.ConvertAll(values, value => (Interval)value));

    private static Tensor ConstantOfShape(NodeCall call) => Fill(call, call.TensorAttribute("value") ?? Reals([0]));

    /// <summary>What PyTorch writes for ConstantOfShape before opset 9.</summary>
    private static Tensor ConstantFill(NodeCall call)
    {
        if (!call.Flag("input_as_shape") || call.Int("dtype", (int)DataType.Float) != (int)DataType.Float)
        {
            throw Refusal.Unsupported(
                "It is read only for float32 with input_as_shape=1.", "Export the model with opset 9 or later.");
        }

        return Fill(call, Reals([call.Float("value") ?? 0]));
    }

    /// <summary>One value, repeated to the shape that the node's input holds.</summary>
    private static Tensor Fill(NodeCall call, Tensor value)
    {
        var scalar = value.Reshape();
        var shape = Layout.ShapeInput(call, 0);
        return call.Rearranger.Broadcast(scalar, Array.ConvertAll(shape, call.Dimension));
    }

    private static Tensor Shape(NodeCall call)
    {
        var data = call.Input(0);
        int start = ClampAxis(call.Int("start", 0), data.Rank);
        int end = ClampAxis(call.Int("end", data.Rank), data.Rank);
        return Tensor.Integers(Array.ConvertAll(data.Shape[start..Math.Max(start, end)], call.SizeOf));
    }

    private static int ClampAxis(long axis, int rank) => (int)Math.Clamp(axis < 0 ? axis + rank : axis, 0, rank);

    private static Tensor Size(NodeCall call)
    {
        var data = call.Input(0);
        return Tensor.Scalar(DataType.Int64, Layout.ElementCount(call, data.Shape));
    }

    private static Tensor Range(NodeCall call)
    {
        var type = call.Input(0).Type;
        if (DataTypes.IsFloat(type))
        {
            return RangeOfReals(call, type);
        }

        long start = call.IntegerInput(0).Known;
        long limit = call.IntegerInput(1).Known;
        long delta = call.IntegerInput(2).Known;
        if (delta == 0)
        {
            throw Refusal.Malformed("'delta' is 0.");
        }

        // This is ⌈(limit − start) / delta⌉ in integers, where that is positive.
        long quotient = checked(limit - start + delta - Math.Sign(delta)) / delta;
        int count = Shapes.Dimension(Math.Max(0, quotient));
        call.Budget.ChargeElements(count);
        return new(type, [count], Enumerable.Range(0, count).Select(k => (SymbolicInteger)(start + (k * delta))).ToArray());
    }

    /// <summary>A Range of floats is read only for small whole numbers, so that rounding does not decide its length.</summary>
    private static Tensor RangeOfReals(NodeCall call, DataType type)
    {
        double[] given = [.. call.AllInputs().SelectMany(ExactValues)];
        bool areSmallIntegers = given.All(x => double.IsInteger(x) && Math.Abs(x) <= LargestInRealRange);
        if (given is not [var start, var limit, var delta] || delta == 0 || !areSmallIntegers)
        {
            throw Refusal.Unsupported(
                "A range of floating-point numbers is read only for small whole ones.", "Store it as a constant.");
        }

        int count = (int)Math.Max(0, Math.Ceiling((limit - start) / delta));
        return new(type, [count], Enumerable.Range(0, count).Select(k => (Interval)(start + (k * delta))).ToArray());
    }

    private static double[] ExactValues(Tensor constant) => constant.Data is SymbolicInteger[] integers
        ? Array.ConvertAll(integers, integer => (double)integer.Known)
        : Array.ConvertAll(constant.RealConstants, FoldedConstants.ExactValue);
}
