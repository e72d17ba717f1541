using RnnSdp.Onnx.Values;
using AttributeType = Onnx.AttributeProto.Types.AttributeType;

namespace RnnSdp.Onnx.Files;

/// <summary>
/// An integer input that the graph only converts to real numbers is a sensor, such as an A/D converter's count. This rewrites
/// the graph to take it as a real number, so that it is disturbed like any other input. A bound for all real values holds for
/// the whole ones too.
/// </summary>
internal static class IntegerSensors
{
    /// <summary>The operators that only move the elements of their first input.</summary>
    private static readonly string[] Moving =
        ["Identity", "Reshape", "Flatten", "Squeeze", "Unsqueeze", "Transpose", "Slice", "Gather", "Split"];

    public static void Rewrite(GraphProto graph)
    {
        foreach (var input in Graphs.TrueInputs(graph).Take(Limits.Terminals))
        {
            var type = (DataType)(input.Type?.TensorType?.ElemType ?? 0);
            bool isInteger = DataTypes.Width(type) > 0 && !DataTypes.IsFloat(type) && type != DataType.Bool;
            if (isInteger && IntegerValues(graph, input) is { } values)
            {
                MakeReal(graph, input, values);
            }
        }
    }

    /// <summary>The input and all rearrangements of it; null if the graph does anything with them but convert them.</summary>
    private static HashSet<string>? IntegerValues(GraphProto graph, ValueInfoProto input)
    {
        HashSet<string> values = [input.Name];
        bool isConverted = false;
        foreach (var node in graph.Node.Where(node => Graphs.Reads(node).Any(values.Contains)))
        {
            bool readsAsData = node.Domain is "" or "ai.onnx" && !Graphs.Reads(node).Skip(1).Any(values.Contains);
            if (readsAsData && Moving.Contains(node.OpType))
            {
                values.UnionWith(node.Output);
            }
            else if (readsAsData && Converts(node, graph, input))
            {
                isConverted = true;
            }
            else if (!readsAsData || node.OpType is not ("Shape" or "Size"))
            {
                return null;
            }
        }

        return isConverted && !graph.Output.Any(output => values.Contains(output.Name)) ? values : null;
    }

    private static bool Converts(NodeProto node, GraphProto graph, ValueInfoProto input) => node.OpType switch
    {
        "Cast" => DataTypes.IsFloat((DataType)(Attribute(node, "to") ?? 0)),
        "DequantizeLinear" => node.Attribute.All(attribute => attribute.Name == "axis") && node.Output.Count == 1
            && ScaleOf(node, graph) is { DataType: (int)DataType.Float } scale
            && (IsScalar(scale) || (node.Input[0] == input.Name && input.Type.TensorType.Shape is not null)),
        _ => false,
    };

    private static long? Attribute(NodeProto node, string name) => node.Attribute.FirstOrDefault(each => each.Name == name)?.I;

    private static bool IsScalar(TensorProto tensor) => tensor.Dims.All(size => size == 1);

    private static TensorProto? ScaleOf(NodeProto node, GraphProto graph)
    {
        string? name = node.Input.ElementAtOrDefault(1);
        return graph.Initializer.FirstOrDefault(tensor => tensor.Name == name)
            ?? graph.Node.FirstOrDefault(other => other.OpType == "Constant" && other.Output.Contains(name))
                ?.Attribute.FirstOrDefault()?.T;
    }

    private static void MakeReal(GraphProto graph, ValueInfoProto input, HashSet<string> values)
    {
        input.Type.TensorType.ElemType = (int)DataType.Float;
        graph.ValueInfo.Where(info => values.Contains(info.Name)).ToList().ForEach(info => graph.ValueInfo.Remove(info));
        var dequantizers = graph.Node.Where(node => node.OpType == "DequantizeLinear" && values.Contains(node.Input[0]));
        foreach (var node in dequantizers.ToList())
        {
            int place = graph.Node.IndexOf(node);
            var replacement = Dequantization(node, graph, input);
            graph.Node.RemoveAt(place);
            foreach (var (offset, step) in replacement.Index())
            {
                graph.Node.Insert(place + offset, step);
            }
        }
    }

    /// <summary>(x − zero point) · scale, in operators that take real numbers.</summary>
    private static List<NodeProto> Dequantization(NodeProto node, GraphProto graph, ValueInfoProto input)
    {
        var nodes = new List<NodeProto>();
        string prefix = $"{node.Output[0]}.rnnsdp";

        // A parameter for each entry of an axis gets a trailing axis of size 1 for each later axis of the input.
        long[] shape = [];
        if (!IsScalar(ScaleOf(node, graph)!))
        {
            int rank = input.Type.TensorType.Shape.Dim.Count;
            shape = [-1, .. Enumerable.Repeat(1L, rank - 1 - Shapes.Axis(Attribute(node, "axis") ?? 1, rank))];
        }

        var stored = new TensorProto { DataType = (int)DataType.Int64, Dims = { shape.Length }, Int64Data = { shape } };
        Add("Constant", "shape").Attribute.Add(new AttributeProto { Name = "value", Type = AttributeType.Tensor, T = stored });
        Add("Reshape", "scale", node.Input[1], $"{prefix}.shape");
        string centred = node.Input[0];
        if (node.Input.ElementAtOrDefault(2) is { Length: > 0 } zeroPoint)
        {
            Add("Cast", "real", zeroPoint).Attribute.Add(
                new AttributeProto { Name = "to", Type = AttributeType.Int, I = (int)DataType.Float });
            Add("Reshape", "zero", $"{prefix}.real", $"{prefix}.shape");
            centred = Add("Sub", "centred", centred, $"{prefix}.zero").Output[0];
        }

        Add("Mul", "result", centred, $"{prefix}.scale").Output[0] = node.Output[0];
        return nodes;

        NodeProto Add(string type, string result, params string[] inputs)
        {
            nodes.Add(new() { OpType = type, Input = { inputs }, Output = { $"{prefix}.{result}" } });
            return nodes[^1];
        }
    }
}
