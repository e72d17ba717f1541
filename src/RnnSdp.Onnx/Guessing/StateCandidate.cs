using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>An output that fits an input, and what speaks for its being fed back there.</summary>
/// <param name="Pair">The two.</param>
/// <param name="IsUpdate">Whether the output is made element by element, as a cell's new state is.</param>
/// <param name="IsRead">Whether other outputs read it.</param>
/// <param name="IsClaimed">Whether the input starts a node's state, which the output does not hand back as it is.</param>
/// <param name="RunsManySteps">Whether a call takes several steps, so that it need carry nothing.</param>
internal sealed record StateCandidate(Pairing Pair, bool IsUpdate, bool IsRead, bool IsClaimed, bool RunsManySteps)
{
    public bool NamesMatch { get; } = StateNames.Match(Pair.Input.Name, Pair.Output.Name);

    public bool InputLooksLikeState { get; } = StateNames.LooksLikeState(Pair.Input.Name);

    public bool OutputLooksLikeState { get; } = StateNames.LooksLikeState(Pair.Output.Name);

    /// <summary>Whether it would be rash to take the two for unrelated.</summary>
    public bool IsHinted => NamesMatch
        || (IsClaimed && (!RunsManySteps || StateNames.MayBeState(Pair.Output.Name)))
        || (!IsClaimed && (StateNames.MayBeState(Pair.Input.Name) || StateNames.LooksLikeEcho(Pair.Input.Name)));

    /// <summary>Whether the graph has no other output, so that this one is bounded in any case.</summary>
    public bool IsAlone { get; init; }

    public bool IsShownByName => InputLooksLikeState && !IsResult && (NamesMatch || OutputLooksLikeState || IsPlainUpdate);

    public bool IsShownByReaders => IsRead && !IsResult && !IsClaimed && (IsUpdate || NamesMatch);

    /// <summary>The higher, the more speaks for it.</summary>
    public (bool, bool, bool, bool) Rank => (NamesMatch, InputLooksLikeState, IsUpdate, OutputLooksLikeState);

    private bool IsPlainUpdate => IsUpdate && !IsClaimed && (IsAlone || IsRead || !StateNames.MayBeObserved(Pair.Input.Name));

    private bool IsResult => StateNames.LooksLikeResult(Pair.Output.Name);

    /// <summary>Whether another input has as good a claim to the output. An observation is often called the state.</summary>
    public bool YieldsTo(StateCandidate rival) =>
        rival.Pair.Output == Pair.Output && rival.Pair.Input != Pair.Input && !NamesMatch
        && (rival.NamesMatch || StateNames.MayBeObservation(Pair.Input.Name));
}
