using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>
/// The nodes whose results may reach a switch. Elsewhere the reader folds in exact arithmetic. Here it must also keep track of
/// what a runtime rounds, since that can throw the switch.
/// </summary>
internal sealed class SwitchInputs
{
    private static readonly string[] SwitchOperators =
    [
        "Greater", "GreaterOrEqual", "Less", "LessOrEqual", "Equal", "Floor", "Ceil", "Round", "Sign", "ThresholdedRelu",
    ];

    private readonly HashSet<NodeProto> nodes = new(ReferenceEqualityComparer.Instance);

    public SwitchInputs(ModelProto model)
    {
        var functionNodes = Graphs.AllNodes(model.Functions.SelectMany(function => function.Node)).ToList();
        bool anyMayHoldSwitch = functionNodes.Exists(IsSwitch);
        var wanted = new HashSet<string>();
        foreach (var node in model.Graph.Node.Reverse())
        {
            var within = Graphs.AllNodes([node]).ToList();
            bool readsValues = node.OpType is not ("Shape" or "Size");
            if (anyMayHoldSwitch || within.Exists(IsSwitch) || (readsValues && node.Output.Any(wanted.Contains)))
            {
                nodes.UnionWith(within);
                wanted.UnionWith(Graphs.Reads(node));
            }
        }

        if (nodes.Count > 0)
        {
            nodes.UnionWith(functionNodes);
        }
    }

    /// <summary>Whether a node is a switch, or leads to one.</summary>
    public bool Contains(NodeProto node) => nodes.Contains(node);

    /// <summary>The result of such a node. A constant is widened to hold what a runtime rounds it to.</summary>
    /// <exception cref="ModelException">Signals have cancelled, so that nothing is left of them but their rounding.</exception>
    public static Value AsRounded(NodeProto node, Value?[] inputs, Value result)
    {
        if (result is not Tensor { Data: Interval[] numbers } constant)
        {
            return result;
        }

        bool addsSignals = node.OpType is "Add" or "Sub" or "Sum" && inputs.Any(input => input is Tensor { IsVariable: true });
        if (addsSignals && node.Input.Distinct().Count() > 1)
        {
            throw Refusal.Unsupported("Its signals cancel, and a switch may read the rounding error that is left.");
        }

        return constant with { Data = Array.ConvertAll(numbers, number => WithRounded(number, constant.Type)) };
    }

    private static bool IsSwitch(NodeProto node) =>
        SwitchOperators.Contains(node.OpType)
        || (node.OpType == "Cast" && node.Attribute.Any(attribute => attribute is { Name: "to", I: (long)DataType.Bool }));

    private static Interval WithRounded(Interval number, DataType type) =>
        number.Hull(DataTypes.Round(number.Lo, type)).Hull(DataTypes.Round(number.Hi, type));
}
