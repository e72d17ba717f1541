using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>What a node of a <see cref="StepGraph"/> computes from its operands.</summary>
internal enum NodeKind
{
    /// <summary>The value that its one operand had in the step before. The state is said to follow that operand.</summary>
    State,

    /// <summary>An input of the network. It has no operands, and only linear nodes read it.</summary>
    Input,

    /// <summary>A bias plus a weighted sum of its operands.</summary>
    Linear,

    /// <summary>A scalar function of its one operand.</summary>
    Activation,

    /// <summary>
    /// A <see cref="StairActivation"/>, such as a comparison, of inputs that are not disturbed. It reads them from the recording,
    /// and has no operands.
    /// </summary>
    Switch,

    /// <summary>The product of its two operands.</summary>
    Product,

    /// <summary>from + gate · (to − from). Its operands are gate, from, to, and a linear node for to − from.</summary>
    Blend,

    /// <summary>The root of the sum of its operands' squares. As one node it has a slope of at most 1, at zero too.</summary>
    Norm,
}

/// <summary>One scalar signal of a step.</summary>
/// <param name="Kind">What it computes.</param>
/// <param name="Operands">The numbers of the nodes that it reads.</param>
internal sealed record GraphNode(NodeKind Kind, int[] Operands)
{
    /// <summary>
    /// Of a linear node: its bias, and one weight for each operand, apart from any last ones that only <see cref="TermSizes"/>
    /// reads. Of a switch: its argument, in network signals.
    /// </summary>
    public Affine? Map { get; init; }

    /// <summary>The function of an activation or a switch.</summary>
    public Activation? Function { get; init; }

    /// <summary>The errors that a device may add to the node's exact result; null if it adds none.</summary>
    public RoundingRule? Rounding { get; init; }

    /// <summary>
    /// Of a linear node that a device rounds: the weight of each operand in <see cref="RoundingUnit.TermSizes"/>. Otherwise
    /// empty.
    /// </summary>
    public double[] TermSizes { get; init; } = [];

    /// <summary>The bias of <see cref="RoundingUnit.TermSizes"/>.</summary>
    public double ConstantSize { get; init; }
}

/// <summary>
/// One step of a network as a graph of scalar nodes. In a <see cref="Network"/> each operand is an affine map. Here each
/// such map is a node of its own, so that all weights sit in linear nodes. States and inputs keep their numbers, and every
/// other node comes after its operands.
/// </summary>
internal sealed class StepGraph
{
    private readonly TraceProblem problem;
    private readonly DeviceErrors? device;
    private readonly List<GraphNode> nodes = [];
    private readonly int[] nodeOfSignal;
    private readonly Dictionary<Affine, int> nodeOfMap = new(new SameMap());

    /// <param name="problem">The network and its scales.</param>
    /// <param name="device">The errors of the device, if the network is a device's.</param>
    public StepGraph(TraceProblem problem, DeviceErrors? device)
    {
        this.problem = problem;
        this.device = device;
        var network = problem.Network;
        if (network.Softmaxes.Count > 0)
        {
            // A network lists a final softmax apart from its units, and its outputs are then the logits. No node stands for it.
            throw new ArgumentException("A final softmax must be spelled out in units.", nameof(problem));
        }

        nodeOfSignal = new int[network.SignalCount];
        for (int state = 0; state < network.StateSize; state++)
        {
            nodeOfSignal[state] = Add(new(NodeKind.State, []));
        }

        for (int input = 0; input < network.InputSize; input++)
        {
            nodeOfSignal[network.StateSize + input] = Add(new(NodeKind.Input, []) { Rounding = device?.Inputs[input] });
        }

        for (int unit = 0; unit < network.Units.Count; unit++)
        {
            nodeOfSignal[network.FirstUnit + unit] = AddUnit(network.Units[unit]);
        }

        ConnectStates();
        Outputs = new int[network.OutputSize];
        for (int output = 0; output < Outputs.Length; output++)
        {
            var inverseScale = (Interval)1 / problem.OutputScale[output];
            Outputs[output] = AddLinear(inverseScale * network.Outputs[output]);
        }
    }

    public IReadOnlyList<GraphNode> Nodes => nodes;

    /// <summary>For each output, a linear node that gives it in units of its scale, and that no other node reads.</summary>
    public int[] Outputs { get; }

    /// <summary>For each signal, the number of the network's maps that read it.</summary>
    private int[] Readers => field ??= CountReaders(problem.Network);

    private static int[] CountReaders(Network network)
    {
        int[] readers = new int[network.SignalCount];
        foreach (var map in network.Units.SelectMany(unit => unit.Operands).Concat(network.NextState).Concat(network.Outputs))
        {
            foreach (int signal in map.Signals)
            {
                readers[signal]++;
            }
        }

        return readers;
    }

    /// <summary>Returns the node that has the unit's value.</summary>
    private int AddUnit(Unit unit) =>
        unit is RoundingUnit rounding && device is not null ? AddRounding(rounding) : Add(NodeOf(unit));

    /// <summary>
    /// Where a device rounds a unit whose exact value nothing else reads, that unit's node takes the rounding, which saves a row.
    /// Any other rounding is a linear node.
    /// </summary>
    private int AddRounding(RoundingUnit unit)
    {
        bool isOnlyReader = unit.Exact.BareSignal is int signal && Readers[signal] == 1 && unit.Rule.SumError == 0;
        if (isOnlyReader)
        {
            int node = nodeOfSignal[unit.Exact.Signals[0]];
            if (nodes[node] is { Kind: NodeKind.Activation or NodeKind.Product, Rounding: null })
            {
                nodes[node] = nodes[node] with { Rounding = unit.Rule };
                return node;
            }
        }

        int[] signals = [.. unit.Exact.Signals.ToArray().Union(unit.TermSizes.Signals.ToArray())];
        double[] sizes = new double[signals.Length];
        for (int k = 0; k < signals.Length; k++)
        {
            int place = unit.TermSizes.Signals.BinarySearch(signals[k]);
            sizes[k] = place >= 0 ? unit.TermSizes.Weights[place].Magnitude : 0;
        }

        return Add(new(NodeKind.Linear, Array.ConvertAll(signals, each => nodeOfSignal[each]))
        {
            Map = unit.Exact,
            Rounding = unit.Rule,
            TermSizes = sizes,
            ConstantSize = unit.TermSizes.Bias.Magnitude,
        });
    }

    private GraphNode NodeOf(Unit unit)
    {
        switch (unit)
        {
            case ActivationUnit { Function: StairActivation { MayFlip: false } stair } activation
                when IsUndisturbed(activation.Argument):
                // Such a switch reads the recording and not the inputs' rows, so it must allow for their rounding itself.
                bool hasHalfPrecision = stair.HasHalfPrecision || device is { HasHalfPrecisionInput: true };
                var function = stair with { HasHalfPrecision = hasHalfPrecision };
                return new(NodeKind.Switch, []) { Function = function, Map = activation.Argument };
            case ActivationUnit when EuclideanNorm.TermsOf(problem.Network, unit) is { } terms:
                return new(NodeKind.Norm, [.. terms.Select(term => Operand(term.Factor * term.Map))]);
            case ActivationUnit activation:
                return new(NodeKind.Activation, [Operand(activation.Argument)]) { Function = activation.Function };
            case ProductUnit product:
                return new(NodeKind.Product, [Operand(product.Left), Operand(product.Right)]);
            case BlendUnit blend:
                int gate = Operand(blend.Gate);
                int from = Operand(blend.From);
                int to = Operand(blend.To);
                return new(NodeKind.Blend, [gate, from, to, AddDifference(to, from)]);
            default:
                throw new NotSupportedException($"The quick pass does not know a {unit.GetType().Name}.");
        }
    }

    /// <summary>
    /// Gives each state its operand, the node that computes its next value. No two states share that node, because its row also
    /// holds the state's initial value, and two states may start from different values.
    /// </summary>
    private void ConnectStates()
    {
        var followed = new HashSet<int>();
        for (int state = 0; state < problem.Network.StateSize; state++)
        {
            var map = problem.Network.NextState[state];
            int next = Operand(map);
            if (!followed.Add(next))
            {
                next = AddLinear(map);
                followed.Add(next);
            }

            nodes[state] = new(NodeKind.State, [next]);
        }
    }

    /// <summary>
    /// The node whose value is that of a map. Even a plain copy of an input gets a linear node, because only linear nodes account
    /// for the rounding of a recorded value.
    /// </summary>
    private int Operand(Affine map)
    {
        if (map.BareSignal is int signal && !IsInput(signal))
        {
            return nodeOfSignal[signal];
        }

        if (!nodeOfMap.TryGetValue(map, out int node))
        {
            node = AddLinear(map);
            nodeOfMap.Add(map, node);
        }

        return node;
    }

    private int AddLinear(Affine map)
    {
        int[] operands = map.Signals.ToArray();
        for (int k = 0; k < operands.Length; k++)
        {
            operands[k] = nodeOfSignal[operands[k]];
        }

        return Add(new(NodeKind.Linear, operands) { Map = map });
    }

    /// <summary>
    /// Adds a linear node for the difference of two nodes. Its map is in node numbers, unlike those of the network. That makes no
    /// difference, since only the weights and the bias of a linear node's map are read.
    /// </summary>
    private int AddDifference(int minuend, int subtrahend)
    {
        var difference = Affine.Signal(minuend) - Affine.Signal(subtrahend);
        return Add(new(NodeKind.Linear, difference.Signals.ToArray()) { Map = difference });
    }

    private int Add(GraphNode node)
    {
        nodes.Add(node);
        return nodes.Count - 1;
    }

    private bool IsInput(int signal) => signal >= problem.Network.StateSize && signal < problem.Network.FirstUnit;

    private bool IsUndisturbed(Affine map) =>
        map.Signals.ToArray().All(signal => IsInput(signal) && problem.InputScale[signal - problem.Network.StateSize] == 0);

    /// <summary>Equal intervals may hold different numbers, so only equal points show that two maps are the same.</summary>
    private sealed class SameMap : IEqualityComparer<Affine>
    {
        // The maps are keys of a dictionary, and so never null.
        public bool Equals(Affine? a, Affine? b) => AffineEquality.AreSame(a!, b!);

        public int GetHashCode(Affine map) =>
            map.IsConstant ? map.Bias.GetHashCode() : HashCode.Combine(map.Bias, map.Signals[0], map.Signals[^1], map.Weights[0]);
    }
}
