using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>Reads an execution of one symbolic step as a recurrence that holds for every length.</summary>
internal static class StepReading
{
    /// <exception cref="NotAStepException">Nothing recurs along the marked axis, or not from a plain state.</exception>
    public static void RequireStep(Execution execution)
    {
        if (!execution.States.HasRecurrence && execution.States.Ports is [])
        {
            throw new NotAStepException("no recurrent node runs along the time axis");
        }

        if (execution.Slots.Any(slot => !slot.Given.IsConstant && slot.Input is not { Endpoint.HasTime: false }))
        {
            throw new NotAStepException("an initial state is computed from the inputs");
        }
    }

    /// <exception cref="NotAStepException">The step does not stand for the whole call.</exception>
    public static NetworkDraft Read(NetworkDraft step, Pairing[] pairs)
    {
        var execution = step.Execution;
        RequireStep(execution);
        CheckEarlierSteps(step, pairs);
        var draft = (step with
        {
            States = [.. execution.Slots.Select(slot => slot.AsState(slot.End!)), .. DelayStates(execution)],
            Inputs =
                [.. execution.Inputs.SelectMany(input => input.Elements).Where(element => !execution.Claims.Contains(element))],
        }).Pruned();
        var needed = draft.Needs();
        CheckStates(execution, pairs, needed);
        CheckSteadyInputs(draft);
        CheckCarriesAllOrNothing(draft, pairs);

        // What is left of a tensor that holds state counts as an input only where something reads it.
        var holders = execution.Claims.Select(claim => claim.Key.Endpoint).ToHashSet();
        return draft with
        {
            Inputs = [.. draft.Inputs.Where(input => !holders.Contains(input.Endpoint) || needed.Contains(input.Signal))],
        };
    }

    /// <summary>A delay line is overwritten before its content is read, so its initial value does not matter.</summary>
    private static IEnumerable<StateSignal> DelayStates(Execution execution)
    {
        var states = execution.Interpreter.EarlierSteps.States;
        return states.Select((state, index) =>
            new StateSignal(state.Signal, state.Next, "earlier outputs", [states.Count], index)
            {
                FileValue = 0,
                IsDelay = true,
            });
    }

    /// <summary>The last few steps count together at the end of a call, so nothing else may count at other times.</summary>
    private static void CheckEarlierSteps(NetworkDraft step, Pairing[] pairs)
    {
        int stepsRead = step.Execution.Interpreter.EarlierSteps.StepsRead;
        bool isTooShort = step.Use.Steps is null && step.Execution.Cutout.Options.Horizon < stepsRead;
        if (stepsRead > 1 && (isTooShort || pairs is not [] || step.Outputs.Any(output => output.Endpoint.HasTime)))
        {
            throw new NotAStepException("it picks a step other than the last");
        }
    }

    /// <summary>Where a call resets a part of the state and carries the rest, only a whole call repeats.</summary>
    private static void CheckCarriesAllOrNothing(NetworkDraft draft, Pairing[] pairs)
    {
        if (pairs is []
            || Array.Find(draft.States, state => pairs.All(pair => pair.Input != state.Input?.Endpoint)) is not { } reset)
        {
            return;
        }

        throw draft.Use.Steps is not null
            ? new NotAStepException($"each call resets {Refusal.Quote(reset.Tensor)}, and carries the rest of the state")
            : new ModelException(
                ModelErrorKind.AmbiguousState,
                $"Each call carries {Refusal.Quote(pairs[0].Input.Name)} but resets {Refusal.Quote(reset.Tensor)}, so the gain "
                    + "depends on the length of a call. Give that in InputShape, or set State to None to bound a single call.");
    }

    private static void CheckStates(Execution execution, Pairing[] pairs, HashSet<int> needed)
    {
        if (execution.Slots.Any(slot => slot.Port.IsCache && pairs.All(pair => pair.Input != slot.Input!.Endpoint)))
        {
            throw new NotAStepException("an input is joined to the time axis, and is not carried");
        }

        // Two copies would be disturbed apart, and a use beside the cell would see the state of a later step.
        if (execution.Claims.Any(claim => claim.Count() > 1 || needed.Contains(claim.Key.Signal)))
        {
            throw new NotAStepException("an initial state is used in more than one place");
        }

        var odd = Array.Find(pairs, pair => !execution.IsWhollyClaimed(pair.Input) || !execution.HandsBack(pair));
        if (odd is not null)
        {
            throw new NotAStepException($"{Refusal.Quote(odd.Output.Name)} is carried between calls, but not between steps");
        }
    }

    /// <summary>
    /// An input without a time axis is paid for once. It may pass for an input of each step only if it reaches no state, and
    /// if no more than one step's output that it reaches is counted at a time.
    /// </summary>
    private static void CheckSteadyInputs(NetworkDraft draft)
    {
        Element[] steady = [.. draft.Inputs.Where(input => !input.Endpoint.HasTime)];
        if (steady.Length == 0)
        {
            return;
        }

        bool mayStack = draft.Execution.Cutout.Options.Gain is null or Gain.Sequence;
        var stacked = draft.Outputs.Where(output => mayStack && output.Endpoint.HasTime).Select(output => output.Map);
        var repeated = draft.Needs(draft.States.Select(state => state.Next).Concat(stacked));
        if (Array.Find(steady, input => repeated.Contains(input.Signal))?.Endpoint is { } endpoint)
        {
            throw new NotAStepException($"the input {Refusal.Quote(endpoint.Name)} is given once but acts at every step");
        }
    }
}
