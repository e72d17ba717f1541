using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// Writes a network's step as <see cref="PlanNode"/>s, and with as few as it can, since a stage costs the cube of the number of
/// its signals. To that end, a unit that only one affine map reads is inlined: it gets no node, and becomes a summand of that
/// map's node, or an operand of a product or a blend. That leaves two nodes of an LSTM unit, its cell state and its output.
/// </summary>
/// <remarks>The state and the input keep the numbers that they have in the network, and the nodes follow them.</remarks>
internal sealed class PlanNodeBuilder
{
    private const int NoNode = -1;

    private readonly Network network;
    private readonly IReadOnlyList<double> inputScale;

    /// <summary>For each unit's signal, the one map that reads it. It is null if no map or different maps read it.</summary>
    private readonly Affine?[] soleReader;

    /// <summary>For each signal of the network, how often it is read. The same map may occur in several places.</summary>
    private readonly int[] readCounts;

    /// <summary>For each unit's signal, its value as a summand.</summary>
    private readonly PlanSummand?[] summandOf;

    /// <summary>
    /// For each signal of the network, its number in the plan. An inlined unit has <see cref="NoNode"/>, except that the first
    /// inlined unit of a map holds that map's node, once the node exists.
    /// </summary>
    private readonly int[] planSignalOf;

    public PlanNodeBuilder(TraceProblem problem)
    {
        network = problem.Network;
        inputScale = problem.InputScale;
        if (network.Softmaxes.Count > 0)
        {
            // ScaledOutputs replaces a final softmax by its centred logits times a slope, which bounds only a whole group's
            // change. The linear bound of a softmax rests on the ranges and on all of its outputs counting. A recorded run
            // promises neither.
            throw new ArgumentException("A final softmax must be spelled out in units.", nameof(problem));
        }

        soleReader = new Affine?[network.SignalCount];
        readCounts = new int[network.SignalCount];
        summandOf = new PlanSummand?[network.SignalCount];
        planSignalOf = new int[network.SignalCount];

        var outputs = ScaledOutputs.WithoutSoftmax(problem);
        var unitOperands = network.Units.SelectMany(unit => unit.Operands);
        foreach (var map in unitOperands.Concat(network.NextState).Concat(outputs))
        {
            NoteReader(map);
        }

        for (int signal = 0; signal < network.FirstUnit; signal++)
        {
            planSignalOf[signal] = signal;
        }

        for (int signal = network.FirstUnit; signal < network.SignalCount; signal++)
        {
            AddUnit(signal);
        }

        NextState = [.. network.NextState.Select(AddResult)];
        Outputs = [.. outputs.Select(AddResult)];
    }

    /// <summary>The nodes. Each reads only signals with a lower number than its own.</summary>
    public List<PlanNode> Nodes { get; } = [];

    /// <summary>For each entry of the next state, the signal that holds it.</summary>
    public int[] NextState { get; }

    /// <summary>For each output, the signal that holds it, in units of its scale.</summary>
    public int[] Outputs { get; }

    public int SignalCount => network.FirstUnit + Nodes.Count;

    private static PlanSummand Plain(Operand operand) => new(SummandKind.Plain, 1, [operand]);

    private bool IsInput(int signal) => signal >= network.StateSize && signal < network.FirstUnit;

    private bool IsInlined(int signal) => soleReader[signal] is not null;

    private bool IsUndisturbedInput(int signal) => IsInput(signal) && inputScale[signal - network.StateSize] == 0;

    private void NoteReader(Affine map)
    {
        foreach (int signal in map.Signals)
        {
            bool isUnit = signal >= network.FirstUnit;
            bool isFirstReader = readCounts[signal] == 0;
            bool isSoleReader = isFirstReader || (soleReader[signal] is { } earlier && AffineEquality.AreSame(earlier, map));
            soleReader[signal] = isUnit && isSoleReader ? map : null;
            readCounts[signal]++;
        }
    }

    private void AddUnit(int signal)
    {
        var summand = SummandOf(network.Units[signal - network.FirstUnit]);
        summandOf[signal] = summand;
        if (IsInlined(signal))
        {
            planSignalOf[signal] = NoNode;
        }
        else
        {
            planSignalOf[signal] = AddNode([summand]);
        }
    }

    private PlanSummand SummandOf(Unit unit) => unit switch
    {
        ActivationUnit activation => Plain(OperandOf(activation)),
        ProductUnit product => new(SummandKind.Product, 1, [OperandOf(product.Left), OperandOf(product.Right)]),
        BlendUnit blend => new(SummandKind.Blend, 1, [OperandOf(blend.Gate), OperandOf(blend.From), OperandOf(blend.To)]),
        _ => throw new NotSupportedException($"No expansion is defined for {unit.GetType().Name}."),
    };

    private Operand OperandOf(ActivationUnit unit) => new(Rewrite(unit.Argument), unit.Function, weight: 1, bias: 0)
    {
        IsUndisturbedSwitch = unit.Function is StairActivation && unit.Argument.Signals.ToArray().All(IsUndisturbedInput),
    };

    /// <summary>An operand of a product or a blend. It takes in an activation that nothing else reads.</summary>
    private Operand OperandOf(Affine map)
    {
        // Only an activation's summand is plain here. Its operand has the weight 1 and the bias 0, so the map's can replace them.
        if (map.Signals is [int signal] && readCounts[signal] == 1 && summandOf[signal] is { Kind: SummandKind.Plain } summand)
        {
            var activation = summand.Operands[0];
            return new(activation.Argument, activation.Function, map.Weights[0], map.Bias)
            {
                IsUndisturbedSwitch = activation.IsUndisturbedSwitch,
            };
        }

        return new(Rewrite(map));
    }

    /// <summary>The value of a map of the network's signals, as a map of the plan's signals.</summary>
    private Affine Rewrite(Affine map)
    {
        int[] inlined = Array.FindAll(map.Signals.ToArray(), IsInlined);
        if (inlined.Length == 0)
        {
            return map.Renumber(signal => planSignalOf[signal]);
        }

        // The map needs a node of its own, which all of its occurrences share.
        if (planSignalOf[inlined[0]] == NoNode)
        {
            planSignalOf[inlined[0]] = AddNode(SummandsOf(map));
        }

        return Affine.Signal(planSignalOf[inlined[0]]);
    }

    /// <summary>One summand for each inlined unit that a map reads, and one for the rest of the map, if there is any.</summary>
    private PlanSummand[] SummandsOf(Affine map)
    {
        var summands = new List<PlanSummand>();
        var otherTerms = new Affine[map.Signals.Length];
        for (int k = 0; k < otherTerms.Length; k++)
        {
            int signal = map.Signals[k];
            if (IsInlined(signal))
            {
                // Only units are inlined, and a map reads only earlier ones, so AddUnit has stored this summand with the weight
                // 1.
                summands.Add(summandOf[signal]! with { Weight = map.Weights[k] });
                otherTerms[k] = Affine.Zero;
            }
            else
            {
                otherTerms[k] = Affine.Signal(planSignalOf[signal]);
            }
        }

        var rest = Affine.Combine(map.Weights, otherTerms);
        if (!rest.IsConstant || !map.Bias.IsZero)
        {
            summands.Add(Plain(new(rest + map.Bias)));
        }

        return [.. summands];
    }

    /// <summary>
    /// Returns the signal that holds an output or an entry of the next state, and adds a node for it if need be. A copy of an
    /// input gets a node too, because an input enters the ellipsoid only where a node reads it.
    /// </summary>
    private int AddResult(Affine original)
    {
        var map = Rewrite(original);
        if (map.Signals is [int signal] && map.Weights[0] == 1 && map.Bias.IsZero && !IsInput(signal))
        {
            return signal;
        }

        return AddNode([Plain(new(map))]);
    }

    /// <summary>Returns the signal of the new node.</summary>
    private int AddNode(PlanSummand[] summands)
    {
        int signal = SignalCount;
        Nodes.Add(new(signal, summands));
        return signal;
    }
}
