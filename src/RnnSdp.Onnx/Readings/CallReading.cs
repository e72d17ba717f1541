using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Readings;

/// <summary>Reads an execution of one whole call, with every step written out.</summary>
internal static class CallReading
{
    /// <param name="call">The execution and its outputs.</param>
    /// <param name="pairs">The state that is carried.</param>
    /// <param name="held">The inputs that are initial state.</param>
    public static NetworkDraft Read(NetworkDraft call, Pairing[] pairs, Endpoint[] held)
    {
        var execution = call.Execution;
        var constants = execution.Slots.Where(slot => slot.Given.IsConstant);
        NetworkDrafts.Require(
            pairs.Length > 0 == (call.Use.Reading == Reading.Call) && (pairs is [] || held is []), "what is carried");
        NetworkDrafts.Require(call.Use.Reading != Reading.BareCell || IsBareCell(execution, held), "a cell's state");
        IEnumerable<StateSignal> states = call.Use.Reading switch
        {
            // A state that the file holds constant begins each call as that constant again.
            Reading.Call => pairs.SelectMany(pair => pair.Input.Elements.Zip(pair.Output.Maps, AsState))
                .Concat(constants.Select(slot => slot.AsState(slot.Given))),
            Reading.BareCell => execution.Slots.Select(slot => slot.AsState(slot.End!)),

            // No step follows, so the next state is never used.
            _ => held.SelectMany(input => input.Elements).Select(element => AsState(element, Affine.Zero))
                .Concat(constants.Select(slot => slot.AsState(Affine.Zero))),
        };
        var inputs = execution.Inputs.Except(held).Except(pairs.Select(pair => pair.Input));
        return (call with { States = [.. states], Inputs = [.. inputs.SelectMany(input => input.Elements)] }).Pruned();
    }

    /// <summary>Whether nodes take one step forward, each state from a constant or from an input that begins no other.</summary>
    public static bool IsBareCell(Execution execution, Endpoint[] held) =>
        execution.States is { HasRecurrence: true, RunsInReverse: false, Steps: <= 1 }
        && execution.Slots.All(slot => slot.End is not null && (slot.Input is { } input
            ? held.Contains(input.Endpoint) && execution.Claims[input].Count() == 1
            : slot.Given.IsConstant));

    private static StateSignal AsState(Element input, Affine next) =>
        new(input.Signal, next, input.Endpoint.Name, input.Endpoint.Shape, input.Index) { Input = input };
}
