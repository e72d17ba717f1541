using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;
using AttributeType = Onnx.AttributeProto.Types.AttributeType;

namespace RnnSdp.Onnx.Runtime;

/// <summary>
/// Replaces the quantizers on signals by arithmetic that clips and does not round, which is how the network has them. The
/// cross-check needs this, since the rounding would hide a misreading of its own size. Between a quantizer and its dequantizer
/// the levels are doubles, in which adding a zero point loses nothing. Quantizers of weights stay as they are.
/// </summary>
internal sealed class QuantizerEdit
{
    private readonly NodeProto quantizer;
    private readonly QuantizerUse use;
    private readonly List<NodeProto> nodes = [];

    private QuantizerEdit(NodeProto quantizer, QuantizerUse use)
    {
        this.quantizer = quantizer;
        this.use = use;
    }

    /// <summary>Why one replacement cannot stand for every use of some node; null if the graph can be edited.</summary>
    public static string? Obstacle(FileMap map)
    {
        foreach (var (node, uses) in map.Quantizers)
        {
            if (uses.Count > 1 && uses.Any(use => use.ReadsSignals))
            {
                return $"{Refusal.Label(node)} is used in several ways, so its rounding cannot be taken out for the comparison.";
            }
        }

        return null;
    }

    /// <summary>Finds the nodes to replace in a copy of the model that has not been edited yet.</summary>
    public static Dictionary<NodeProto, QuantizerUse> FindIn(ModelProto copy, FileMap map)
    {
        var found = new Dictionary<NodeProto, QuantizerUse>(ReferenceEqualityComparer.Instance);
        foreach (var (original, node) in Graphs.AllNodes(map.Model).Zip(Graphs.AllNodes(copy)))
        {
            if (map.Quantizers.GetValueOrDefault(original)?.FirstOrDefault(use => use.ReadsSignals) is { } use)
            {
                found.Add(node, use);
            }
        }

        return found;
    }

    /// <summary>The nodes that take a QuantizeLinear's or a DequantizeLinear's place.</summary>
    public static List<NodeProto> Replacement(NodeProto quantizer, QuantizerUse use)
    {
        var edit = new QuantizerEdit(quantizer, use);
        if (quantizer.OpType == "QuantizeLinear")
        {
            edit.Quantize();
        }
        else
        {
            edit.Dequantize();
        }

        edit.nodes[^1].Output[0] = quantizer.Output[0];
        return edit.nodes;
    }

    /// <summary>x / scale + zero point, clipped to the range of the integer type.</summary>
    private void Quantize()
    {
        int bits = 8 * DataTypes.Width(use.ResultType);
        double levels = Math.ScaleB(1, bits);
        double lowest = use.ResultType is DataType.Int8 or DataType.Int16 ? -levels / 2 : 0;
        string quotient = Add("Div", Cast(quantizer.Input[0], DataType.Double), Parameter(1));
        string level = Add("Add", quotient, Parameter(2));
        Add("Min", Add("Max", level, Number(lowest)), Number(lowest + levels - 1));
    }

    /// <summary>(level − zero point) · scale.</summary>
    private void Dequantize()
    {
        string centred = Add("Sub", Cast(quantizer.Input[0], DataType.Double), Parameter(2));
        Cast(Add("Mul", centred, Parameter(1)), use.ResultType);
    }

    /// <summary>The scale or the zero point as doubles, in a shape that broadcasts along the quantizer's axis.</summary>
    private string Parameter(int input)
    {
        bool isOmitted = input >= quantizer.Input.Count || quantizer.Input[input].Length == 0;
        if (isOmitted)
        {
            return Number(0);
        }

        long[] sizes = use.LaterAxes is { } laterAxes ? [-1, .. Enumerable.Repeat(1L, laterAxes)] : [];
        string shape = Constant(new() { DataType = (int)DataType.Int64, Dims = { sizes.Length }, Int64Data = { sizes } });
        return Add("Reshape", Cast(quantizer.Input[input], DataType.Double), shape);
    }

    private string Number(double value) => Constant(new() { DataType = (int)DataType.Double, DoubleData = { value } });

    private string Constant(TensorProto value)
    {
        string name = Add("Constant");
        nodes[^1].Attribute.Add(new AttributeProto { Name = "value", Type = AttributeType.Tensor, T = value });
        return name;
    }

    private string Cast(string value, DataType type)
    {
        string name = Add("Cast", value);
        nodes[^1].Attribute.Add(new AttributeProto { Name = "to", Type = AttributeType.Int, I = (long)type });
        return name;
    }

    /// <summary>Adds a node, and returns the name of its result.</summary>
    private string Add(string type, params string[] inputs)
    {
        string name = $"{quantizer.Output[0]}.rnnsdp.unrounded{nodes.Count}";
        nodes.Add(new() { OpType = type, Input = { inputs }, Output = { name } });
        return name;
    }
}
