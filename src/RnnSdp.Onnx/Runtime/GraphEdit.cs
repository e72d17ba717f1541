using Google.Protobuf;
using Google.Protobuf.Collections;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

/// <summary>
/// Makes the bytes that ONNX Runtime is given. Nodes that the reader passed over are gone, and all weights are inline, so the
/// runtime opens no file. No operator is rewritten, except that <c>clip=0</c> is dropped, as the reader dropped it.
/// </summary>
internal static class GraphEdit
{
    /// <param name="map">The model.</param>
    /// <param name="exposed">Inputs of nodes to turn into graph inputs.</param>
    /// <param name="outputs">The values to return.</param>
    public static byte[] Apply(FileMap map, ExposedState[] exposed, string[] outputs)
    {
        var model = map.Model.Clone();
        var graph = model.Graph;
        var copies = new Dictionary<NodeProto, NodeProto>(
            map.Model.Graph.Node.Zip(graph.Node, KeyValuePair.Create), ReferenceEqualityComparer.Instance);
        foreach (var state in exposed)
        {
            Set(copies[state.Node].Input, state.Input, state.Feed.Name);
            if (state.Feed.FedBy is { } end)
            {
                Set(copies[state.Node].Output, state.Output, end);
            }
        }

        // Declared shapes go, and a time axis becomes free, so that a run may have another length than the file's.
        Feed[] feeds = [.. map.Feeds, .. exposed.Select(state => state.Feed)];
        Replace(graph.Output, outputs.Select(name => new ValueInfoProto { Name = name }));
        Prune(graph);
        var stored = graph.Initializer.Select(tensor => tensor.Name).Except(feeds.Select(feed => feed.Name)).ToHashSet();
        Replace(graph.Initializer, graph.Initializer.Where(tensor => stored.Contains(tensor.Name)));
        Replace(graph.Input, graph.Input.Where(input => stored.Contains(input.Name) && model.IrVersion < 4)
            .Concat(feeds.Select(Declare)));
        foreach (var function in model.Functions)
        {
            Replace(function.Node, Prune(function.Node, function.Output));
        }

        model.TrainingInfo.Clear();
        model.MetadataProps.Clear();
        return model.ToByteArray();
    }

    private static void Prune(GraphProto graph)
    {
        string[] outputs = [.. graph.Output.Select(output => output.Name)];
        Replace(graph.Node, Prune(graph.Node, outputs));
        HashSet<string> read = [.. graph.Node.SelectMany(Graphs.Reads), .. outputs, .. graph.Input.Select(input => input.Name)];
        Replace(graph.Initializer, graph.Initializer.Where(tensor => read.Contains(tensor.Name)));
        graph.ValueInfo.Clear();
    }

    private static List<NodeProto> Prune(IList<NodeProto> nodes, IEnumerable<string> outputs)
    {
        foreach (var node in nodes)
        {
            foreach (var graph in Graphs.Within(node))
            {
                Prune(graph);
                CopySharedOutputs(graph);
            }

            // ONNX Runtime ends the process on a Loop that leaves an output without a name.
            if (node.OpType is "Loop" or "Scan" or "If" && node.Output.FirstOrDefault(name => name.Length > 0) is { } named)
            {
                Replace(node.Output, node.Output.Select((name, k) => name.Length > 0 ? name : $"{named}.rnnsdp.unused{k}"));
            }

            // It does so on a BatchNormalization whose omitted outputs are listed, too.
            while (node is { OpType: "BatchNormalization", Output: [_, .., ""] })
            {
                node.Output.RemoveAt(node.Output.Count - 1);
            }

            if (node.OpType is "RNN" or "GRU" or "LSTM")
            {
                Replace(
                    node.Attribute, node.Attribute.Where(attribute => attribute is not { Name: "clip", F: 0, RefAttrName: "" }));
            }
        }

        return Graphs.Needed(nodes, outputs);
    }

    /// <summary>ONNX Runtime leaves a Scan's output unwritten if the body gives an input, or another output, for it.</summary>
    private static void CopySharedOutputs(GraphProto graph)
    {
        var taken = graph.Input.Select(input => input.Name).ToHashSet();
        foreach (var (k, output) in graph.Output.Index().Where(output => !taken.Add(output.Item.Name)))
        {
            string copy = $"{output.Name}.rnnsdp.copy{k}";
            graph.Node.Add(new NodeProto { OpType = "Identity", Input = { output.Name }, Output = { copy } });
            output.Name = copy;
        }
    }

    private static ValueInfoProto Declare(Feed feed)
    {
        var axes =
            feed.Shape.Select(size => size == Shapes.Time ? new TensorShapeProto.Types.Dimension() : new() { DimValue = size });
        var type = new TypeProto { TensorType = new() { ElemType = (int)feed.Type, Shape = new() { Dim = { axes } } } };
        return new() { Name = feed.Name, Type = type };
    }

    private static void Set(RepeatedField<string> names, int index, string name)
    {
        while (names.Count <= index)
        {
            names.Add("");
        }

        names[index] = name;
    }

    private static void Replace<T>(IList<T> list, IEnumerable<T> items)
    {
        var kept = items.ToList();
        list.Clear();
        kept.ForEach(list.Add);
    }
}
