namespace RnnSdp.Onnx.Files;

/// <summary>Walks over a model's nested graphs. <see cref="WireScan"/> has bounded their depth.</summary>
internal static class Graphs
{
    public static IEnumerable<GraphProto> Within(NodeProto node) => node.Attribute.SelectMany(Within);

    /// <summary>These nodes, and those of their subgraphs.</summary>
    public static IEnumerable<NodeProto> AllNodes(IEnumerable<NodeProto> nodes) =>
        nodes.SelectMany(node => Within(node).SelectMany(graph => AllNodes(graph.Node)).Prepend(node));

    public static IEnumerable<NodeProto> AllNodes(ModelProto model) =>
        AllNodes(model.Graph.Node.Concat(model.Functions.SelectMany(function => function.Node)));

    /// <summary>Every tensor that the main graph or a function can reach.</summary>
    public static IEnumerable<TensorProto> Tensors(ModelProto model) =>
        Tensors(model.Graph).Concat(
            model.Functions.SelectMany(f => f.Node.SelectMany(node => node.Attribute).Concat(f.AttributeProto))
                .SelectMany(Tensors));

    /// <summary>The names that a node reads: its inputs, and whatever its subgraphs may take from outside.</summary>
    public static IEnumerable<string> Reads(NodeProto node) =>
        node.Input.Where(name => name.Length > 0).Concat(Within(node).SelectMany(Captures));

    /// <summary>The nodes that the named values depend on, in their given order.</summary>
    public static List<NodeProto> Needed(IList<NodeProto> nodes, IEnumerable<string> wanted)
    {
        var names = wanted.Where(name => name.Length > 0).ToHashSet();
        var needed = new List<NodeProto>();
        for (int i = nodes.Count - 1; i >= 0; i--)
        {
            if (nodes[i].Output.Any(names.Contains))
            {
                needed.Add(nodes[i]);
                names.UnionWith(Reads(nodes[i]));
            }
        }

        needed.Reverse();
        return needed;
    }

    /// <summary>Whether a Cast's integers reach the indices of a Gather.</summary>
    public static bool MakesIndex(IEnumerable<NodeProto> nodes, NodeProto cast)
    {
        HashSet<string> integers = cast.OpType == "Cast" ? [.. cast.Output] : [];
        foreach (var node in nodes.Where(node => node.OpType != "Cast" && node.Input.Any(integers.Contains)))
        {
            if (node.OpType.StartsWith("Gather", StringComparison.Ordinal))
            {
                return true;
            }

            integers.UnionWith(node.Output);
        }

        return false;
    }

    /// <summary>The node that makes each value.</summary>
    public static Dictionary<string, NodeProto> Producers(GraphProto graph)
    {
        var producers = new Dictionary<string, NodeProto>();
        foreach (var node in graph.Node)
        {
            foreach (string name in node.Output)
            {
                producers[name] = node;
            }
        }

        return producers;
    }

    /// <summary>
    /// For each value that only such operators have made from their first input, the value that they began with.
    /// </summary>
    public static Dictionary<string, string> Origins(IEnumerable<NodeProto> nodes, params string[] operators)
    {
        var origins = new Dictionary<string, string>();
        foreach (var node in nodes.Where(n => n.Domain.Length == 0 && operators.Contains(n.OpType)))
        {
            if (node.Input is [var source, ..] && node.Output is [var result])
            {
                origins[result] = origins.GetValueOrDefault(source, source);
            }
        }

        return origins;
    }

    /// <summary>The graph inputs that the caller must supply; one with an initializer is a stored weight.</summary>
    public static List<ValueInfoProto> TrueInputs(GraphProto graph)
    {
        var stored = graph.Initializer.Select(tensor => tensor.Name).ToHashSet();
        return [.. graph.Input.Where(input => !stored.Contains(input.Name))];
    }

    private static IEnumerable<string> Captures(GraphProto graph) =>
        graph.Node.SelectMany(Reads).Concat(graph.Output.Select(output => output.Name))
            .Except(graph.Input.Select(input => input.Name));

    private static IEnumerable<GraphProto> Within(AttributeProto attribute) =>
        attribute.G is null ? attribute.Graphs : attribute.Graphs.Append(attribute.G);

    private static IEnumerable<TensorProto> Tensors(GraphProto graph) =>
        graph.Initializer.Concat(graph.SparseInitializer.SelectMany(Tensors))
            .Concat(graph.Node.SelectMany(node => node.Attribute).SelectMany(Tensors));

    private static IEnumerable<TensorProto> Tensors(AttributeProto attribute) =>
        attribute.Tensors.Append(attribute.T).OfType<TensorProto>()
            .Concat(attribute.SparseTensors.Append(attribute.SparseTensor).SelectMany(Tensors))
            .Concat(Within(attribute).SelectMany(Tensors));

    private static IEnumerable<TensorProto> Tensors(SparseTensorProto? sparse) =>
        new[] { sparse?.Values, sparse?.Indices }.OfType<TensorProto>();
}
