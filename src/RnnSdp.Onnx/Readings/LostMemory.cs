using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Finds signs that a file, or a setting, has cut off a model's memory. They draw a warning, and change no bound.
/// </summary>
internal static class LostMemory
{
    /// <summary>The inputs that the graph reads, but on which no output depends once other inputs are held.</summary>
    public static string[] InputsCutOff(NetworkDraft draft)
    {
        var execution = draft.Execution;
        if (!draft.Roles.Names(InputRole.Held).Any(execution.Subgraph.Reads))
        {
            return [];
        }

        var needed = draft.Needs();
        var read = execution.Inputs.Where(input => execution.Subgraph.Reads(input.Name));
        return [.. read.Where(input => !input.Elements.Any(IsNeeded)).Select(input => input.Name)];

        bool IsNeeded(Element element) =>
            needed.Contains(element.Signal) || execution.StatesStartedBy[element].Any(state => needed.Contains(state.Signal));
    }

    /// <summary>Whether <c>InputValue</c> holds an input that the graph reads, and leaves none that may be a sensor.</summary>
    public static bool HoldsEverySensor(NetworkDraft draft) =>
        draft.Roles.Names(InputRole.Held).Any(draft.Execution.Subgraph.Reads)
        && draft.Roles.Names(InputRole.Disturbed).All(name => StateNames.LooksLikeState(name) && !StateNames.MayBeObserved(name));

    /// <summary>Whether a network holds the gates of a GRU or an LSTM, with constants where their state should be.</summary>
    public static bool HasFrozenGates(Network network) =>
        network.Units.Any(unit => IsFrozenGru(network, unit) || IsFrozenLstm(network, unit));

    /// <summary>
    /// Matches a GRU's update n + z·(h − n) with a constant state h, where z is a sigmoid gate and n the tanh candidate. From a
    /// state of zeros, the exporter may have folded it to (1 − z)·n. A unit of any other kind is simply no match.
    /// </summary>
    private static bool IsFrozenGru(Network network, Unit unit) => unit switch
    {
        BlendUnit blend => IsGate(network, blend.Gate)
            && ((blend.To.IsConstant && Candidate(network, blend.From) is not null)
                || (blend.From.IsConstant && Candidate(network, blend.To) is not null)),
        ProductUnit product => IsComplementTimesCandidate(network, product.Left, product.Right)
            || IsComplementTimesCandidate(network, product.Right, product.Left),
        _ => false,
    };

    private static bool IsComplementTimesCandidate(Network network, Affine gate, Affine other) =>
        IsGate(network, gate) && gate.Weights[0] == -1 && gate.Bias == 1 && Candidate(network, other) is not null;

    /// <summary>
    /// Matches an LSTM's output o·tanh(f·c + i·g) with a constant cell state c. Here o, f and i are the output, forget and input
    /// gates, and g is the tanh candidate. The sum then holds just one product, i·g, and at most a multiple of f beside it.
    /// </summary>
    private static bool IsFrozenLstm(Network network, Unit unit)
    {
        if (GatedCandidate(network, unit) is not { Argument: var cellState } || cellState.Signals.Length > 2)
        {
            return false;
        }

        int products = 0;
        foreach (int signal in cellState.Signals)
        {
            var term = UnitAt(network, signal);
            if (GatedCandidate(network, term) is not null)
            {
                products++;
            }
            else if (term is not ActivationUnit { Function: SigmoidActivation })
            {
                return false;
            }
        }

        return products == 1;
    }

    /// <summary>If a unit is the product of a gate and a tanh, that tanh. Null for any other unit.</summary>
    private static ActivationUnit? GatedCandidate(Network network, Unit? unit) => unit switch
    {
        ProductUnit product when IsGate(network, product.Left) => Candidate(network, product.Right),
        ProductUnit product when IsGate(network, product.Right) => Candidate(network, product.Left),
        _ => null,
    };

    private static bool IsGate(Network network, Affine map) =>
        SoleUnit(network, map) is ActivationUnit { Function: SigmoidActivation };

    private static ActivationUnit? Candidate(Network network, Affine map) =>
        SoleUnit(network, map) is ActivationUnit { Function: TanhActivation } tanh ? tanh : null;

    private static Unit? SoleUnit(Network network, Affine map) => map.Signals is [int signal] ? UnitAt(network, signal) : null;

    private static Unit? UnitAt(Network network, int signal) =>
        signal >= network.FirstUnit ? network.Units[signal - network.FirstUnit] : null;
}
