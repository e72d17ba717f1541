using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>An output that fits an input, and the evidence that the caller feeds it back there.</summary>
internal sealed class StateCandidate(Pairing pair)
{
    public Pairing Pair => pair;

    /// <summary>Whether the output is made element by element, as a cell's new state is.</summary>
    public required bool IsUpdate { get; init; }

    /// <summary>
    /// Whether other outputs are computed from the output, as those of the layers after a cell (its head) are from its new state.
    /// </summary>
    public required bool IsReadByOthers { get; init; }

    /// <summary>
    /// Whether the input is the initial state of a recurrent node. If an output handed that node's final state back, the two
    /// would have been paired before any candidate was made. So this candidate's output is something else, and its form is no
    /// evidence that it is fed back there.
    /// </summary>
    public required bool StartsNodeState { get; init; }

    /// <summary>Whether a call takes several steps, so that it need carry nothing.</summary>
    public required bool RunsManySteps { get; init; }

    /// <summary>Whether the graph has no other output, so that this one is bounded in any case.</summary>
    public required bool IsOnlyOutput { get; init; }

    public bool NamesMatch { get; } = StateNames.Match(pair.Input.Name, pair.Output.Name);

    public bool InputLooksLikeState { get; } = StateNames.LooksLikeState(pair.Input.Name);

    public bool OutputLooksLikeState { get; } = StateNames.LooksLikeState(pair.Output.Name);

    /// <summary>Whether something hints at feedback, so that the user must be asked before the pair is dropped.</summary>
    public bool IsHinted
    {
        get
        {
            if (NamesMatch)
            {
                return true;
            }

            // An input that starts a node is known to be state, so only the output is in doubt. A call of one step needs some
            // feedback to have a memory at all. For any other input, the doubt is whether it is state.
            return StartsNodeState
                ? !RunsManySteps || StateNames.MayBeState(pair.Output.Name)
                : StateNames.MayBeState(pair.Input.Name) || StateNames.LooksLikePreviousResult(pair.Input.Name);
        }
    }

    /// <summary>Whether the input has a state's name, and the output's name or form agrees.</summary>
    public bool IsShownByName =>
        InputLooksLikeState && !OutputLooksLikeResult && (NamesMatch || OutputLooksLikeState || IsUpdateOfMemory);

    /// <summary>Whether the output is a new value that other outputs read, whatever the input is called.</summary>
    public bool IsShownByReaders => IsReadByOthers && !OutputLooksLikeResult && !StartsNodeState && (IsUpdate || NamesMatch);

    /// <summary>The evidence, strongest first. Ranks compare from the left, and a higher rank is the likelier pair.</summary>
    public (bool NamesMatch, bool InputLooksLikeState, bool IsUpdate, bool OutputLooksLikeState) Rank =>
        (NamesMatch, InputLooksLikeState, IsUpdate, OutputLooksLikeState);

    /// <summary>
    /// Whether the output's form shows it to be the input's next value. An input such as <c>robot_state</c> may be a sensor, so
    /// there the update must also be the only output, or be read by other outputs.
    /// </summary>
    private bool IsUpdateOfMemory =>
        IsUpdate && !StartsNodeState && (IsOnlyOutput || IsReadByOthers || !StateNames.MayBeObserved(pair.Input.Name));

    private bool OutputLooksLikeResult => StateNames.LooksLikeResult(pair.Output.Name);

    /// <summary>
    /// Whether a rival pairs the same output with another input that is at least as likely: one whose name matches, or any if
    /// this input is just called "state", as an observation often is.
    /// </summary>
    public bool YieldsTo(StateCandidate rival)
    {
        bool competes = rival.Pair.Output == pair.Output && rival.Pair.Input != pair.Input;
        return competes && !NamesMatch && (rival.NamesMatch || StateNames.IsJustState(pair.Input.Name));
    }
}
