using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses;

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
        if (!draft.Use.Names(InputRole.Held).Any(execution.Cutout.Reads))
        {
            return [];
        }

        var needed = draft.Needs();
        bool IsNeeded(Element element) =>
            needed.Contains(element.Signal) || execution.Claims[element].Any(slot => needed.Contains(slot.Signal));
        return [.. execution.Inputs.Where(input => execution.Cutout.Reads(input.Name) && !input.Elements.Any(IsNeeded))
            .Select(input => input.Name)];
    }

    /// <summary>Whether <c>InputValue</c> holds an input that the graph reads, and leaves none that may be a sensor.</summary>
    public static bool HoldsEverySensor(NetworkDraft draft) =>
        draft.Use.Names(InputRole.Held).Any(draft.Execution.Cutout.Reads)
        && draft.Use.Names(InputRole.Disturbed).All(name => StateNames.LooksLikeState(name) && !StateNames.MayBeObserved(name));

    /// <summary>Whether a network holds the gates of a GRU or an LSTM, with constants where their state should be.</summary>
    public static bool HasFrozenGates(Network network) =>
        network.Units.Any(unit => IsFrozenGru(network, unit) || IsFrozenLstm(network, unit));

    /// <summary>n + z·(h − n) with a constant h. From a state of zeros it may be folded to (1 − z)·n.</summary>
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

    /// <summary>o·tanh(f·c + i·g) with a constant c, so that the sum holds just one product.</summary>
    private static bool IsFrozenLstm(Network network, Unit unit) =>
        GatedCandidate(network, unit) is { Argument: var cell }
        && cell.Signals.Length <= 2
        && cell.Signals.ToArray().Select(signal => UnitAt(network, signal)).ToList() is var terms
        && terms.Count(term => GatedCandidate(network, term) is not null) == 1
        && terms.TrueForAll(term =>
            term is ActivationUnit { Function: SigmoidActivation } || GatedCandidate(network, term) is not null);

    /// <summary>The tanh of a product of a gate and a tanh; null for any other unit.</summary>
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
