using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Reads an execution of one symbolic step as a recurrence that holds for every length. Each check here rules out one way in
/// which that step, repeated, would differ from a call of the file. If one fails, the reader writes the whole call out.
/// </summary>
/// <remarks>
/// A symbolic step is an execution in which the time axis has the size <see cref="Shapes.Time"/>. A tensor with that axis then
/// holds the elements of a single step, which stands for every step.
/// </remarks>
internal static class StepReading
{
    /// <summary>
    /// Checks that something recurs, and that each initial state is a constant or an unchanged input without a time axis.
    /// </summary>
    /// <exception cref="NotAStepException">One of the two does not hold along the axis that is marked as time.</exception>
    public static void RequireStep(Execution execution)
    {
        // A cache (see CheckStates) has a port but is no recurrent node. Either of the two is enough.
        if (!execution.States.HasRecurrence && execution.States.Ports is [])
        {
            throw new NotAStepException("no recurrent node runs along the time axis");
        }

        bool IsGivenOnce(StateElement state) => state.Given.IsConstant || state.Input is { Tensor.HasTime: false };
        if (!execution.StateElements.TrueForAll(IsGivenOnce))
        {
            throw new NotAStepException("an initial state is computed from the inputs");
        }
    }

    /// <summary>Adds the states and the inputs to a draft, given the pairs that carry state between calls.</summary>
    /// <exception cref="NotAStepException">The step does not stand for the whole call.</exception>
    public static NetworkDraft Read(NetworkDraft step, Pairing[] pairs)
    {
        var execution = step.Execution;
        RequireStep(execution);
        CheckEarlierSteps(step, pairs);

        // Each state has an end here: LoopBody refuses a symbolic iteration that changes the shape of what it carries.
        var nodeStates = execution.StateElements.Select(state => state.AsState(next: state.End!));
        var inputElements = execution.Inputs.SelectMany(input => input.Elements);
        var draft = step with
        {
            States = [.. nodeStates, .. DelayStates(execution)],
            Inputs = [.. inputElements.Where(element => !execution.StatesStartedBy.Contains(element))],
        };
        draft = draft.Pruned();

        var needed = draft.Needs();
        CheckStates(execution, pairs, needed);
        CheckInputsWithoutTime(draft);
        CheckCarriesAllOrNothing(draft, pairs);

        // What is left of a tensor that holds state counts as an input only where something reads it.
        var stateTensors = execution.StatesStartedBy.Select(states => states.Key.Tensor).ToHashSet();
        return draft with
        {
            Inputs = [.. draft.Inputs.Where(input => !stateTensors.Contains(input.Tensor) || needed.Contains(input.Signal))],
        };
    }

    /// <summary>
    /// The states of the delay line in which <see cref="EarlierSteps"/> keeps values of the last few steps. It is overwritten
    /// before its content is read, so its initial value does not matter.
    /// </summary>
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

    /// <summary>
    /// Where the outputs read the last few steps of a call, they count together at its end, so nothing else may count at other
    /// times. If the length is free, <c>Horizon</c> must also cover all of those steps.
    /// </summary>
    private static void CheckEarlierSteps(NetworkDraft step, Pairing[] pairs)
    {
        int stepsRead = step.Execution.Interpreter.EarlierSteps.StepsRead;

        // Without a Horizon the comparison is false, so the step is accepted.
        bool isTooShort = step.Roles.Steps is null && step.Execution.Subgraph.Options.Horizon < stepsRead;
        bool countsAtOtherSteps = pairs.Length > 0 || step.Outputs.Any(output => output.Tensor.HasTime);
        if (stepsRead > 1 && (isTooShort || countsAtOtherSteps))
        {
            throw new NotAStepException("it picks a step other than the last");
        }
    }

    /// <summary>Where a call resets a part of the state and carries the rest, only a whole call repeats.</summary>
    private static void CheckCarriesAllOrNothing(NetworkDraft draft, Pairing[] pairs)
    {
        var reset = Array.Find(draft.States, state => !IsCarried(state.Input, pairs));
        if (pairs.Length == 0 || reset is null)
        {
            return;
        }

        string resetName = Refusal.Quote(reset.TensorName);
        bool hasFixedLength = draft.Roles.Steps is not null;
        if (hasFixedLength)
        {
            throw new NotAStepException($"each call resets {resetName}, and carries the rest of the state");
        }

        throw new ModelException(
            ModelErrorKind.AmbiguousState,
            $"Each call carries {Refusal.Quote(pairs[0].Input.Name)} but resets {resetName}, so the gain "
                + "depends on the length of a call. Give that in InputShape, or set State to None to bound a single call.");
    }

    private static bool IsCarried(Element? input, Pairing[] pairs) => pairs.Any(pair => pair.Input == input?.Tensor);

    /// <summary>Each state must pass from step to step in just the way in which the caller passes it from call to call.</summary>
    private static void CheckStates(Execution execution, Pairing[] pairs, HashSet<int> needed)
    {
        // A cache is an input that holds the steps before a call, as for a convolution. It is state only if it is carried.
        if (execution.StateElements.Any(state => state.Port.IsCache && !IsCarried(state.Input, pairs)))
        {
            throw new NotAStepException("an input is joined to the time axis, and is not carried");
        }

        // If one input element started two states, the network would disturb them independently. And if anything but the
        // recurrent node read it, the file would use the initial value where the repeated step uses the current one.
        if (execution.StatesStartedBy.Any(states => states.Count() > 1 || needed.Contains(states.Key.Signal)))
        {
            throw new NotAStepException("an initial state is used in more than one place");
        }

        foreach (var pair in pairs)
        {
            if (!execution.IsWhollyInitialState(pair.Input) || !execution.HandsBack(pair))
            {
                throw new NotAStepException($"{Refusal.Quote(pair.Output.Name)} is carried between calls, but not between steps");
            }
        }
    }

    /// <summary>
    /// An input without a time axis counts once in the disturbance's norm, but enters every step. It may pass for an input of
    /// each step only if no state depends on it, and if the gain does not add up several steps' outputs that depend on it.
    /// </summary>
    private static void CheckInputsWithoutTime(NetworkDraft draft)
    {
        var givenOnce = Array.FindAll(draft.Inputs, input => !input.Tensor.HasTime);
        if (givenOnce.Length == 0)
        {
            return;
        }

        var countedAtEveryStep = draft.States.Select(state => state.Next).ToList();
        if (draft.Execution.Subgraph.Options.Gain is null or Gain.Sequence)
        {
            countedAtEveryStep.AddRange(draft.Outputs.Where(output => output.Tensor.HasTime).Select(output => output.Map));
        }

        var needed = draft.Needs(countedAtEveryStep);
        if (Array.Find(givenOnce, input => needed.Contains(input.Signal)) is { } repeated)
        {
            throw new NotAStepException($"the input {Refusal.Quote(repeated.Tensor.Name)} is given once but acts at every step");
        }
    }
}
