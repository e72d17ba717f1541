using Google.Protobuf;
using Google.Protobuf.Collections;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

/// <summary>
/// Makes the bytes that ONNX Runtime is given. Nodes that the reader passed over are gone, and all weights are inline, so the
/// runtime opens no file. No operator is rewritten, except that <c>clip=0</c> is dropped, as the reader dropped it, and that
/// <see cref="QuantizerEdit"/> may be asked for.
/// </summary>
internal static class GraphEdit
{
    /// <summary>Serializes an edited copy of the model. The model itself is not changed.</summary>
    /// <param name="map">The model.</param>
    /// <param name="exposed">Inputs of nodes to turn into graph inputs.</param>
    /// <param name="outputs">The values to return.</param>
    /// <param name="roundsSignals">Whether quantizers on signals stay. Otherwise they only clip.</param>
    public static byte[] Apply(FileMap map, ExposedState[] exposed, string[] outputs, bool roundsSignals)
    {
        var model = map.Model.Clone();
        var graph = model.Graph;
        ExposeStates(map.Model.Graph, graph, exposed);
        if (!roundsSignals)
        {
            ReplaceQuantizers(model, QuantizerEdit.FindIn(model, map));
        }

        Replace(graph.Output, outputs.Select(name => new ValueInfoProto { Name = name }));
        PrepareGraph(graph);
        DeclareInputs(model, [.. map.Feeds, .. exposed.Select(state => state.Feed)]);
        foreach (var function in model.Functions)
        {
            Replace(function.Node, PrepareNodes(function.Node, function.Output));
        }

        model.TrainingInfo.Clear();
        model.MetadataProps.Clear();
        return model.ToByteArray();
    }

    /// <summary>Connects the states' nodes, in the copy of the graph, to new graph inputs and outputs.</summary>
    private static void ExposeStates(GraphProto original, GraphProto copy, ExposedState[] exposed)
    {
        var copyOfNode = new Dictionary<NodeProto, NodeProto>(
            original.Node.Zip(copy.Node, KeyValuePair.Create), ReferenceEqualityComparer.Instance);
        foreach (var state in exposed)
        {
            var node = copyOfNode[state.Node];
            SetName(node.Input, state.Input, state.Feed.Name);
            if (state.Feed.FedBy is { } finalState)
            {
                SetName(node.Output, state.Output, finalState);
            }
        }
    }

    /// <summary>Replaces the given nodes wherever they stand: in the main graph, in a function or in a subgraph.</summary>
    private static void ReplaceQuantizers(ModelProto model, Dictionary<NodeProto, QuantizerUse> quantizers)
    {
        var subgraphs = Graphs.AllNodes(model).SelectMany(Graphs.SubgraphsOf);
        List<RepeatedField<NodeProto>> lists =
            [model.Graph.Node, .. model.Functions.Select(function => function.Node), .. subgraphs.Select(graph => graph.Node)];
        foreach (var nodes in lists)
        {
            Replace(nodes, nodes.SelectMany(Replacement));
        }

        List<NodeProto> Replacement(NodeProto node) =>
            quantizers.TryGetValue(node, out var use) ? QuantizerEdit.Replacement(node, use) : [node];
    }

    /// <summary>Makes the feeds the graph's inputs, and drops any stored defaults that they have.</summary>
    private static void DeclareInputs(ModelProto model, Feed[] feeds)
    {
        var graph = model.Graph;
        var stored = graph.Initializer.Select(tensor => tensor.Name).Except(feeds.Select(feed => feed.Name)).ToHashSet();
        Replace(graph.Initializer, graph.Initializer.Where(tensor => stored.Contains(tensor.Name)));

        // Before IR version 4, ONNX requires every initializer to be listed as an input too.
        bool listsInitializers = model.IrVersion < 4;
        var storedInputs = graph.Input.Where(input => listsInitializers && stored.Contains(input.Name));
        Replace(graph.Input, storedInputs.Concat(feeds.Select(Declare)));
    }

    /// <summary>Drops what the outputs do not need, and the declared shapes, which would fix the length of a run.</summary>
    private static void PrepareGraph(GraphProto graph)
    {
        string[] outputs = [.. graph.Output.Select(output => output.Name)];
        Replace(graph.Node, PrepareNodes(graph.Node, outputs));
        HashSet<string> read = [.. graph.Node.SelectMany(Graphs.Reads), .. outputs, .. graph.Input.Select(input => input.Name)];
        Replace(graph.Initializer, graph.Initializer.Where(tensor => read.Contains(tensor.Name)));
        graph.ValueInfo.Clear();
    }

    /// <summary>Works around the runtime's faults in each node, and returns the nodes that the outputs need.</summary>
    private static List<NodeProto> PrepareNodes(IList<NodeProto> nodes, IEnumerable<string> outputs)
    {
        foreach (var node in nodes)
        {
            foreach (var graph in Graphs.SubgraphsOf(node))
            {
                PrepareGraph(graph);
                CopySharedOutputs(graph);
            }

            if (node.OpType is "Loop" or "Scan" or "If")
            {
                NameOmittedOutputs(node);
            }
            else if (node.OpType == "BatchNormalization")
            {
                DropOmittedOutputs(node);
            }
            else if (node.OpType is "RNN" or "GRU" or "LSTM")
            {
                Replace(node.Attribute, node.Attribute.Where(attribute => !IsZeroClip(attribute)));
            }
        }

        return Graphs.Needed(nodes, outputs);
    }

    /// <summary>
    /// Whether an attribute is clip=0. One that refers to a function's argument has no value of its own, so its F of 0 means
    /// nothing.
    /// </summary>
    private static bool IsZeroClip(AttributeProto attribute) => attribute is { Name: "clip", F: 0, RefAttrName: "" };

    /// <summary>ONNX Runtime ends the process on a Loop that leaves an output without a name.</summary>
    private static void NameOmittedOutputs(NodeProto node)
    {
        // The new names are derived from a named output. A node without one is not needed, and is dropped afterwards.
        if (node.Output.FirstOrDefault(name => name.Length > 0) is { } named)
        {
            Replace(node.Output, node.Output.Select((name, k) => name.Length > 0 ? name : $"{named}.rnnsdp.unused{k}"));
        }
    }

    /// <summary>ONNX Runtime ends the process on a BatchNormalization whose omitted outputs are listed.</summary>
    private static void DropOmittedOutputs(NodeProto node)
    {
        while (node.Output.Count > 1 && node.Output[^1].Length == 0)
        {
            node.Output.RemoveAt(node.Output.Count - 1);
        }
    }

    /// <summary>ONNX Runtime leaves a Scan's output unwritten if the body gives an input, or another output, for it.</summary>
    private static void CopySharedOutputs(GraphProto graph)
    {
        var takenNames = graph.Input.Select(input => input.Name).ToHashSet();
        foreach (var (k, output) in graph.Output.Index())
        {
            bool isFirstUse = takenNames.Add(output.Name);
            if (isFirstUse)
            {
                continue;
            }

            string copy = $"{output.Name}.rnnsdp.copy{k}";
            graph.Node.Add(new NodeProto { OpType = "Identity", Input = { output.Name }, Output = { copy } });
            output.Name = copy;
        }
    }

    /// <summary>A time axis is declared free, so that a run may have another length than the file's.</summary>
    private static ValueInfoProto Declare(Feed feed)
    {
        var axes =
            feed.Shape.Select(size => size == Shapes.Time ? new TensorShapeProto.Types.Dimension() : new() { DimValue = size });
        var type = new TypeProto { TensorType = new() { ElemType = (int)feed.Type, Shape = new() { Dim = { axes } } } };
        return new() { Name = feed.Name, Type = type };
    }

    /// <summary>Sets a node's input or output. Empty names, which stand for omitted ones, fill any gap before it.</summary>
    private static void SetName(RepeatedField<string> names, int index, string name)
    {
        while (names.Count <= index)
        {
            names.Add("");
        }

        names[index] = name;
    }

    /// <summary>Replaces a list's contents. The items may be a query over that same list.</summary>
    private static void Replace<T>(IList<T> list, IEnumerable<T> items)
    {
        var kept = items.ToList();
        list.Clear();
        kept.ForEach(list.Add);
    }
}
