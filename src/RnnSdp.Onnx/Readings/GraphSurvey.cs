using RnnSdp.Onnx.Files;

namespace RnnSdp.Onnx.Readings;

/// <summary>What a graph shows without being executed.</summary>
internal static class GraphSurvey
{
    private const int WeightsTried = 16;

    /// <summary>The standard recurrent operators, and the fused or quantized ones that are named after them.</summary>
    public static bool IsRecurrent(string type) =>
        type is "Loop" or "Scan" || type.Contains("RNN", StringComparison.OrdinalIgnoreCase)
        || type.Contains("GRU", StringComparison.OrdinalIgnoreCase) || type.Contains("LSTM", StringComparison.OrdinalIgnoreCase);

    public static bool HasRecurrentNode(ModelProto model) => Graphs.AllNodes(model).Any(node => IsRecurrent(node.OpType));

    public static bool ShowsRecurrence(ModelProto model)
    {
        var inputs = Graphs.TrueInputs(model.Graph);
        return HasRecurrentNode(model) || WrittenOutSteps(model.Graph) > 1
            || (inputs.Count > 1
                && model.Graph.Output.Take(Limits.Terminals).Any(o => inputs.Take(Limits.Terminals).Any(i => MayFeed(o, i))));
    }

    /// <summary>Whether the declared types allow an output to be fed back into an input.</summary>
    public static bool MayFeed(ValueInfoProto output, ValueInfoProto input) =>
        (output.Type?.TensorType, input.Type?.TensorType) is not ({ ElemType: > 0 } from, { } to)
        || (from.ElemType == to.ElemType && (from.Shape is null || to.Shape is null || MayBeEqual(from.Shape, to.Shape)));

    /// <summary>Whether a value is a recurrent node's final state, in whatever layout.</summary>
    public static bool HoldsFinalState(GraphProto graph, string name)
    {
        var finals = new HashSet<string>();
        foreach (var node in graph.Node)
        {
            bool keeps = node.OpType is "Identity" or "Cast" or "Reshape" or "Flatten" or "Squeeze" or "Unsqueeze" or "Transpose"
                or "Concat" && node.Input.Any(finals.Contains);
            finals.UnionWith(node.OpType is "RNN" or "GRU" or "LSTM" ? node.Output.Skip(1)
                : keeps || node.OpType is "Loop" or "Scan" ? node.Output
                : []);
            finals.Remove("");
        }

        return finals.Contains(name);
    }

    /// <summary>
    /// How often a matrix is used, if one use of a matrix depends on another use of the same: a cell that is written out step
    /// by step. Otherwise 1.
    /// </summary>
    public static int WrittenOutSteps(GraphProto graph)
    {
        var nodes = graph.Node;
        var origins = Graphs.Origins(nodes, "Identity", "Transpose", "Cast");

        // Some exporters store a copy of the matrix for each step.
        var copies = graph.Initializer.Where(tensor => !tensor.RawData.IsEmpty).GroupBy(tensor => tensor.RawData)
            .SelectMany(alike => alike.Select(tensor => (tensor.Name, First: alike.First().Name))).DistinctBy(copy => copy.Name)
            .ToDictionary();
        HashSet<string> stored =
        [
            .. graph.Initializer.Select(tensor => tensor.Name),
            .. nodes.Where(node => node.OpType == "Constant").SelectMany(node => node.Output),
        ];
        var uses = nodes.Where(node => node.OpType is "MatMul" or "Gemm")
            .SelectMany(node => node.Input.Take(2).Select(name => (node, name: origins.GetValueOrDefault(name, name))))
            .Where(use => stored.Contains(use.name)).GroupBy(use => copies.GetValueOrDefault(use.name, use.name), use => use.node)
            .Where(group => group.Count() > 1).OrderByDescending(group => group.Count()).Take(WeightsTried).ToList();
        return uses.Any(group => IsChained(nodes, new(group, ReferenceEqualityComparer.Instance))) ? uses[0].Count() : 1;
    }

    private static bool IsChained(IEnumerable<NodeProto> nodes, HashSet<NodeProto> uses)
    {
        var downstream = new HashSet<string>();
        foreach (var node in nodes)
        {
            bool isDownstream = node.Input.Any(downstream.Contains), isUse = uses.Contains(node);
            if (isDownstream && isUse)
            {
                return true;
            }

            downstream.UnionWith(isDownstream || isUse ? node.Output.Where(name => name.Length > 0) : []);
        }

        return false;
    }

    /// <summary>Axes of size 1 do not count, and a size that the output leaves open may be any.</summary>
    private static bool MayBeEqual(TensorShapeProto output, TensorShapeProto input) =>
        Sizes(output).SequenceEqual(Sizes(input))
        || (output.Dim.Count == input.Dim.Count && output.Dim.Take(Limits.Rank).Zip(input.Dim).All(
            axis => axis.First.DimValue <= 0 || axis.Second.DimValue <= 0 || axis.First.DimValue == axis.Second.DimValue));

    private static IEnumerable<long> Sizes(TensorShapeProto shape) =>
        shape.Dim.Take(Limits.Rank).Select(axis => axis.DimValue).Where(size => size > 1);
}
