using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Reads an execution of one whole call, with every step written out, as one step of the network. The kinds of
/// <see cref="Reading"/> that do so differ only in what they take for the state.
/// </summary>
internal static class CallReading
{
    /// <summary>Adds the states and the inputs to a draft.</summary>
    /// <param name="call">The execution and its outputs.</param>
    /// <param name="pairs">The state that is carried between calls.</param>
    /// <param name="initialStates">The inputs that are initial state, and into which nothing is fed back.</param>
    public static NetworkDraft Read(NetworkDraft call, Pairing[] pairs, GraphTensor[] initialStates)
    {
        var execution = call.Execution;
        var reading = call.Roles.Reading;
        bool carriesState = pairs.Length > 0;
        NetworkDrafts.Require(carriesState == (reading == Reading.Call), "what is carried");
        NetworkDrafts.Require(!carriesState || initialStates.Length == 0, "what is carried");
        NetworkDrafts.Require(reading != Reading.BareCell || IsBareCell(execution, initialStates), "a cell's state");

        StateSignal[] states = reading switch
        {
            Reading.Call => CarriedStates(execution, pairs),
            // IsBareCell has just checked that every state has an end.
            Reading.BareCell => [.. execution.StateElements.Select(state => state.AsState(state.End!))],
            _ => StatesOfSingleCall(execution, initialStates),
        };
        var inputs = execution.Inputs.Except(initialStates).Except(pairs.Select(pair => pair.Input));
        var draft = call with { States = states, Inputs = [.. inputs.SelectMany(input => input.Elements)] };
        return draft.Pruned();
    }

    /// <summary>
    /// Whether the file is a bare cell, which is one step of a recurrence whose state no caller carries. Its recurrent nodes must
    /// take one step forward, and each element of their state must start from a constant or from an element of
    /// <paramref name="initialStates"/> that starts no other.
    /// </summary>
    public static bool IsBareCell(Execution execution, GraphTensor[] initialStates) =>
        execution.States is { HasRecurrence: true, RunsInReverse: false, Steps: <= 1 }
        && execution.StateElements.All(state => state.End is not null && HasOwnStart(execution, state, initialStates));

    private static bool HasOwnStart(Execution execution, StateElement state, GraphTensor[] initialStates)
    {
        if (state.Input is not { } input)
        {
            return state.Given.IsConstant;
        }

        return initialStates.Contains(input.Tensor) && execution.StatesStartedBy[input].Count() == 1;
    }

    /// <summary>The states of a call that repeats. The next value of each is what the following call starts from.</summary>
    private static StateSignal[] CarriedStates(Execution execution, Pairing[] pairs)
    {
        var fedBack = pairs.SelectMany(pair => pair.Input.Elements.Zip(pair.Output.Maps, AsState));

        // A state that the file holds constant begins each call as that constant again.
        var reset = execution.ConstantStates.Select(state => state.AsState(next: state.Given));
        return [.. fedBack, .. reset];
    }

    /// <summary>No step follows a window or a dense network, so the next state is never used and is set to zero.</summary>
    private static StateSignal[] StatesOfSingleCall(Execution execution, GraphTensor[] initialStates)
    {
        var supplied = initialStates.SelectMany(input => input.Elements).Select(element => AsState(element, Affine.Zero));
        var constant = execution.ConstantStates.Select(state => state.AsState(next: Affine.Zero));
        return [.. supplied, .. constant];
    }

    private static StateSignal AsState(Element input, Affine next) =>
        new(input.Signal, next, input.Tensor.Name, input.Tensor.Shape, input.Index) { Input = input };
}
