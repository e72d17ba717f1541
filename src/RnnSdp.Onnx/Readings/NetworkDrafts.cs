using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>Reads a graph as an interface says, and checks of the interface what can be checked.</summary>
internal static class NetworkDrafts
{
    /// <exception cref="NotAStepException">One step does not stand for all.</exception>
    /// <exception cref="InvalidOperationException">The interface contradicts the graph or the settings.</exception>
    public static NetworkDraft Read(Subgraph cutout, ModelInterface use)
    {
        int size = use.Reading == Reading.Step ? Shapes.Time : use.Steps!.Value;
        var execution = cutout.Execute(use.Axes(AxisRole.Time).ToDictionary(time => time.Axis, _ => size));
        Pairing[] pairs = [.. use.Pairs.Select(execution.Pair)];
        Endpoint[] bounded =
            [.. use.Names(OutputRole.Bounded).Select(name => execution.Outputs.First(output => output.Name == name))];
        Require(cutout.Options.State?.SequenceEqual(use.Pairs) ?? true, "the state that is declared");
        Require(
            !cutout.ChoosesOutputs || cutout.Options.Outputs!.Distinct().SequenceEqual(bounded.Select(o => o.Name)),
            "the outputs that are declared");
        Require(cutout.ChoosesOutputs || LeavesOutOnlyStateAndRepeats(execution, pairs, bounded), "an output that is no state");

        Endpoint[] held = [.. execution.Inputs.IntersectBy(use.Names(InputRole.InitialState), input => input.Name)];
        Require(use.Reading == Reading.Step || held.All(execution.MayBeInitialState), "an input that is no state");
        int count = bounded.Sum(output => output.Maps.Length);
        if (count is 0 or > Limits.Signals)
        {
            throw count == 0
                ? Refusal.Unsupported("The graph has no output of real numbers.", "Export the model with its outputs.")
                : Refusal.OverLimit("The number of output values", Limits.Signals);
        }

        var draft = new NetworkDraft(execution, use, [], [], [.. bounded.SelectMany(output => output.Elements)]);
        return use.Reading == Reading.Step ? StepReading.Read(draft, pairs) : CallReading.Read(draft, pairs, held);
    }

    public static void Require(bool holds, string subject)
    {
        if (!holds)
        {
            throw new InvalidOperationException($"The interface that was found is wrong about {subject}.");
        }
    }

    private static bool LeavesOutOnlyStateAndRepeats(Execution execution, Pairing[] pairs, Endpoint[] bounded)
    {
        var known = bounded.Concat(pairs.Select(pair => pair.Output)).SelectMany(output => output.Maps)
            .Concat(execution.States.Ports.SelectMany(port => port.End)).ToHashSet(Maps.Sameness);
        return execution.Outputs.All(output => output.Maps.All(known.Contains));
    }
}
