using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Readings;

/// <summary>Reads a trace of one whole call, with every step written out.</summary>
internal static class CallReading
{
    /// <param name="trace">The call.</param>
    /// <param name="mayCarry">False for a window of free length, where no one length is the call that repeats.</param>
    public static Draft Read(Trace trace, bool mayCarry)
    {
        var states = trace.States;
        bool findsState = trace.Subject.Options.State is null;

        // What a reverse node hands back belongs to the start of the window, so it is carried on only if State says so.
        var pairs = mayCarry && !(states.RunsInReverse && findsState) ? StatePairing.Find(trace) : [];
        var (outputs, notes) = OutputChoice.Choose(trace, pairs);
        int steps = StepsOf(trace);
        var call = new Draft(trace, ModelForm.Recurrence, [], [], outputs) { Steps = steps, Notes = notes };
        if (pairs.Count > 0)
        {
            return Carried(call, pairs).Pruned();
        }

        // An input counts as state only as a whole, and never if it is all that the model is given.
        Terminal[] held = [.. trace.Inputs.Where(input => trace.Inputs.Length > 1 && trace.IsWhollyClaimed(input))];
        call = call with { Inputs = ElementsOf(trace.Inputs.Except(held)) };
        if (mayCarry && findsState && steps == 1 && states is { HasRecurrence: true, RunsInReverse: false }
            && trace.Slots.All(slot => IsOwnState(trace, slot, held)))
        {
            return (call with { States = [.. trace.Slots.Select(slot => slot.AsState(slot.End!))], IsBareCell = true }).Pruned();
        }

        // No step follows, so the next state is never used.
        var given = ElementsOf(held).Select(element => AsState(element, Affine.Zero));
        return (call with
        {
            Form = states.HasRecurrence || steps > 1 || !mayCarry ? ModelForm.Window : ModelForm.Dense,
            States = [.. given, .. Constants(trace).Select(slot => slot.AsState(Affine.Zero))],
        }).Pruned();
    }

    /// <summary>The call is the step. A state that the file holds constant begins each call as that constant again.</summary>
    private static Draft Carried(Draft call, List<Pairing> pairs)
    {
        var fedBack = pairs.SelectMany(pair => pair.Input.Elements.Zip(pair.Output.Maps, AsState));
        var draft = call with
        {
            States = [.. fedBack, .. Constants(call.Trace).Select(slot => slot.AsState(slot.Given))],
            Inputs = ElementsOf(call.Trace.Inputs.Except(pairs.Select(pair => pair.Input))),
            Pairs = [.. pairs.Select(pair => pair.Names)],
        };
        return call.Steps > 1 ? draft.Noting($"One step of the horizon is one whole call of {call.Steps} steps.") : draft;
    }

    private static int StepsOf(Trace trace) =>
        trace.Guess is { } guess ? trace.Inputs.First(input => input.Name == guess.Input.Name).Shape[guess.Axis]
        : trace.States.HasRecurrence ? Math.Max(trace.States.Steps, 1)
        : Survey.WrittenOutSteps(trace.Subject.Graph);

    /// <summary>Whether a state begins as a constant, or as an input that begins no other.</summary>
    private static bool IsOwnState(Trace trace, Slot slot, Terminal[] held) =>
        slot.End is not null
        && (slot.Input is { } input ? held.Contains(input.Terminal) && trace.Claims[input].Count() == 1 : slot.Given.IsConstant);

    private static IEnumerable<Slot> Constants(Trace trace) => trace.Slots.Where(slot => slot.Given.IsConstant);

    private static Element[] ElementsOf(IEnumerable<Terminal> inputs) => [.. inputs.SelectMany(input => input.Elements)];

    private static StateSignal AsState(Element input, Affine next) =>
        new(input.Signal, next, input.Terminal.Name, input.Terminal.Shape, input.Index) { Input = input };
}
