namespace RnnSdp.Onnx.Files;

/// <summary>Walks over a model's nested graphs. <see cref="WireScan"/> has bounded their depth.</summary>
internal static class Graphs
{
    /// <summary>The subgraphs in a node's attributes, such as a Loop's body or an If's branches.</summary>
    public static IEnumerable<GraphProto> SubgraphsOf(NodeProto node) => node.Attribute.SelectMany(SubgraphsIn);

    /// <summary>These nodes, and those of their subgraphs.</summary>
    public static IEnumerable<NodeProto> AllNodes(IEnumerable<NodeProto> nodes) =>
        nodes.SelectMany(node => SubgraphsOf(node).SelectMany(graph => AllNodes(graph.Node)).Prepend(node));

    /// <summary>The nodes of the main graph and of the model's functions, and those of their subgraphs.</summary>
    public static IEnumerable<NodeProto> AllNodes(ModelProto model) =>
        AllNodes(model.Graph.Node.Concat(model.Functions.SelectMany(function => function.Node)));

    /// <summary>Every stored tensor in the main graph, the functions and their subgraphs.</summary>
    public static IEnumerable<TensorProto> Tensors(ModelProto model)
    {
        var functionAttributes = model.Functions.SelectMany(
            function => function.Node.SelectMany(node => node.Attribute).Concat(function.AttributeProto));
        return Tensors(model.Graph).Concat(functionAttributes.SelectMany(Tensors));
    }

    /// <summary>The names that a node reads: its inputs, and whatever its subgraphs may take from outside.</summary>
    public static IEnumerable<string> Reads(NodeProto node) =>
        node.Input.Where(name => name.Length > 0).Concat(SubgraphsOf(node).SelectMany(Captures));

    /// <summary>
    /// The nodes that the named values depend on, in their given order. Each node must stand after those that it reads, as
    /// <see cref="NodeOrder"/> leaves them.
    /// </summary>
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

    /// <summary>
    /// Whether a node is a Cast whose integers reach a Gather, and so seem to index a table. This only chooses the wording of a
    /// refusal.
    /// </summary>
    public static bool MakesIndex(IEnumerable<NodeProto> nodes, NodeProto cast)
    {
        if (cast.OpType != "Cast")
        {
            return false;
        }

        // The nodes are in order, so one pass follows the integers forward. Another Cast ends the trail.
        HashSet<string> integers = [.. cast.Output];
        foreach (var node in nodes)
        {
            if (node.OpType == "Cast" || !node.Input.Any(integers.Contains))
            {
                continue;
            }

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
    /// Traces values back through chains of the given operators, along their first inputs. For example, with Squeeze and
    /// Identity given, b = Squeeze(a) and c = Identity(b) both have the origin a.
    /// </summary>
    public static Dictionary<string, string> Origins(IEnumerable<NodeProto> nodes, params string[] operators)
    {
        var origins = new Dictionary<string, string>();
        foreach (var node in nodes.Where(node => node.Domain.Length == 0 && operators.Contains(node.OpType)))
        {
            if (node.Input is [var source, ..] && node.Output is [var result])
            {
                origins[result] = origins.GetValueOrDefault(source, source);
            }
        }

        return origins;
    }

    /// <summary>
    /// The graph inputs that the caller must supply. An input with an initializer, which is ONNX's name for a stored tensor,
    /// counts as a weight.
    /// </summary>
    public static List<ValueInfoProto> RequiredInputs(GraphProto graph)
    {
        var stored = graph.Initializer.Select(tensor => tensor.Name).ToHashSet();
        return [.. graph.Input.Where(input => !stored.Contains(input.Name))];
    }

    /// <summary>
    /// The names that a subgraph may take from outside. It is a superset, since the names of values that the subgraph makes
    /// itself are not removed from the list.
    /// </summary>
    private static IEnumerable<string> Captures(GraphProto graph)
    {
        var used = graph.Node.SelectMany(Reads).Concat(graph.Output.Select(output => output.Name));
        return used.Except(graph.Input.Select(input => input.Name));
    }

    private static IEnumerable<GraphProto> SubgraphsIn(AttributeProto attribute) =>
        attribute.G is null ? attribute.Graphs : attribute.Graphs.Append(attribute.G);

    private static IEnumerable<TensorProto> Tensors(GraphProto graph)
    {
        var sparse = graph.SparseInitializer.SelectMany(Tensors);
        var inAttributes = graph.Node.SelectMany(node => node.Attribute).SelectMany(Tensors);
        return graph.Initializer.Concat(sparse).Concat(inAttributes);
    }

    private static IEnumerable<TensorProto> Tensors(AttributeProto attribute)
    {
        // OfType drops the fields that are not set.
        var dense = attribute.Tensors.Append(attribute.T).OfType<TensorProto>();
        var sparse = attribute.SparseTensors.Append(attribute.SparseTensor).SelectMany(Tensors);
        var inSubgraphs = SubgraphsIn(attribute).SelectMany(Tensors);
        return dense.Concat(sparse).Concat(inSubgraphs);
    }

    private static IEnumerable<TensorProto> Tensors(SparseTensorProto? sparse) =>
        new[] { sparse?.Values, sparse?.Indices }.OfType<TensorProto>();
}
