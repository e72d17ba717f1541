using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// Writes a step with as few signals as it can, since a stage costs the cube of their number. A unit that only one map reads
/// becomes part of that map, which takes an LSTM unit to two nodes. State and input keep their numbers.
/// </summary>
internal sealed class PlanNodeBuilder
{
    private readonly Network network;
    private readonly IReadOnlyList<double> inputScale;

    /// <summary>
    /// For each signal of the network: the one map that reads it, if there is just one, and how often it is read.
    /// </summary>
    private readonly Affine?[] soleReader;
    private readonly int[] readings;

    /// <summary>For each unit: its value, and the node that is it or that it is a part of.</summary>
    private readonly Summand?[] summandOf;
    private readonly int[] nodeOf;

    public PlanNodeBuilder(TraceProblem problem)
    {
        (network, inputScale) = (problem.Network, problem.InputScale);
        if (network.Softmaxes.Count > 0)
        {
            // Its stand-in rests on the ranges and on all of its outputs counting, and a recorded run promises neither.
            throw new ArgumentException("A final softmax must be spelled out in units.", nameof(problem));
        }

        var outputs = ScaledOutputs.Of(problem);
        int count = network.SignalCount;
        soleReader = new Affine?[count];
        readings = new int[count];
        summandOf = new Summand?[count];
        nodeOf = new int[count];
        foreach (var map in network.Units.SelectMany(unit => unit.Operands).Concat(network.NextState).Concat(outputs))
        {
            NoteReader(map);
        }

        for (int signal = 0; signal < count; signal++)
        {
            nodeOf[signal] = signal < network.FirstUnit ? signal : AddUnit(signal);
        }

        NextState = [.. network.NextState.Select(SignalOf)];
        Outputs = [.. outputs.Select(SignalOf)];
    }

    /// <summary>Each reads only signals with a lower number than its own.</summary>
    public List<PlanNode> Nodes { get; } = [];

    /// <summary>The signal that each entry of the next state is.</summary>
    public int[] NextState { get; }

    /// <summary>The signal that each output is, counted in its scale.</summary>
    public int[] Outputs { get; }

    public int SignalCount => network.FirstUnit + Nodes.Count;

    /// <summary>Equal intervals may hold different numbers, so only equal points show that two maps are one.</summary>
    private static bool AreSame(Affine a, Affine b) =>
        ReferenceEquals(a, b)
        || (a.Bias == b.Bias && a.Signals.SequenceEqual(b.Signals) && a.Weights.SequenceEqual(b.Weights)
            && a.Bias.IsPoint && a.Weights.ToArray().All(weight => weight.IsPoint));

    private static Summand Plain(Operand operand) => new(SummandKind.Plain, 1, [operand]);

    private bool IsSteadySwitch(ActivationUnit unit) => unit.Function is StairActivation && unit.Argument.Signals.ToArray()
        .All(signal => signal >= network.StateSize && signal < network.FirstUnit && inputScale[signal - network.StateSize] == 0);

    private void NoteReader(Affine map)
    {
        foreach (int signal in map.Signals)
        {
            bool isSole = readings[signal]++ == 0 || (soleReader[signal] is { } earlier && AreSame(earlier, map));
            soleReader[signal] = isSole && signal >= network.FirstUnit ? map : null;
        }
    }

    /// <summary>Returns the unit's node, or −1 if it is left to its reader.</summary>
    private int AddUnit(int signal)
    {
        Summand summand = network.Units[signal - network.FirstUnit] switch
        {
            ActivationUnit unit =>
                Plain(new(Rewrite(unit.Argument), unit.Function, 1, 0) { IsSteadySwitch = IsSteadySwitch(unit) }),
            ProductUnit unit => new(SummandKind.Product, 1, [Factor(unit.Left), Factor(unit.Right)]),
            BlendUnit unit => new(SummandKind.Blend, 1, [Factor(unit.Gate), Factor(unit.From), Factor(unit.To)]),
            var unit => throw new NotSupportedException($"No expansion is defined for {unit.GetType().Name}."),
        };
        summandOf[signal] = summand;
        return soleReader[signal] is null ? Add([summand]) : -1;
    }

    /// <summary>An activation that nothing else reads becomes part of the operand.</summary>
    private Operand Factor(Affine map) =>
        map.Signals is [int signal] && readings[signal] == 1
        && summandOf[signal] is { Kind: SummandKind.Plain, Operands: [var inner] }
            ? new(inner.Argument, inner.Function, map.Weights[0], map.Bias) { IsSteadySwitch = inner.IsSteadySwitch }
            : new(Rewrite(map));

    /// <summary>The same value, as a map of state, input and nodes.</summary>
    private Affine Rewrite(Affine map)
    {
        int[] signals = map.Signals.ToArray(), own = Array.FindAll(signals, signal => soleReader[signal] is not null);
        if (own is [])
        {
            return map.Renumber(signal => nodeOf[signal]);
        }

        if (nodeOf[own[0]] < 0)
        {
            var shared = Affine.Combine(
                map.Weights, Array.ConvertAll(signals, s => soleReader[s] is null ? Affine.Signal(nodeOf[s]) : Affine.Zero));
            Summand[] rest = shared.IsConstant && map.Bias.IsZero ? [] : [Plain(new(shared + map.Bias))];
            var weighted = own.Select(s => summandOf[s]! with { Weight = map.Weights[map.Signals.BinarySearch(s)] });
            nodeOf[own[0]] = Add([.. weighted, .. rest]);
        }

        return Affine.Signal(nodeOf[own[0]]);
    }

    /// <summary>An input gets a node too, so that every input enters where a node reads it.</summary>
    private int SignalOf(Affine original)
    {
        var map = Rewrite(original);
        return map.Signals is [int signal] && map.Weights[0] == 1 && map.Bias.IsZero
            && (signal < network.StateSize || signal >= network.FirstUnit)
            ? signal
            : Add([Plain(new(map))]);
    }

    private int Add(Summand[] summands)
    {
        Nodes.Add(new(SignalCount, summands));
        return SignalCount - 1;
    }
}
