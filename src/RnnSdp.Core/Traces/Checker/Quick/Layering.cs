namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// Groups the nodes of a step into layers, such as the layers of a stacked LSTM. The quick pass keeps one ellipsoid for each
/// layer. Any grouping is sound in which a node reads only its own layer and earlier ones, and a state lies in the layer of
/// the node that it follows. <see cref="StepProgramBuilder"/> checks both.
/// </summary>
internal static class Layering
{
    /// <summary>
    /// A linear node that reads more computed signals than this mixes a layer's units. The sums within a cell, such as
    /// f·c + i·g with a peephole, stay below it.
    /// </summary>
    private const int MostUnmixedOperands = 4;

    /// <summary>
    /// The layers in order, each with its nodes in rising order. Nodes that no output depends on are left out, and so are the
    /// inputs. First come the layers that some state depends on, then those that only the outputs need, and last the outputs.
    /// </summary>
    public static List<int[]> Of(StepGraph graph)
    {
        var nodes = graph.Nodes;
        bool[] isNeeded = Ancestors(nodes, graph.Outputs);
        int[] needed = [.. Enumerable.Range(0, nodes.Count).Where(node => isNeeded[node] && nodes[node].Kind != NodeKind.Input)];
        bool[] feedsState = Ancestors(nodes, needed.Where(node => nodes[node].Kind == NodeKind.State));
        int[] depths = Depths(nodes);
        var layers = needed.Except(graph.Outputs)
            .GroupBy(node => (IsHead: !feedsState[node], Depth: depths[node]))
            .OrderBy(layer => layer.Key)
            .Select(layer => layer.ToArray());
        return [.. layers, graph.Outputs];
    }

    /// <summary>Whether a node is a linear one that combines many units, as a row of a weight matrix does.</summary>
    public static bool IsMixing(IReadOnlyList<GraphNode> nodes, int node)
    {
        int computed = 0;
        foreach (int operand in nodes[node].Operands)
        {
            if (nodes[operand].Kind != NodeKind.Input)
            {
                computed++;
            }
        }

        return nodes[node].Kind == NodeKind.Linear && computed > MostUnmixedOperands;
    }

    /// <summary>Marks the roots and all nodes that they depend on, at this step or an earlier one.</summary>
    private static bool[] Ancestors(IReadOnlyList<GraphNode> nodes, IEnumerable<int> roots)
    {
        bool[] isMarked = new bool[nodes.Count];
        var pending = new Stack<int>(roots);
        foreach (int root in pending)
        {
            isMarked[root] = true;
        }

        while (pending.TryPop(out int node))
        {
            foreach (int operand in nodes[node].Operands)
            {
                if (!isMarked[operand])
                {
                    isMarked[operand] = true;
                    pending.Push(operand);
                }
            }
        }

        return isMarked;
    }

    /// <summary>
    /// For each node, the most mixing nodes on a path that leads to it. A feedback loop counts as a single node, so that all
    /// its members get the same depth.
    /// </summary>
    private static int[] Depths(IReadOnlyList<GraphNode> nodes)
    {
        int[] depths = new int[nodes.Count];
        bool[] isDone = new bool[nodes.Count];
        foreach (int[] loop in StronglyConnectedComponents(nodes))
        {
            int depth = 0;
            foreach (int node in loop)
            {
                int step = IsMixing(nodes, node) ? 1 : 0;
                foreach (int operand in nodes[node].Operands)
                {
                    // An operand that is not done lies in this same loop, since the components come in the order of reading.
                    if (isDone[operand] && nodes[operand].Kind != NodeKind.Input)
                    {
                        depth = Math.Max(depth, depths[operand] + step);
                    }
                }
            }

            foreach (int node in loop)
            {
                depths[node] = depth;
                isDone[node] = true;
            }
        }

        return depths;
    }

    /// <summary>
    /// Tarjan's algorithm, with a stack of its own because a graph may be deeper than the thread's. A component comes after
    /// all components that it reads.
    /// </summary>
    private static List<int[]> StronglyConnectedComponents(IReadOnlyList<GraphNode> nodes)
    {
        const int Unvisited = 0;
        const int Finished = int.MaxValue;
        var components = new List<int[]>();
        int[] order = new int[nodes.Count];
        int[] lowLink = new int[nodes.Count];
        int[] nextOperand = new int[nodes.Count];
        var unfinished = new List<int>();
        var path = new Stack<int>();
        for (int root = 0; root < nodes.Count; root++)
        {
            if (order[root] == Unvisited)
            {
                Visit(root);
            }

            while (path.TryPeek(out int node))
            {
                int[] operands = nodes[node].Operands;
                ref int next = ref nextOperand[node];
                while (next < operands.Length && order[operands[next]] != Unvisited)
                {
                    lowLink[node] = Math.Min(lowLink[node], lowLink[operands[next]]);
                    next++;
                }

                if (next < operands.Length)
                {
                    Visit(operands[next]);
                }
                else
                {
                    Leave(node);
                }
            }
        }

        return components;

        // A node's order is its place among the unfinished nodes, counted from 1.
        void Visit(int node)
        {
            unfinished.Add(node);
            order[node] = unfinished.Count;
            lowLink[node] = unfinished.Count;
            path.Push(node);
        }

        void Leave(int node)
        {
            path.Pop();
            if (lowLink[node] == order[node])
            {
                int[] component = [.. unfinished[(order[node] - 1)..]];
                unfinished.RemoveRange(order[node] - 1, component.Length);
                Array.ForEach(component, member => lowLink[member] = Finished);
                components.Add(component);
            }
        }
    }
}
