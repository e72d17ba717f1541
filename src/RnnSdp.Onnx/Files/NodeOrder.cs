using Google.Protobuf.Collections;

namespace RnnSdp.Onnx.Files;

/// <summary>
/// Puts each node after the nodes whose results it reads. The specification demands that order, but the usual float16 converter
/// appends its casts at the end, and ONNX Runtime runs such a file.
/// </summary>
internal static class NodeOrder
{
    /// <summary>Sorts the main graph, the functions and all subgraphs. Nodes that are in order stay as they are.</summary>
    public static void Sort(ModelProto model)
    {
        Sort(model.Graph.Node);
        foreach (var function in model.Functions)
        {
            Sort(function.Node);
        }
    }

    /// <summary>Nodes on a cycle go last, where the reader refuses them as it reads a value that is not yet defined.</summary>
    private static void Sort(RepeatedField<NodeProto> nodes)
    {
        foreach (var subgraph in nodes.SelectMany(Graphs.Within))
        {
            Sort(subgraph.Node);
        }

        var producers = new Dictionary<string, int>();
        foreach (var (place, node) in nodes.Index())
        {
            foreach (string name in node.Output)
            {
                producers.TryAdd(name, place);
            }
        }

        int[][] needs = [.. nodes.Select(node => ProducersOf(node, producers))];
        if (needs.Index().All(node => node.Item.All(producer => producer < node.Index)))
        {
            return;
        }

        NodeProto[] sorted = [.. Order(needs).Select(place => nodes[place])];
        for (int place = 0; place < sorted.Length; place++)
        {
            nodes[place] = sorted[place];
        }
    }

    private static int[] ProducersOf(NodeProto node, Dictionary<string, int> producers) =>
        [.. Graphs.Reads(node).Where(producers.ContainsKey).Select(name => producers[name]).Distinct()];

    /// <summary>Kahn's algorithm. Of the nodes that are ready, the one that stood first comes first.</summary>
    private static IEnumerable<int> Order(int[][] needs)
    {
        var readers = needs.SelectMany((own, reader) => own.Select(producer => (producer, reader)))
            .ToLookup(edge => edge.producer, edge => edge.reader);
        int[] waiting = Array.ConvertAll(needs, own => own.Length);
        var all = Enumerable.Range(0, needs.Length);
        var ready = new PriorityQueue<int, int>(all.Where(node => waiting[node] == 0).Select(node => (node, node)));
        var order = new List<int>();
        while (ready.TryDequeue(out int node, out _))
        {
            order.Add(node);
            foreach (int reader in readers[node])
            {
                waiting[reader]--;
                if (waiting[reader] == 0)
                {
                    ready.Enqueue(reader, reader);
                }
            }
        }

        return order.Concat(all.Where(node => waiting[node] > 0));
    }
}
