using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>
/// The nodes whose results may flow into a switch, which is an operator that jumps, such as a comparison or Floor. Elsewhere
/// the reader folds in exact arithmetic. In these nodes it must also keep track of what a runtime rounds, since a rounding
/// error can flip the switch.
/// </summary>
internal sealed class SwitchInputs
{
    private static readonly string[] SwitchOperators =
    [
        "Greater", "GreaterOrEqual", "Less", "LessOrEqual", "Equal", "Floor", "Ceil", "Round", "Sign", "ThresholdedRelu",
    ];

    private readonly HashSet<NodeProto> nodes = new(ReferenceEqualityComparer.Instance);

    /// <summary>
    /// Walks the main graph backward from its switches. The set errs on the large side: a node counts with all of its
    /// subgraphs, and calls are not traced, so a switch in any function makes every node count.
    /// </summary>
    public SwitchInputs(ModelProto model)
    {
        var functionNodes = Graphs.AllNodes(model.Functions.SelectMany(function => function.Node)).ToList();
        bool someFunctionHasSwitch = functionNodes.Exists(IsSwitch);
        var valuesBeforeSwitch = new HashSet<string>();
        foreach (var node in model.Graph.Node.Reverse())
        {
            var withSubgraphs = Graphs.AllNodes([node]).ToList();
            bool readsValues = node.OpType is not ("Shape" or "Size");
            bool feedsSwitch = readsValues && node.Output.Any(valuesBeforeSwitch.Contains);
            if (someFunctionHasSwitch || withSubgraphs.Exists(IsSwitch) || feedsSwitch)
            {
                nodes.UnionWith(withSubgraphs);
                valuesBeforeSwitch.UnionWith(Graphs.Reads(node));
            }
        }

        // Any of the nodes found may call any function, so the nodes of all functions count too.
        if (nodes.Count > 0)
        {
            nodes.UnionWith(functionNodes);
        }
    }

    /// <summary>Whether a node is a switch, or leads to one.</summary>
    public bool Contains(NodeProto node) => nodes.Contains(node);

    /// <summary>
    /// Refuses a node in which signals have cancelled in full, if that has made any element constant. For example, (x + y) − y −
    /// x is exactly 0 for the reader, but need not be in a runtime.
    /// </summary>
    /// <exception cref="ModelException">Only the signals' rounding error is left, and a switch may read that.</exception>
    public static void RequireNoCancelledElement(NodeProto node, Value[] results)
    {
        // A tensor less itself is exactly zero, and Where only compares its branches to simplify them.
        bool readsOneTensorTwice = node.Input.Count == 2 && node.Input[0] == node.Input[1];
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
    public static Value WidenIfConstant(Value result)
    {
        if (result is not Tensor { Data: Interval[] } constant)
        {
            return result;
        }

        return constant with { Data = FoldedConstants.WithRounded(constant) };
    }

    /// <summary>Whether any element depends on no signal. A tensor that holds no affine maps is constant throughout.</summary>
    private static bool HasConstantElement(Tensor tensor) =>
        tensor.Data is not Affine[] maps || Array.Exists(maps, map => map.IsConstant);

    private static bool IsSwitch(NodeProto node) => SwitchOperators.Contains(node.OpType) || IsCastToBoolean(node);

    private static bool IsCastToBoolean(NodeProto node) =>
        node.OpType == "Cast" && node.Attribute.Any(attribute => attribute is { Name: "to", I: (long)DataType.Bool });
}
