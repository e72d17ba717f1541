using RnnSdp.Onnx.Files;

namespace RnnSdp.Onnx.Readings;

/// <summary>What a graph shows without being executed.</summary>
internal static class GraphSurvey
{
    /// <summary>How many of the most used matrices are tested for a recurrence. Each test is a pass over all nodes.</summary>
    private const int MatricesTried = 16;

    /// <summary>Whether an operator is a standard recurrent one, or a fused or quantized one that is named after them.</summary>
    public static bool IsRecurrent(string type) =>
        type is "Loop" or "Scan"
        || type.Contains("RNN", StringComparison.OrdinalIgnoreCase)
        || type.Contains("GRU", StringComparison.OrdinalIgnoreCase)
        || type.Contains("LSTM", StringComparison.OrdinalIgnoreCase);

    public static bool HasRecurrentNode(ModelProto model) => Graphs.AllNodes(model).Any(node => IsRecurrent(node.OpType));

    /// <summary>Whether a model has a recurrent node, written-out steps, or an output that could be fed back.</summary>
    public static bool ShowsRecurrence(ModelProto model)
    {
        var inputs = Graphs.RequiredInputs(model.Graph);
        if (HasRecurrentNode(model) || WrittenOutSteps(model.Graph) > 1)
        {
            return true;
        }

        // A model that carries state needs a second input for its data.
        // The graph has not been held to the limits here, so the lists are cut to bound the number of pairs.
        var outputs = model.Graph.Output.Take(Limits.InputsOrOutputs);
        return inputs.Count > 1
            && outputs.Any(output => inputs.Take(Limits.InputsOrOutputs).Any(input => MayFeed(output, input)));
    }

    /// <summary>Whether the declared types allow an output to be fed back into an input. What is not declared may fit.</summary>
    public static bool MayFeed(ValueInfoProto output, ValueInfoProto input)
    {
        // The element type 0 is ONNX's "undefined".
        if (output.Type?.TensorType is not { ElemType: > 0 } from || input.Type?.TensorType is not { } to)
        {
            return true;
        }

        return from.ElemType == to.ElemType && (from.Shape is null || to.Shape is null || MayBeEqual(from.Shape, to.Shape));
    }

    /// <summary>Whether a value is a recurrent node's final state, in whatever layout.</summary>
    public static bool HoldsFinalState(GraphProto graph, string name)
    {
        var finalStates = new HashSet<string>();
        foreach (var node in graph.Node)
        {
            if (node.OpType is "RNN" or "GRU" or "LSTM")
            {
                // The first output is the sequence of all steps.
                finalStates.UnionWith(node.Output.Skip(1));
            }
            else if (node.OpType is "Loop" or "Scan" || (KeepsValues(node) && node.Input.Any(finalStates.Contains)))
            {
                // Per-step outputs of a Loop or Scan count too, which only makes the caller compute an output that it may not
                // need.
                finalStates.UnionWith(node.Output);
            }

            // The empty name stands for an input or output that is left out.
            finalStates.Remove("");
        }

        return finalStates.Contains(name);
    }

    /// <summary>
    /// Estimates how many steps a graph writes out in basic operators, or gives 1 if it shows none. The sign of such steps is
    /// that one product with a stored matrix depends on another with the same matrix. The estimate is the number of products
    /// with the most used matrix.
    /// </summary>
    public static int WrittenOutSteps(GraphProto graph)
    {
        var mostUsed = ProductsByMatrix(graph)
            .Where(products => products.Count() > 1)
            .OrderByDescending(products => products.Count())
            .Take(MatricesTried)
            .ToList();
        bool isRecurrence = mostUsed.Exists(products => OneFeedsAnother(graph, products));
        return isRecurrence ? mostUsed[0].Count() : 1;
    }

    /// <summary>Whether a node only copies, rearranges or casts the values of its inputs.</summary>
    private static bool KeepsValues(NodeProto node) =>
        node.OpType is "Identity" or "Cast" or "Reshape" or "Flatten" or "Squeeze" or "Unsqueeze" or "Transpose" or "Concat";

    /// <summary>For each stored matrix, the nodes that multiply by it.</summary>
    private static ILookup<string, NodeProto> ProductsByMatrix(GraphProto graph)
    {
        var origins = Graphs.Origins(graph.Node, "Identity", "Transpose", "Cast");
        var firstCopies = FirstCopies(graph);
        HashSet<string> stored =
        [
            .. graph.Initializer.Select(tensor => tensor.Name),
            .. graph.Node.Where(node => node.OpType == "Constant").SelectMany(node => node.Output),
        ];
        var products = new List<(string Matrix, NodeProto Node)>();
        foreach (var node in graph.Node.Where(node => node.OpType is "MatMul" or "Gemm"))
        {
            // A Gemm's third input is its bias.
            foreach (string factor in node.Input.Take(2))
            {
                string origin = origins.GetValueOrDefault(factor, factor);
                if (stored.Contains(origin))
                {
                    products.Add((firstCopies.GetValueOrDefault(origin, origin), node));
                }
            }
        }

        return products.ToLookup(product => product.Matrix, product => product.Node);
    }

    /// <summary>
    /// For each stored tensor, the first with the same bytes. Some exporters store a matrix anew for each step.
    /// </summary>
    private static Dictionary<string, string> FirstCopies(GraphProto graph)
    {
        var firstCopies = new Dictionary<string, string>();
        foreach (var copies in graph.Initializer.Where(tensor => !tensor.RawData.IsEmpty).GroupBy(tensor => tensor.RawData))
        {
            foreach (var copy in copies)
            {
                firstCopies.TryAdd(copy.Name, copies.First().Name);
            }
        }

        return firstCopies;
    }

    /// <summary>Whether one of some nodes depends on the result of another of them.</summary>
    private static bool OneFeedsAnother(GraphProto graph, IEnumerable<NodeProto> products)
    {
        var members = new HashSet<NodeProto>(products, ReferenceEqualityComparer.Instance);
        var downstream = new HashSet<string>();
        foreach (var node in graph.Node)
        {
            bool isDownstream = node.Input.Any(downstream.Contains);
            bool isMember = members.Contains(node);
            if (isDownstream && isMember)
            {
                return true;
            }

            if (isDownstream || isMember)
            {
                downstream.UnionWith(node.Output.Where(name => name.Length > 0));
            }
        }

        return false;
    }

    /// <summary>Whether two declared shapes may be one. Axes of size 1 do not count, and an open size may be any.</summary>
    private static bool MayBeEqual(TensorShapeProto output, TensorShapeProto input)
    {
        if (SizesAboveOne(output).SequenceEqual(SizesAboveOne(input)))
        {
            return true;
        }

        var axes = output.Dim.Take(Limits.Rank).Zip(input.Dim);
        return output.Dim.Count == input.Dim.Count && axes.All(axis => MayBeEqual(axis.First.DimValue, axis.Second.DimValue));
    }

    private static bool MayBeEqual(long size, long otherSize) => size <= 0 || otherSize <= 0 || size == otherSize;

    private static IEnumerable<long> SizesAboveOne(TensorShapeProto shape) =>
        shape.Dim.Take(Limits.Rank).Select(axis => axis.DimValue).Where(size => size > 1);
}
