using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Reads a graph with the roles that a <see cref="ModelInterface"/> gives its inputs and outputs. Those roles come from
/// untrusted guessing, so all that can be checked of them is checked here.
/// </summary>
internal static class NetworkDrafts
{
    /// <summary>
    /// Executes the graph as the roles say, either as one symbolic step or as a whole call, and divides its sources into states
    /// and inputs.
    /// </summary>
    /// <exception cref="NotAStepException">One step does not stand for all.</exception>
    /// <exception cref="InvalidOperationException">The interface contradicts the graph or the settings.</exception>
    public static NetworkDraft Read(Subgraph subgraph, ModelInterface roles)
    {
        // Steps is null only for a symbolic step of free length. Every other reading has a count.
        int size = roles.Reading == Reading.Step ? Shapes.Time : roles.Steps!.Value;
        var execution = subgraph.Execute(roles.Axes(AxisRole.Time).ToDictionary(time => time.Axis, _ => size));
        Pairing[] pairs = [.. roles.Pairs.Select(execution.Pair)];
        GraphTensor[] bounded =
            [.. roles.Names(OutputRole.Bounded).Select(name => execution.Outputs.First(output => output.Name == name))];
        CheckPairsAndOutputs(execution, roles, pairs, bounded);

        GraphTensor[] initialStates = [.. execution.Inputs.IntersectBy(roles.Names(InputRole.InitialState), input => input.Name)];

        // StepReading does not use this list: it finds the initial states from the recurrent nodes themselves.
        Require(roles.Reading == Reading.Step || initialStates.All(execution.MayBeInitialState), "an input that is no state");
        CheckOutputCount(bounded.Sum(output => output.Maps.Length));

        Element[] outputs = [.. bounded.SelectMany(output => output.Elements)];
        var draft = new NetworkDraft(execution, roles, States: [], Inputs: [], outputs);
        return roles.Reading == Reading.Step ? StepReading.Read(draft, pairs) : CallReading.Read(draft, pairs, initialStates);
    }

    /// <summary>Reports a wrong guess. That is a fault of this product, and not of the file.</summary>
    public static void Require(bool holds, string subject)
    {
        if (!holds)
        {
            throw new InvalidOperationException($"The interface that was found is wrong about {subject}.");
        }
    }

    private static void CheckPairsAndOutputs(Execution execution, ModelInterface roles, Pairing[] pairs, GraphTensor[] bounded)
    {
        var options = execution.Subgraph.Options;
        if (options.State is { } declaredPairs)
        {
            Require(declaredPairs.SequenceEqual(roles.Pairs), "the state that is declared");
        }

        if (execution.Subgraph.ChoosesOutputs)
        {
            var boundedNames = bounded.Select(output => output.Name);
            Require(options.Outputs!.Distinct().SequenceEqual(boundedNames), "the outputs that are declared");
        }
        else if (!options.RoundsResults)
        {
            // A reading that rounds repeats an exact one that has passed this check. Its own values differ by their rounding.
            Require(LeavesOutOnlyStateAndRepeats(execution, pairs, bounded), "an output that is no state");
        }
    }

    private static void CheckOutputCount(int count)
    {
        if (count == 0)
        {
            throw Refusal.Unsupported("The graph has no output of real numbers.", "Export the model with its outputs.");
        }

        if (count > Limits.Signals)
        {
            throw Refusal.OverLimit("The number of output values", Limits.Signals);
        }
    }

    /// <summary>Whether each value that the graph outputs is bounded, is fed back, or is a node's final state.</summary>
    private static bool LeavesOutOnlyStateAndRepeats(Execution execution, Pairing[] pairs, GraphTensor[] bounded)
    {
        var accountedFor = new HashSet<Affine>(Maps.Sameness);
        accountedFor.UnionWith(bounded.SelectMany(output => output.Maps));
        accountedFor.UnionWith(pairs.SelectMany(pair => pair.Output.Maps));
        accountedFor.UnionWith(execution.States.Ports.SelectMany(port => port.End));
        return execution.Outputs.All(output => output.Maps.All(accountedFor.Contains));
    }
}
