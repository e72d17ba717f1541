using Google.Protobuf;
using Onnx;
using static Onnx.AttributeProto.Types;
using static Onnx.TensorProto.Types;

namespace RnnSdp.Tests.Devices;

/// <summary>Writes a graph node by node. Each method returns the names of the values that it has added.</summary>
internal sealed class GraphWriter
{
    public const string RuntimeDomain = "com.microsoft";

    private readonly GraphProto graph = new() { Name = "graph" };

    public static (int Lowest, int Highest) LevelsOf(DataType type) => type switch
    {
        DataType.Int8 => (sbyte.MinValue, sbyte.MaxValue),
        DataType.Uint8 => (0, byte.MaxValue),
        DataType.Int16 => (short.MinValue, short.MaxValue),
        DataType.Uint16 => (0, ushort.MaxValue),
        _ => throw new ArgumentOutOfRangeException(nameof(type)),
    };

    public static AttributeProto Attribute(string name, long value) => new() { Name = name, Type = AttributeType.Int, I = value };

    public static AttributeProto Attribute(string name, string[] words) =>
        new() { Name = name, Type = AttributeType.Strings, Strings = { words.Select(ByteString.CopyFromUtf8) } };

    /// <summary>Declares a graph input. A size of 0 is a free time axis.</summary>
    public string Input(string name, DataType type, params int[] shape)
    {
        var axes = shape.Select(
            size => size == 0 ? new TensorShapeProto.Types.Dimension { DimParam = "T" } : new() { DimValue = size });
        graph.Input.Add(new ValueInfoProto
        {
            Name = name,
            Type = new() { TensorType = new() { ElemType = (int)type, Shape = new() { Dim = { axes } } } },
        });
        return name;
    }

    public void Output(string name, string value)
    {
        graph.Node.Add(new NodeProto { OpType = "Identity", Input = { value }, Output = { name } });
        graph.Output.Add(new ValueInfoProto { Name = name });
    }

    /// <summary>Stores a tensor. The numbers are rounded to its type.</summary>
    public string Constant(DataType type, int[] shape, params double[] numbers)
    {
        var tensor = new TensorProto { Name = $"k{graph.Initializer.Count}", DataType = (int)type };
        tensor.Dims.Add(shape.Select(size => (long)size));
        switch (type)
        {
            case DataType.Float:
                tensor.FloatData.Add(numbers.Select(number => (float)number));
                break;
            case DataType.Float16:
                tensor.Int32Data.Add(numbers.Select(number => (int)BitConverter.HalfToUInt16Bits((Half)number)));
                break;
            case DataType.Int64:
                tensor.Int64Data.Add(numbers.Select(number => (long)number));
                break;
            default:
                tensor.Int32Data.Add(numbers.Select(number => (int)Math.Round(number)));
                break;
        }

        graph.Initializer.Add(tensor);
        return tensor.Name;
    }

    public string[] Node(string domain, string type, string[] inputs, int outputs, params AttributeProto[] attributes)
    {
        string name = $"n{graph.Node.Count}";
        string[] results = [.. Enumerable.Range(0, outputs).Select(output => $"{name}_{output}")];
        graph.Node.Add(new NodeProto
        {
            Name = name,
            Domain = domain,
            OpType = type,
            Input = { inputs },
            Output = { results },
            Attribute = { attributes },
        });
        return results;
    }

    public string Node(string type, string[] inputs, params AttributeProto[] attributes) =>
        Node(domain: "", type, inputs, outputs: 1, attributes)[0];

    /// <summary>Opset 21 is the first with quantizers of 16 bits.</summary>
    public ModelProto ToModel() => new()
    {
        IrVersion = 10,
        OpsetImport = { new OperatorSetIdProto { Version = 21 }, new OperatorSetIdProto { Domain = RuntimeDomain, Version = 1 } },
        Graph = graph,
    };
}
