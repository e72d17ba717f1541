using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>Proposes the roles of the inputs and outputs of one execution.</summary>
internal static class RoleGuess
{
    /// <summary>Proposes the kind of reading, the state that is carried, and a role for each input and output.</summary>
    /// <param name="execution">The graph at the sizes that are tried.</param>
    /// <param name="time">The axes that are taken for time, if any are.</param>
    /// <param name="mayCarry">False for a window of free length, where no one length is the call that repeats.</param>
    public static ModelInterface For(Execution execution, AxisGroup? time, bool mayCarry)
    {
        var pairing = new StatePairing(execution);

        // What a reverse node hands back belongs to the start of the window, so it is carried on only if State says so.
        bool isStateDeclared = execution.Subgraph.Options.State is not null;
        bool looksForPairs = mayCarry && (isStateDeclared || !execution.States.RunsInReverse);
        var found = looksForPairs ? pairing.Find() : [];
        Pairing[] pairs = [.. found.Select(entry => entry.Pair)];
        GraphTensor[] fedBack = [.. pairs.Select(pair => pair.Output)];
        GraphTensor[] onlyState = [.. pairs.Where(pairing.IsPlainlyState).Select(pair => pair.Output)];

        // An input counts as initial state only as a whole, and never if it is all that the model is given. A symbolic step
        // always has another input, the one with the time axis.
        // A whole call that carries state can have no other initial state, as CallReading requires.
        bool mayHaveInitialState = execution.IsStepped || (pairs.Length == 0 && execution.Inputs.Length > 1);
        GraphTensor[] initialStates = mayHaveInitialState ? [.. execution.Inputs.Where(execution.MayBeInitialState)] : [];

        int? steps = StepsOf(execution, time);
        var reading = ReadingOf(execution, steps, mayCarry, pairs, initialStates);
        var inputNames = execution.Subgraph.Graph.Input.Select(input => input.Name).Distinct();
        InputUse[] inputs = [.. inputNames.Select(name => UseOf(execution, name, found, initialStates))];
        var roles = new ModelInterface(reading, steps, inputs, OutputChoice.Choose(execution, fedBack, onlyState))
        {
            Pairs = [.. pairs.Select(pair => pair.Names)],
        };
        if (time is not null)
        {
            foreach (var axis in time.Axes)
            {
                roles = roles.With(axis, time.AsTime);
            }
        }

        return roles;
    }

    private static Reading ReadingOf(Execution execution, int? steps, bool mayCarry, Pairing[] pairs, GraphTensor[] initialStates)
    {
        if (execution.IsStepped)
        {
            return Reading.Step;
        }

        if (pairs.Length > 0)
        {
            return Reading.Call;
        }

        if (!mayCarry)
        {
            return Reading.Window;
        }

        bool isStateDeclared = execution.Subgraph.Options.State is not null;

        // Declared pairs are all taken, and there are none here. So a declared State is the empty list, which the user writes as
        // None. A bare cell would carry its state against that.
        if (!isStateDeclared && steps == 1 && CallReading.IsBareCell(execution, initialStates))
        {
            return Reading.BareCell;
        }

        return execution.States.HasRecurrence || steps > 1 ? Reading.Window : Reading.Dense;
    }

    private static InputUse UseOf(Execution execution, string name, List<FoundPair> pairs, GraphTensor[] initialStates)
    {
        if (Array.Find(execution.Inputs, input => input.Name == name) is not { } input)
        {
            return UseWithoutSignals(execution.Subgraph, name);
        }

        var axes = Array.ConvertAll(input.Shape, _ => AxisUse.Channel);
        if (pairs.Find(entry => entry.Pair.Input == input) is { } carried)
        {
            return new(name, InputRole.Carried, carried.Reason) { Axes = axes };
        }

        return initialStates.Contains(input)
            ? new(name, InputRole.InitialState, InitialStateReason(execution)) { Axes = axes }
            : new(name, InputRole.Disturbed, "shown: it is no state") { Axes = axes };
    }

    private static string InitialStateReason(Execution execution) => execution.States.HasRecurrence
        ? "shown: a recurrent node starts from it"
        : "shown: the first step reads it as each later step reads the state";

    /// <summary>The role of a graph input for which the execution made no signals.</summary>
    private static InputUse UseWithoutSignals(Subgraph subgraph, string name)
    {
        if (subgraph.Options.InputValues.Any(held => held.Name == name))
        {
            return new(name, InputRole.Held, "declared in InputValue");
        }

        if (subgraph.Reads(name) && subgraph.Cache.Initializers(subgraph.Graph).ContainsKey(name))
        {
            return new(name, InputRole.Weight, "guessed: it has a stored default");
        }

        return new(name, InputRole.Unread, "shown: nothing that counts depends on it");
    }

    /// <summary>The steps of one call. Null if the length is free, and one symbolic step stands for all.</summary>
    private static int? StepsOf(Execution execution, AxisGroup? time)
    {
        if (time is null)
        {
            return execution.States.HasRecurrence
                ? Math.Max(execution.States.Steps, 1)
                : GraphSurvey.WrittenOutSteps(execution.Subgraph.Graph);
        }

        return execution.IsStepped
            ? (int?)time.FixedSize
            : execution.Inputs.First(input => input.Name == time.Input.Name).Shape[time.Axis];
    }
}
