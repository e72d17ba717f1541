using System.Collections.Immutable;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>Gives each node of a <see cref="StepGraph"/> its layer, its stage and its row.</summary>
internal sealed class StepProgramBuilder
{
    /// <summary>The layer of an input, and of a node that no output depends on.</summary>
    private const int NoLayer = -1;

    private readonly TraceProblem problem;
    private readonly DeviceErrors? device;
    private readonly IReadOnlyList<GraphNode> nodes;

    /// <summary>For each layer, its nodes in rising order.</summary>
    private readonly List<int[]> members;
    private readonly int[] layerOf;
    private readonly double gamma;

    /// <summary>For each layer, the nodes that are its results.</summary>
    private readonly int[][] results;

    /// <summary>For each node that is a result, its place among those of its layer.</summary>
    private readonly int[] placeOf;

    /// <summary>For each node that the layer under construction holds or imports, its row there.</summary>
    private readonly int[] rowOf;

    private readonly List<StepLayer> layers = [];
    private readonly List<StateLink> states = [];

    /// <summary>The rule of each row that a device rounds, under the row's number in the whole step.</summary>
    private readonly SortedDictionary<int, RoundingRule> ruleOfRow = [];

    private int slopeCount;

    /// <param name="problem">The network and its scales.</param>
    /// <param name="device">The errors of the device, if the network is a device's.</param>
    public StepProgramBuilder(TraceProblem problem, DeviceErrors? device = null)
    {
        this.problem = problem;
        this.device = device;
        var graph = new StepGraph(problem, device);
        nodes = graph.Nodes;
        members = Layering.Of(graph);
        layerOf = new int[nodes.Count];
        Array.Fill(layerOf, NoLayer);
        for (int layer = 0; layer < members.Count; layer++)
        {
            Array.ForEach(members[layer], node => layerOf[node] = layer);
        }

        RequireOrder();
        gamma = Rounding.Gamma(LongestSum());
        results = FindResults();
        placeOf = new int[nodes.Count];
        foreach (int[] own in results)
        {
            for (int place = 0; place < own.Length; place++)
            {
                placeOf[own[place]] = place;
            }
        }

        rowOf = new int[nodes.Count];
    }

    /// <summary>The most results that one layer has.</summary>
    public int WidestLayer => results.Max(own => own.Length);

    /// <summary>
    /// Builds the program. Packing the weights for the matrix kernel takes most of the time. It may be called only once.
    /// </summary>
    public StepProgram Build()
    {
        int firstRow = Matrix.Padded(problem.Network.InputSize);
        for (int layer = 0; layer < members.Count; layer++)
        {
            layers.Add(BuildLayer(layer, firstRow));
            firstRow += layers[^1].RowCount;
        }

        ImmutableArray<RoundingRule> roundingNodes = [.. ruleOfRow.Values.DistinctBy(rule => rule.Node)];
        return new()
        {
            Problem = problem,
            Device = device,
            Roundings = RoundingsOfRows(firstRow, roundingNodes),
            RoundingNodes = roundingNodes,
            Layers = [.. layers],
            BodyLayers = states.Count == 0 ? 0 : states.Max(state => state.Layer) + 1,
            RowCount = firstRow,
            SlopeCount = slopeCount,
            Gamma = gamma,
            States = [.. states],
            WorkPerColumn = layers.Sum(layer => layer.WorkPerColumn),
        };
    }

    private ImmutableArray<RowRounding?> RoundingsOfRows(int rowCount, ImmutableArray<RoundingRule> roundingNodes)
    {
        var placeOfNode = roundingNodes.Index().ToDictionary(entry => entry.Item.Node, entry => entry.Index);
        var roundings = new RowRounding?[rowCount];
        foreach (var (row, rule) in ruleOfRow)
        {
            roundings[row] = new(rule, placeOfNode[rule.Node]);
        }

        return [.. roundings];
    }

    private bool IsInput(int node) => nodes[node].Kind == NodeKind.Input;

    private bool IsState(int node) => nodes[node].Kind == NodeKind.State;

    /// <summary>Checks the two conditions on which <see cref="Layering"/> is sound.</summary>
    private void RequireOrder()
    {
        foreach (int node in members.SelectMany(layer => layer))
        {
            // A state's operand must lie in the state's own layer. Any other operand may also lie in an earlier one.
            int earliest = IsState(node) ? layerOf[node] : 0;
            foreach (int operand in nodes[node].Operands)
            {
                if (!IsInput(operand) && (layerOf[operand] < earliest || layerOf[operand] > layerOf[node]))
                {
                    throw new InvalidOperationException("A node reads a layer that has not been computed.");
                }
            }
        }
    }

    /// <summary>The most operands or readers that a node has. See <see cref="StepProgram.Gamma"/>.</summary>
    private int LongestSum()
    {
        int[] readers = new int[nodes.Count];
        foreach (var node in nodes)
        {
            foreach (int operand in node.Operands)
            {
                readers[operand]++;
            }
        }

        return Math.Max(readers.Max(), nodes.Max(node => node.Operands.Length));
    }

    /// <summary>
    /// Finds each layer's <see cref="StepLayer.Results"/>. Those that mixing nodes (<see cref="Layering.IsMixing"/>) read come
    /// first. The results' remainders lie in an ellipsoid L·z with ‖z‖ ≤ 1, and each result has a row of L. That factor is
    /// triangular, so their rows are the shortest, and an LSTM's gates never touch the columns that belong to its cell state.
    /// </summary>
    private int[][] FindResults()
    {
        bool[] isResult = new bool[nodes.Count];
        bool[] isMixed = new bool[nodes.Count];
        foreach (int node in members.SelectMany(layer => layer))
        {
            bool isMixing = Layering.IsMixing(nodes, node);
            foreach (int operand in nodes[node].Operands)
            {
                isResult[operand] |= IsState(node) || layerOf[operand] != layerOf[node];

                // To read a state is to read the node that it follows, one step later.
                int source = IsState(operand) ? nodes[operand].Operands[0] : operand;
                isMixed[source] |= isMixing;
            }
        }

        // The last layer consists of the outputs. No node reads them, but all are results, and they keep their order.
        var inner = members.SkipLast(1).Select(layer => layer.Where(node => isResult[node]).OrderBy(node => !isMixed[node]));
        return [.. inner.Select(own => own.ToArray()), members[^1]];
    }

    private StepLayer BuildLayer(int layer, int firstRow)
    {
        int[] outside = ReadFromOutside(layer);
        int[] inputs = Array.FindAll(outside, IsInput);
        int rowCount = AssignRows(inputs, 0);

        var imports = new List<Import>();
        foreach (var source in outside.Except(inputs).GroupBy(node => layerOf[node]).OrderBy(source => source.Key))
        {
            int[] copied = [.. source.OrderBy(node => placeOf[node])];
            imports.Add(NextImport(imports, source.Key, rowCount, copied));
            rowCount = AssignRows(copied, rowCount);
        }

        int[] ownStates = [.. members[layer].Where(IsState).OrderBy(state => placeOf[nodes[state].Operands[0]])];
        if (ownStates.Length > 0)
        {
            int[] followed = Array.ConvertAll(ownStates, state => nodes[state].Operands[0]);
            imports.Add(NextImport(imports, layer, rowCount, followed));
            rowCount = AssignRows(ownStates, rowCount);
            foreach (var (state, next) in ownStates.Zip(followed))
            {
                states.Add(new(state, layer, placeOf[next], firstRow + rowOf[state]));
            }
        }

        int firstComputedRow = rowCount;
        var stages = new List<LayerStage>();
        foreach (int[] stage in InStages(layer))
        {
            stages.Add(BuildStage(stage, ref rowCount));
        }

        // Each layer that copies an input may round it in its own way, which includes the true case that all round it alike.
        foreach (int node in inputs.Concat(members[layer]))
        {
            if (nodes[node].Rounding is { } rule)
            {
                ruleOfRow.Add(firstRow + rowOf[node], rule);
            }
        }

        return new()
        {
            FirstRow = firstRow,
            RowCount = Matrix.Padded(rowCount),
            Inputs = [.. inputs.Select(node => node - problem.Network.StateSize)],
            Imports = [.. imports],
            Copies = [.. outside.Select(node => (firstRow + rowOf[node], OriginalRow(node)))],
            Stages = [.. stages],
            Results = [.. results[layer].Select(node => rowOf[node])],
            FirstComputedRow = firstComputedRow,
            RemainderColumns = imports is [] ? 0 : Matrix.Padded(imports[^1].Columns.End),
        };
    }

    /// <summary>The row, among those of the whole step, of an input or of a result of a layer that has been built.</summary>
    private int OriginalRow(int node)
    {
        if (IsInput(node))
        {
            return node - problem.Network.StateSize;
        }

        var layer = layers[layerOf[node]];
        return layer.FirstRow + layer.Results[placeOf[node]];
    }

    /// <summary>The inputs and the nodes of earlier layers that a layer reads, in rising order.</summary>
    private int[] ReadFromOutside(int layer)
    {
        var outside = new HashSet<int>();
        foreach (int node in members[layer])
        {
            foreach (int operand in nodes[node].Operands)
            {
                if (layerOf[operand] != layer)
                {
                    outside.Add(operand);
                }
            }
        }

        return [.. outside.Order()];
    }

    /// <summary>
    /// Makes an import, with its columns after those of the earlier ones. The factor of an ellipsoid is lower triangular, so the
    /// import needs columns only up to the place of its last result.
    /// </summary>
    private Import NextImport(List<Import> earlier, int source, int firstRow, int[] copied)
    {
        ImmutableArray<int> places = [.. copied.Select(node => placeOf[node])];
        int firstColumn = earlier.Count == 0 ? 0 : Matrix.Padded(earlier[^1].Columns.End);
        return new(source, firstRow, places, new(firstColumn, firstColumn + places[^1] + 1));
    }

    /// <summary>Groups the computed nodes of a layer by the longest path that leads to them within it.</summary>
    private IEnumerable<int[]> InStages(int layer)
    {
        var stageOf = new Dictionary<int, int>();
        int[] computed = Array.FindAll(members[layer], node => !IsState(node));
        foreach (int node in computed)
        {
            int latest = 0;
            foreach (int operand in nodes[node].Operands)
            {
                if (layerOf[operand] == layer && !IsState(operand))
                {
                    latest = Math.Max(latest, stageOf[operand]);
                }
            }

            stageOf[node] = latest + 1;
        }

        return computed.GroupBy(node => stageOf[node]).OrderBy(stage => stage.Key).Select(stage => stage.ToArray());
    }

    private LayerStage BuildStage(int[] stage, ref int rowCount)
    {
        int[] linear = Array.FindAll(stage, node => nodes[node].Kind == NodeKind.Linear);
        int[] scalars = Array.FindAll(stage, node => nodes[node].Kind != NodeKind.Linear);
        LinearNodes? matrix = null;
        if (linear.Length > 0)
        {
            // The kernel writes whole tiles of rows, so the linear nodes get whole tiles to themselves.
            int firstRow = Matrix.Padded(rowCount);
            matrix = new(firstRow, Array.ConvertAll(linear, node => nodes[node]), rowOf, gamma, isOnDevice: device is not null);
            rowCount = Matrix.Padded(AssignRows(linear, firstRow));
        }

        rowCount = AssignRows(scalars, rowCount);
        return new(matrix, [.. scalars.Select(BuildScalar)]);
    }

    private ScalarNode BuildScalar(int number)
    {
        var node = nodes[number];
        int[] rows = Array.ConvertAll(node.Operands, operand => rowOf[operand]);
        var scalar = new ScalarNode(node.Kind, rowOf[number], [.. rows], slopeCount) { Function = node.Function };
        scalar = node.Kind switch
        {
            NodeKind.Activation or NodeKind.Product or NodeKind.Norm => scalar,
            NodeKind.Switch => scalar with { SwitchArgument = node.Map },
            NodeKind.Blend => scalar with { Operands = [.. rows[..3]], DifferenceRow = rows[3] },
            _ => throw new NotSupportedException($"A {node.Kind} node is not a scalar node."),
        };
        slopeCount += scalar.Operands.Length;
        return scalar;
    }

    /// <summary>Gives the nodes consecutive rows, and returns the row after the last.</summary>
    private int AssignRows(int[] assigned, int firstRow)
    {
        for (int i = 0; i < assigned.Length; i++)
        {
            rowOf[assigned[i]] = firstRow + i;
        }

        return firstRow + assigned.Length;
    }
}
