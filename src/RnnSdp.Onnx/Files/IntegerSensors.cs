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
    private static readonly string[] LayoutOperators =
        ["Identity", "Reshape", "Flatten", "Squeeze", "Unsqueeze", "Transpose", "Slice", "Gather", "Split"];

    /// <summary>Rewrites the graph, and returns the names of the inputs that were integers.</summary>
    /// <param name="graph">The graph to change.</param>
    /// <param name="requireSensor">Sees each such input before its type changes, and throws if it is no sensor.</param>
    public static HashSet<string> Rewrite(GraphProto graph, Action<ValueInfoProto> requireSensor)
    {
        HashSet<string> sensors = [];

        // An input can cost a pass over the graph. A graph with more inputs than the limit is refused later in any case.
        foreach (var input in Graphs.RequiredInputs(graph).Take(Limits.InputsOrOutputs))
        {
            var type = (DataType)(input.Type?.TensorType?.ElemType ?? 0);
            bool isInteger = DataTypes.Width(type) > 0 && !DataTypes.IsFloat(type) && type != DataType.Bool;
            if (isInteger && IntegerValues(graph, input) is { } values)
            {
                requireSensor(input);
                MakeReal(graph, input, values);
                sensors.Add(input.Name);
            }
        }

        return sensors;
    }

    /// <summary>
    /// The names of the input and of all rearrangements of it. Null unless the graph converts them to real numbers, and otherwise
    /// only moves their elements or reads their shapes.
    /// </summary>
    private static HashSet<string>? IntegerValues(GraphProto graph, ValueInfoProto input)
    {
        HashSet<string> values = [input.Name];
        bool isConverted = false;
        foreach (var node in graph.Node)
        {
            if (!Graphs.Reads(node).Any(values.Contains))
            {
                continue;
            }

            // Any operand but the first is an index, a shape or the like, and must stay an integer.
            bool isStandard = node.Domain is "" or "ai.onnx";
            if (!isStandard || Graphs.Reads(node).Skip(1).Any(values.Contains))
            {
                return null;
            }

            if (LayoutOperators.Contains(node.OpType))
            {
                values.UnionWith(node.Output);
            }
            else if (ConvertsToReal(node, graph, input))
            {
                isConverted = true;
            }
            else if (node.OpType is not ("Shape" or "Size"))
            {
                return null;
            }
        }

        bool isGraphOutput = graph.Output.Any(output => values.Contains(output.Name));
        return isConverted && !isGraphOutput ? values : null;
    }

    private static bool ConvertsToReal(NodeProto node, GraphProto graph, ValueInfoProto input)
    {
        if (node.OpType == "Cast")
        {
            return DataTypes.IsFloat((DataType)(IntegerAttribute(node, "to") ?? 0));
        }

        bool isPlainDequantization = node.OpType == "DequantizeLinear"
            && node.Attribute.All(attribute => attribute.Name == "axis")
            && node.Output.Count == 1;
        if (!isPlainDequantization || ScaleOf(node, graph) is not { DataType: (int)DataType.Float } scale)
        {
            return false;
        }

        // A scale for each entry of an axis needs the operand's rank, which is known only for the input itself.
        bool isRankKnown = node.Input[0] == input.Name && input.Type.TensorType.Shape is not null;
        return IsScalar(scale) || isRankKnown;
    }

    private static long? IntegerAttribute(NodeProto node, string name) =>
        node.Attribute.FirstOrDefault(attribute => attribute.Name == name)?.I;

    private static bool IsScalar(TensorProto tensor) => tensor.Dims.All(size => size == 1);

    /// <summary>The scale of a DequantizeLinear node, if it is an initializer or the result of a Constant node.</summary>
    private static TensorProto? ScaleOf(NodeProto node, GraphProto graph)
    {
        string? name = node.Input.ElementAtOrDefault(1);
        if (graph.Initializer.FirstOrDefault(tensor => tensor.Name == name) is { } initializer)
        {
            return initializer;
        }

        var constant = graph.Node.FirstOrDefault(other => other.OpType == "Constant" && other.Output.Contains(name));
        return constant?.Attribute.FirstOrDefault()?.T;
    }

    /// <summary>Retypes the input. A Cast takes real numbers as it is, but DequantizeLinear must be replaced.</summary>
    private static void MakeReal(GraphProto graph, ValueInfoProto input, HashSet<string> values)
    {
        input.Type.TensorType.ElemType = (int)DataType.Float;
        var staleTypes = graph.ValueInfo.Where(info => values.Contains(info.Name)).ToList();
        foreach (var info in staleTypes)
        {
            graph.ValueInfo.Remove(info);
        }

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

        long[] shape = ParameterShape(node, graph, input);
        var shapeTensor = new TensorProto { DataType = (int)DataType.Int64, Dims = { shape.Length }, Int64Data = { shape } };
        var shapeNode = AddNode("Constant", $"{prefix}.shape");
        shapeNode.Attribute.Add(new AttributeProto { Name = "value", Type = AttributeType.Tensor, T = shapeTensor });
        AddNode("Reshape", $"{prefix}.scale", node.Input[1], $"{prefix}.shape");

        string centred = node.Input[0];
        if (node.Input.ElementAtOrDefault(2) is { Length: > 0 } zeroPoint)
        {
            var cast = AddNode("Cast", $"{prefix}.real", zeroPoint);
            cast.Attribute.Add(new AttributeProto { Name = "to", Type = AttributeType.Int, I = (int)DataType.Float });
            AddNode("Reshape", $"{prefix}.zero", $"{prefix}.real", $"{prefix}.shape");
            centred = $"{prefix}.centred";
            AddNode("Sub", centred, node.Input[0], $"{prefix}.zero");
        }

        AddNode("Mul", node.Output[0], centred, $"{prefix}.scale");
        return nodes;

        NodeProto AddNode(string type, string output, params string[] inputs)
        {
            var added = new NodeProto { OpType = type, Input = { inputs }, Output = { output } };
            nodes.Add(added);
            return added;
        }
    }

    /// <summary>
    /// The shape in which the scale and the zero point broadcast against the input. For axis 1 of an input of rank 4 it is
    /// [−1, 1, 1], where −1 lets Reshape work out the size.
    /// </summary>
    private static long[] ParameterShape(NodeProto node, GraphProto graph, ValueInfoProto input)
    {
        // ConvertsToReal has found the scale, and has made sure that the input's rank is known unless the scale is a scalar.
        if (IsScalar(ScaleOf(node, graph)!))
        {
            return [];
        }

        int rank = input.Type.TensorType.Shape.Dim.Count;

        // ONNX's default for the attribute is axis 1.
        int axis = Shapes.Axis(IntegerAttribute(node, "axis") ?? 1, rank);
        return [-1, .. Enumerable.Repeat(1L, rank - 1 - axis)];
    }
}
