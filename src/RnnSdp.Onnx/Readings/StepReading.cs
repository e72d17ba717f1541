using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>Reads a trace of one symbolic step as a recurrence that holds for every length.</summary>
internal static class StepReading
{
    /// <exception cref="NotAStepException">The step does not stand for the whole call.</exception>
    public static Draft Read(Trace trace)
    {
        if (!trace.States.HasRecurrence)
        {
            throw new NotAStepException("no recurrent node runs along the time axis");
        }

        if (trace.Slots.Any(slot => !slot.Given.IsConstant && slot.Input is not { Terminal.HasTime: false }))
        {
            throw new NotAStepException("an initial state is computed from the inputs");
        }

        var pairs = StatePairing.Find(trace);
        var (outputs, notes) = OutputChoice.Choose(trace, pairs);
        var draft = new Draft(
            trace,
            ModelForm.Recurrence,
            [.. trace.Slots.Select(slot => slot.AsState(slot.End!))],
            [.. trace.Inputs.SelectMany(input => input.Elements).Where(element => !trace.Claims.Contains(element))],
            outputs).Pruned();
        var needed = draft.Needs();
        CheckStates(trace, pairs, needed);
        CheckSteadyInputs(draft);

        // What is left of a tensor that holds state counts as an input only where something reads it.
        var holders = trace.Claims.Select(claim => claim.Key.Terminal).ToHashSet();
        bool carriesAll = draft.States.All(state => pairs.Any(pair => pair.Input == state.Input?.Terminal));
        draft = draft with
        {
            Inputs = [.. draft.Inputs.Where(input => !holders.Contains(input.Terminal) || needed.Contains(input.Signal))],
            Pairs = carriesAll ? [.. pairs.Select(pair => pair.Names)] : [],
            Steps = (int?)trace.Guess!.FixedSize,
            Notes = notes,
        };
        return carriesAll || pairs.Count == 0 ? draft
            : draft.Noting("Only a part of the state is carried between calls, so the bound covers the steps of one call.");
    }

    private static void CheckStates(Trace trace, List<Pairing> pairs, HashSet<int> needed)
    {
        // Two copies would be disturbed apart, and a use beside the cell would see the state of a later step.
        if (trace.Claims.Any(claim => claim.Count() > 1 || needed.Contains(claim.Key.Signal)))
        {
            throw new NotAStepException("an initial state is used in more than one place");
        }

        var odd = pairs.Find(p => !trace.IsWhollyClaimed(p.Input) || !StatePairing.HandsBack(trace, p.Input, p.Output));
        if (odd is not null)
        {
            throw new NotAStepException($"{Refusal.Quote(odd.Output.Name)} is carried between calls, but not between steps");
        }
    }

    /// <summary>
    /// An input without a time axis is paid for once. It may pass for an input of each step only if it reaches no state, and
    /// if no more than one step's output that it reaches is counted at a time.
    /// </summary>
    private static void CheckSteadyInputs(Draft draft)
    {
        Element[] steady = [.. draft.Inputs.Where(input => !input.Terminal.HasTime)];
        if (steady.Length == 0)
        {
            return;
        }

        bool mayStack = draft.Trace.Subject.Options.Gain is null or Gain.Sequence;
        var stacked = draft.Outputs.Where(output => mayStack && output.Terminal.HasTime).Select(output => output.Map);
        var repeated = draft.Needs(draft.States.Select(state => state.Next).Concat(stacked));
        if (Array.Find(steady, input => repeated.Contains(input.Signal))?.Terminal is { } terminal)
        {
            throw new NotAStepException($"the input {Refusal.Quote(terminal.Name)} is given once but acts at every step");
        }
    }
}
