using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Readings;

/// <summary>Reads a trace of one whole call, with every step written out.</summary>
internal static class CallReading
{
    /// <param name="trace">The call.</param>
    /// <param name="mayCarry">False for a window of free length, where no one length is "the" call that repeats.</param>
    public static Draft Read(Trace trace, bool mayCarry)
    {
        var states = trace.States;
        var options = trace.Subject.Options;

        // What a reverse node hands back belongs to the start of the window, so it is not carried on unless State says so.
        var pairs = mayCarry && (!states.RunsInReverse || options.State is not null) ? StatePairing.Find(trace) : [];
        var (outputs, notes) = OutputChoice.Choose(trace, pairs);
        int steps = Math.Max(Math.Max(states.Steps, 1), states.HasRecurrence ? 1 : Survey.WrittenOutSteps(trace.Subject.Graph));
        if (trace.Guess is { } guess)
        {
            steps = trace.Inputs.First(input => input.Name == guess.Input.Name).Shape[guess.Axis];
        }

        // An input counts as state only as a whole, and never if it is all that the model is given.
        var held = trace.Inputs.Where(input => trace.Inputs.Length > 1 && trace.IsWhollyClaimed(input)).ToHashSet();
        Slot[] constants = [.. trace.Slots.Where(slot => slot.Given.IsConstant)];
        bool isBareCell = pairs.Count == 0 && mayCarry && options.State is null && steps == 1 && !states.RunsInReverse
            && states.HasRecurrence && trace.Slots.All(slot => IsOwnState(trace, slot, held));
        IEnumerable<StateSignal> signals =
            pairs.Count > 0 ? pairs.SelectMany(pair => pair.Input.Elements.Select(e => AsState(e, pair.Output.Maps[e.Index])))
                .Concat(constants.Select(slot => slot.AsState(slot.Given)))
            : isBareCell ? trace.Slots.Select(slot => slot.AsState(slot.End!))
            : trace.Inputs.Where(held.Contains).SelectMany(input => input.Elements).Select(element => AsState(element, Affine.Zero))
                .Concat(constants.Select(slot => slot.AsState(Affine.Zero)));
        var data = trace.Inputs.Where(input => pairs.Count > 0 ? pairs.All(pair => pair.Input != input) : !held.Contains(input));
        var form = pairs.Count > 0 || isBareCell ? ModelForm.Recurrence
            : states.HasRecurrence || steps > 1 || !mayCarry ? ModelForm.Window
            : ModelForm.Dense;
        var draft = new Draft(trace, form, [.. signals], [.. data.SelectMany(input => input.Elements)], outputs)
        {
            Pairs = [.. pairs.Select(pair => pair.Names)],
            Steps = steps,
            IsBareCell = isBareCell,
            Notes = notes,
        }.Pruned();
        return pairs.Count > 0 && steps > 1 ? draft.Noting($"One step of the horizon is one whole call of {steps} steps.") : draft;
    }

    private static bool IsOwnState(Trace trace, Slot slot, HashSet<Terminal> held) =>
        slot.End is not null && (slot.Given.IsConstant || (slot.Input is { } input && held.Contains(input.Terminal) && trace.Claims[input].Count() == 1));

    private static StateSignal AsState(Element input, Affine next) =>
        new(input.Signal, next, input.Terminal.Name, input.Terminal.Shape, input.Index) { Input = input };
}
