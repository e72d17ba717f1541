using Google.Protobuf;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Files;

/// <summary>
/// Writes <c>InputShape</c>, <c>InputValue</c> and inner outputs into the graph, so that the reader and ONNX Runtime both see
/// them.
/// </summary>
internal static class Declarations
{
    /// <exception cref="ModelException">A setting does not fit the graph.</exception>
    public static void Apply(GraphProto graph, ReadOptions options)
    {
        foreach (var (name, sizes) in options.InputShapes)
        {
            Shape(graph, Input(graph, "InputShape", name), sizes);
        }

        foreach (var (name, values) in options.InputValues)
        {
            Hold(graph, Input(graph, "InputValue", name), values);
        }

        var inner = graph.Node.SelectMany(node => node.Output).Intersect(options.Outputs ?? []);
        graph.Output.Add(
            [.. inner.Except(graph.Output.Select(output => output.Name)).Select(name => new ValueInfoProto { Name = name })]);
    }

    private static ValueInfoProto Input(GraphProto graph, string setting, string name) =>
        graph.Input.FirstOrDefault(input => input.Name == name && input.Type?.TensorType is not null)
        ?? throw Refusal.NoSuch(setting, "input", name, graph.Input.Select(input => input.Name));

    /// <summary>An input with a default becomes a real one. A size of 0 leaves the axis as it is.</summary>
    private static void Shape(GraphProto graph, ValueInfoProto input, int[] sizes)
    {
        var type = input.Type.TensorType;
        type.Shape ??= new() { Dim = { sizes.Select(_ => new TensorShapeProto.Types.Dimension()) } };
        var axes = type.Shape.Dim;
        bool fits = (axes.Count == sizes.Length || (axes.Count == 0 && sizes is [1]))
            && axes.Zip(sizes).All(axis => axis.First.DimValue <= 0 || axis.Second == 0 || axis.First.DimValue == axis.Second);
        if (!fits)
        {
            string declared =
                string.Join('x', axes.Take(Limits.Rank).Select(axis => axis.DimValue > 0 ? $"{axis.DimValue}" : "?"));
            throw Refusal.BadSetting(
                $"InputShape does not fit {Refusal.Quote(input.Name)}, which is {declared}. Give a size for each axis.");
        }

        foreach (var (axis, size) in axes.Zip(sizes).Where(axis => axis.Second > 0))
        {
            axis.DimValue = size;
        }

        RemoveDefault(graph, input);
    }

    /// <summary>One value fills the input, with size 1 along any axis that is still free.</summary>
    private static void Hold(GraphProto graph, ValueInfoProto input, double[] values)
    {
        var type = (DataType)input.Type.TensorType.ElemType;
        int[] shape = Shapes.From(input.Type.TensorType.Shape?.Dim.Select(axis => Math.Max(axis.DimValue, 1)) ?? []);
        int size = Shapes.Size(shape), width = DataTypes.Width(type);
        bool Fits(double value) => DataTypes.IsFloat(type)
            ? double.IsFinite(DataTypes.Round(value, type))
            : Math.Abs(value) < 9e15 && (value >= 0 || type != DataType.Uint64) && DataTypes.Wrap((long)value, type) == value;
        if (width == 0 || (values.Length != 1 && values.Length != size) || !Array.TrueForAll(values, Fits))
        {
            throw Refusal.BadSetting(
                $"InputValue does not fit {Refusal.Quote(input.Name)}, which has {size} of the type {type}. Give one value, or "
                    + "one for each.");
        }

        var bytes = new byte[size * width];
        for (int i = 0; i < size; i++)
        {
            double value = values[i % values.Length];
            BitConverter.GetBytes(DataTypes.IsFloat(type) ? DataTypes.ToBits(value, type) : (long)value)[..width].CopyTo(
                bytes, i * width);
        }

        RemoveDefault(graph, input);
        var stored = new TensorProto { Name = input.Name, DataType = (int)type, RawData = ByteString.CopyFrom(bytes) };
        stored.Dims.Add(shape.Select(axis => (long)axis));
        graph.Initializer.Add(stored);
    }

    private static void RemoveDefault(GraphProto graph, ValueInfoProto input) =>
        graph.Initializer.Where(tensor => tensor.Name == input.Name).ToList().ForEach(tensor => graph.Initializer.Remove(tensor));
}
