using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>Proposes the roles of the inputs and outputs of one execution.</summary>
internal static class RoleGuess
{
    /// <param name="execution">The graph at the sizes that are tried.</param>
    /// <param name="time">The axes that are taken for time, if any are.</param>
    /// <param name="mayCarry">False for a window of free length, where no one length is the call that repeats.</param>
    public static ModelInterface For(Execution execution, TimeGuess? time, bool mayCarry)
    {
        var (states, pairing) = (execution.States, new StatePairing(execution));
        bool findsState = execution.Cutout.Options.State is null;

        // What a reverse node hands back belongs to the start of the window, so it is carried on only if State says so.
        var pairs = mayCarry && !(states.RunsInReverse && findsState) ? pairing.Find() : [];
        Endpoint[] fedBack = [.. pairs.Select(known => known.Pair.Output)];
        Endpoint[] state = [.. pairs.Select(known => known.Pair).Where(pairing.IsPlainlyState).Select(pair => pair.Output)];

        // An input counts as initial state only as a whole, and never if it is all that the model is given.
        bool hasInitialState = execution.IsStepped || (pairs is [] && execution.Inputs.Length > 1);
        Endpoint[] held = [.. execution.Inputs.Where(input => hasInitialState && execution.MayBeInitialState(input))];
        int? steps = StepsOf(execution, time);
        var reading = execution switch
        {
            { IsStepped: true } => Reading.Step,
            _ when pairs.Count > 0 => Reading.Call,
            _ when mayCarry && findsState && steps == 1 && CallReading.IsBareCell(execution, held) => Reading.BareCell,
            _ => states.HasRecurrence || steps > 1 || !mayCarry ? Reading.Window : Reading.Dense,
        };
        InputUse[] inputs = [.. execution.Cutout.Graph.Input.DistinctBy(input => input.Name).Select(input => UseOf(input.Name))];
        var use = new ModelInterface(reading, steps, inputs, OutputChoice.Choose(execution, fedBack, state))
        {
            Pairs = [.. pairs.Select(known => known.Pair.Names)],
        };
        return time?.Axes.Aggregate(use, (all, axis) => all.With(axis, time.Use)) ?? use;

        InputUse UseOf(string name)
        {
            if (Array.Find(execution.Inputs, input => input.Name == name) is not { } input)
            {
                return Unused(execution.Cutout, name);
            }

            var (role, reason) = pairs.Find(known => known.Pair.Input == input).Reason is { } why ? (InputRole.Carried, why)
                : held.Contains(input) ? (InputRole.InitialState, InitialStateReason(execution))
                : (InputRole.Disturbed, "shown: it is no state");
            return new(name, role, reason) { Axes = Array.ConvertAll(input.Shape, _ => AxisUse.Channel) };
        }
    }

    private static string InitialStateReason(Execution execution) => execution.States.HasRecurrence
        ? "shown: a recurrent node starts from it"
        : "shown: the first step reads it as each later step reads the state";

    private static InputUse Unused(Subgraph cutout, string name) => name switch
    {
        _ when cutout.Options.InputValues.Any(held => held.Name == name) => new(name, InputRole.Held, "declared in InputValue"),
        _ when cutout.Reads(name) && cutout.Library.Initializers(cutout.Graph).ContainsKey(name) =>
            new(name, InputRole.Weight, "guessed: it has a stored default"),
        _ => new(name, InputRole.Unread, "shown: nothing that counts depends on it"),
    };

    private static int? StepsOf(Execution execution, TimeGuess? time) => time switch
    {
        { } when execution.IsStepped => (int?)time.FixedSize,
        { } => execution.Inputs.First(input => input.Name == time.Input.Name).Shape[time.Axis],
        null when execution.States.HasRecurrence => Math.Max(execution.States.Steps, 1),
        null => GraphSurvey.WrittenOutSteps(execution.Cutout.Graph),
    };
}
