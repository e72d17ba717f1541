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
        foreach (var subgraph in nodes.SelectMany(Graphs.SubgraphsOf))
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

        int[][] dependencies = [.. nodes.Select(node => ProducersOf(node, producers))];
        if (IsInOrder(dependencies))
        {
            return;
        }

        NodeProto[] sorted = [.. TopologicalOrder(dependencies).Select(place => nodes[place])];
        for (int place = 0; place < sorted.Length; place++)
        {
            nodes[place] = sorted[place];
        }
    }

    /// <summary>The positions of the nodes whose results a node reads.</summary>
    private static int[] ProducersOf(NodeProto node, Dictionary<string, int> producers) =>
        [.. Graphs.Reads(node).Where(producers.ContainsKey).Select(name => producers[name]).Distinct()];

    private static bool IsInOrder(int[][] dependencies)
    {
        for (int node = 0; node < dependencies.Length; node++)
        {
            foreach (int producer in dependencies[node])
            {
                if (producer >= node)
                {
                    return false;
                }
            }
        }

        return true;
    }

    /// <summary>Kahn's algorithm. Of the nodes that are ready, the one that stood first comes first.</summary>
    private static List<int> TopologicalOrder(int[][] dependencies)
    {
        List<int>[] readers = Array.ConvertAll(dependencies, _ => new List<int>());
        var unplacedProducers = new int[dependencies.Length];
        var ready = new PriorityQueue<int, int>();
        for (int node = 0; node < dependencies.Length; node++)
        {
            foreach (int producer in dependencies[node])
            {
                readers[producer].Add(node);
            }

            unplacedProducers[node] = dependencies[node].Length;
            if (unplacedProducers[node] == 0)
            {
                ready.Enqueue(node, priority: node);
            }
        }

        var order = new List<int>();
        while (ready.TryDequeue(out int node, out _))
        {
            order.Add(node);
            foreach (int reader in readers[node])
            {
                unplacedProducers[reader]--;
                if (unplacedProducers[reader] == 0)
                {
                    ready.Enqueue(reader, priority: reader);
                }
            }
        }

        // What is left lies on a cycle, or depends on one.
        order.AddRange(Enumerable.Range(0, dependencies.Length).Where(node => unplacedProducers[node] > 0));
        return order;
    }
}
