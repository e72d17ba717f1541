using Google.Protobuf;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Files;

/// <summary>
/// Writes the settings <c>InputShape</c> and <c>InputValue</c> into the graph, and declares as graph outputs the inner tensors
/// that <c>Output</c> names. The reader and ONNX Runtime then both see them.
/// </summary>
internal static class Declarations
{
    /// <summary>Just under 2⁵³. Above that a double, as which a setting is parsed, no longer holds every integer.</summary>
    private const double ExactIntegerLimit = 9e15;

    /// <exception cref="ModelException">A setting does not fit the graph.</exception>
    public static void Apply(GraphProto graph, ReadOptions options)
    {
        foreach (var (name, sizes) in options.InputShapes)
        {
            SetShape(graph, FindInput(graph, "InputShape", name), sizes);
        }

        foreach (var (name, values) in options.InputValues)
        {
            HoldConstant(graph, FindInput(graph, "InputValue", name), values);
        }

        var requested = graph.Node.SelectMany(node => node.Output).Intersect(options.Outputs ?? []);
        var undeclared = requested.Except(graph.Output.Select(output => output.Name)).ToList();
        foreach (string name in undeclared)
        {
            graph.Output.Add(new ValueInfoProto { Name = name });
        }
    }

    private static ValueInfoProto FindInput(GraphProto graph, string setting, string name) =>
        graph.Input.FirstOrDefault(input => input.Name == name && input.Type?.TensorType is not null)
        ?? throw Refusal.NoSuch(setting, "input", name, graph.Input.Select(input => input.Name));

    /// <summary>
    /// Fixes the sizes of an input's axes; a size of 0 leaves the axis as it is. Any stored default is removed, so that the input
    /// is no longer read as a weight.
    /// </summary>
    private static void SetShape(GraphProto graph, ValueInfoProto input, int[] sizes)
    {
        // An input of unknown rank takes the rank of the setting.
        var type = input.Type.TensorType;
        type.Shape ??= new() { Dim = { sizes.Select(_ => new TensorShapeProto.Types.Dimension()) } };
        var axes = type.Shape.Dim;
        if (!ShapeFits(type.Shape, sizes))
        {
            var declaredSizes = axes.Take(Limits.Rank).Select(axis => axis.DimValue > 0 ? $"{axis.DimValue}" : "?");
            string declared = string.Join('x', declaredSizes);
            throw Refusal.BadSetting(
                $"InputShape does not fit {Refusal.Quote(input.Name)}, which is {declared}. Give a size for each axis.");
        }

        foreach (var (axis, size) in axes.Zip(sizes))
        {
            if (size > 0)
            {
                axis.DimValue = size;
            }
        }

        RemoveDefault(graph, input);
    }

    /// <summary>
    /// Whether the sizes have the declared rank, and contradict no fixed axis. A scalar may be given as size 1.
    /// </summary>
    private static bool ShapeFits(TensorShapeProto declared, int[] sizes)
    {
        bool isScalar = declared.Dim.Count == 0 && sizes is [1];
        if (declared.Dim.Count != sizes.Length && !isScalar)
        {
            return false;
        }

        foreach (var (axis, size) in declared.Dim.Zip(sizes))
        {
            bool isFixed = axis.DimValue > 0;
            if (isFixed && size != 0 && size != axis.DimValue)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Stores the values as the input's default, by which it counts as a weight (<see cref="Graphs.RequiredInputs"/>). A single
    /// value fills the whole tensor. Any axis that is still free gets size 1.
    /// </summary>
    private static void HoldConstant(GraphProto graph, ValueInfoProto input, double[] values)
    {
        var type = (DataType)input.Type.TensorType.ElemType;
        int[] shape = Shapes.From(input.Type.TensorType.Shape?.Dim.Select(axis => Math.Max(axis.DimValue, 1)) ?? []);
        int size = Shapes.Size(shape);
        bool isTypeRead = DataTypes.Width(type) > 0;
        bool countFits = values.Length == 1 || values.Length == size;
        if (!isTypeRead || !countFits || !Array.TrueForAll(values, value => ValueFits(value, type)))
        {
            throw Refusal.BadSetting(
                $"InputValue does not fit {Refusal.Quote(input.Name)}, which has {size} of the type {type}. Give one value, or "
                    + "one for each.");
        }

        RemoveDefault(graph, input);
        var stored = new TensorProto { Name = input.Name, DataType = (int)type, RawData = Encode(values, type, size) };
        stored.Dims.Add(shape.Select(axis => (long)axis));
        graph.Initializer.Add(stored);
    }

    /// <summary>A floating-point type may round the value, but not overflow. An integer type must hold it exactly.</summary>
    private static bool ValueFits(double value, DataType type)
    {
        if (DataTypes.IsFloat(type))
        {
            return double.IsFinite(DataTypes.Round(value, type));
        }

        // DataTypes.Wrap would throw for this value.
        if (type == DataType.Uint64 && value < 0)
        {
            return false;
        }

        return Math.Abs(value) < ExactIntegerLimit && DataTypes.Wrap((long)value, type) == value;
    }

    /// <summary>The raw data of a tensor with so many elements, in which the values repeat.</summary>
    private static ByteString Encode(double[] values, DataType type, int size)
    {
        int width = DataTypes.Width(type);
        var bytes = new byte[size * width];
        for (int i = 0; i < size; i++)
        {
            double value = values[i % values.Length];
            long bits = DataTypes.IsFloat(type) ? DataTypes.ToBits(value, type) : (long)value;
            byte[] lowBytes = BitConverter.GetBytes(bits)[..width];
            lowBytes.CopyTo(bytes, i * width);
        }

        return ByteString.CopyFrom(bytes);
    }

    private static void RemoveDefault(GraphProto graph, ValueInfoProto input)
    {
        var defaults = graph.Initializer.Where(tensor => tensor.Name == input.Name).ToList();
        foreach (var tensor in defaults)
        {
            graph.Initializer.Remove(tensor);
        }
    }
}
