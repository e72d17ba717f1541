using RnnSdp.Core.Networks;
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

    /// <summary>Refuses a node in which signals have cancelled in full, if that has made any element constant.</summary>
    /// <exception cref="ModelException">Nothing is left of the signals but their rounding, and a switch may read that.</exception>
    public static void RequireNoCancelledElement(NodeProto node, Value[] results)
    {
        // A tensor less itself is exactly zero, and Where only compares its branches to simplify them.
        bool readsOneTensorTwice = node.Input is [var first, var second] && first == second;
        if (readsOneTensorTwice || node.OpType == "Where")
        {
            return;
        }

        if (results.OfType<Tensor>().Any(HasConstantElement))
        {
            throw Refusal.Unsupported("Its signals cancel, and a switch may read the rounding error that is left.");
        }
    }

    /// <summary>The result of a node that leads to a switch. A constant is widened to hold what a runtime rounds it to.</summary>
    public static Value AsRounded(Value result)
    {
        if (result is not Tensor { Data: Interval[] numbers } constant)
        {
            return result;
        }

        return constant with { Data = Array.ConvertAll(numbers, number => WithRounded(number, constant.Type)) };
    }

    private static bool HasConstantElement(Tensor tensor) =>
        tensor.Data is not Affine[] maps || Array.Exists(maps, map => map.IsConstant);

    private static bool IsSwitch(NodeProto node) =>
        SwitchOperators.Contains(node.OpType)
        || (node.OpType == "Cast" && node.Attribute.Any(attribute => attribute is { Name: "to", I: (long)DataType.Bool }));

    private static Interval WithRounded(Interval number, DataType type) =>
        number.Hull(DataTypes.Round(number.Lo, type)).Hull(DataTypes.Round(number.Hi, type));
}
