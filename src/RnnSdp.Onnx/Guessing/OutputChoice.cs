using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>Gives each output its role.</summary>
internal static class OutputChoice
{
    /// <summary>
    /// Those that <c>Output</c> names are bounded. By default all are, less those that are plainly state (unless all else is
    /// constant) and those that only repeat another.
    /// </summary>
    /// <param name="execution">The execution, with its outputs.</param>
    /// <param name="fedBack">The outputs that are fed back.</param>
    /// <param name="onlyState">Those of them that are nothing but state.</param>
    public static OutputUse[] Choose(Execution execution, GraphTensor[] fedBack, GraphTensor[] onlyState)
    {
        var subgraph = execution.Subgraph;
        var chosen = subgraph.ChoosesOutputs ? AsDeclared(execution, onlyState) : ByDefault(execution, fedBack, onlyState);

        // By default every output of real numbers gets a role above, so only those of integers can be left over.
        string reason = subgraph.ChoosesOutputs ? "declared: Output does not name it" : "shown: it holds constant integers";
        var leftOut = subgraph.Graph.Output.Select(output => new OutputUse(output.Name, OutputRole.LeftOut, reason));

        // An output keeps the first role that it is given.
        return [.. chosen.UnionBy(leftOut, output => output.Name)];
    }

    private static OutputUse Use(GraphTensor output, OutputRole role, string reason) => new(output.Name, role, reason)
    {
        Axes = Array.ConvertAll(
            output.Shape, size => size == Shapes.Time ? new(AxisRole.Time, false, "shown: it has every step") : AxisUse.Channel),
    };

    private static List<OutputUse> AsDeclared(Execution execution, GraphTensor[] onlyState)
    {
        var uses = new List<OutputUse>();
        foreach (string name in execution.Subgraph.Options.Outputs!.Distinct())
        {
            var output = Array.Find(execution.Outputs, output => output.Name == name)
                ?? throw Refusal.BadSetting($"Output names {Refusal.Quote(name)}, which holds no real numbers.");
            uses.Add(Use(output, OutputRole.Bounded, "declared in Output"));
        }

        uses.AddRange(onlyState.Select(output => Use(output, OutputRole.State, "declared: Output does not name it")));
        return uses;
    }

    private static List<OutputUse> ByDefault(Execution execution, GraphTensor[] fedBack, GraphTensor[] onlyState)
    {
        var finalStates = FinalStates(execution, fedBack);
        GraphTensor[] results = [.. execution.Outputs.Except(onlyState).Except(finalStates)];
        bool hasResult = results.Any(output => !output.IsConstant);
        var bounded = WithoutRepeats(hasResult ? results : execution.Outputs);
        var boundedValues = bounded.SelectMany(output => output.Maps).ToHashSet(Maps.Sameness);
        return [.. execution.Outputs.Select(UseOf)];

        OutputUse UseOf(GraphTensor output)
        {
            if (bounded.Contains(output))
            {
                string reason = hasResult ? "shown: it is more than state" : "shown: there is no other result";
                return Use(output, OutputRole.Bounded, reason);
            }

            if (onlyState.Contains(output))
            {
                return Use(output, OutputRole.State, "shown: it is fed back, and is nothing but state");
            }

            return output.Maps.All(boundedValues.Contains)
                ? Use(output, OutputRole.Repeat, "shown: another output holds its values")
                : Use(output, OutputRole.State, "shown: it is a node's final state");
        }
    }

    /// <summary>Drops each output whose values others hold. Sequences, and then larger outputs, are preferred.</summary>
    private static List<GraphTensor> WithoutRepeats(GraphTensor[] outputs)
    {
        var seen = new HashSet<Affine>(Maps.Sameness);
        var kept = new List<GraphTensor>();
        foreach (var output in outputs.OrderByDescending(output => output.HasTime).ThenByDescending(output => output.Maps.Length))
        {
            if (!output.Maps.All(seen.Contains))
            {
                kept.Add(output);
                seen.UnionWith(output.Maps);
            }
        }

        return kept;
    }

    /// <summary>
    /// The outputs that only hand back a node's final state, although they are not fed back. Each final state is handed back
    /// once, by the last output that holds it. An earlier copy is meant as a result.
    /// </summary>
    private static List<GraphTensor> FinalStates(Execution execution, GraphTensor[] fedBack)
    {
        var ports = execution.States.Ports;
        var dependencies = new Dependencies(execution);
        var notHandedBack = ports.SelectMany(port => port.End).ToHashSet(Maps.Sameness);
        notHandedBack.ExceptWith(fedBack.SelectMany(output => output.Maps));

        var found = new List<GraphTensor>();
        foreach (var output in Enumerable.Reverse(execution.Outputs).Except(fedBack))
        {
            bool isFinalState = !output.HasTime
                && output.Maps.All(notHandedBack.Contains)
                && !StateNames.LooksLikeResult(output.Name)
                && dependencies.ComesFromFinalStates(output.Name)
                && !ports.Exists(port => IsPartOfLoopState(output, port));
            if (isFinalState)
            {
                found.Add(output);
                notHandedBack.ExceptWith(output.Maps);
            }
        }

        return found;
    }

    /// <summary>
    /// Whether an output holds some, but not all, of the final state of a Loop or Scan. It is then taken for a result, since a
    /// Loop may keep its results in its state, as a delay line does.
    /// </summary>
    private static bool IsPartOfLoopState(GraphTensor output, StatePort port) =>
        port.Node.OpType is "Loop" or "Scan" && port.End.Intersect(output.Maps, Maps.Sameness).Any()
        && port.End.Except(output.Maps, Maps.Sameness).Any();
}
