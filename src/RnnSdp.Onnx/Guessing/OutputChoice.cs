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
    /// <param name="execution">The outputs.</param>
    /// <param name="fedBack">Those that are fed back.</param>
    /// <param name="state">Those of them that are nothing but state.</param>
    public static OutputUse[] Choose(Execution execution, Endpoint[] fedBack, Endpoint[] state)
    {
        var cutout = execution.Cutout;
        var chosen = cutout.ChoosesOutputs ? Named(execution, state) : ByDefault(execution, fedBack, state);
        string reason = cutout.ChoosesOutputs ? "declared: Output does not name it" : "shown: it holds constant integers";
        var rest = cutout.Graph.Output.Select(output => new OutputUse(output.Name, OutputRole.LeftOut, reason));
        return [.. chosen.UnionBy(rest, output => output.Name)];
    }

    private static OutputUse Use(Endpoint output, OutputRole role, string reason) => new(output.Name, role, reason)
    {
        Axes = Array.ConvertAll(
            output.Shape, size => size == Shapes.Time ? new(AxisRole.Time, false, "shown: it has every step") : AxisUse.Channel),
    };

    private static IEnumerable<OutputUse> Named(Execution execution, Endpoint[] state) =>
        execution.Cutout.Options.Outputs!.Distinct()
            .Select(name => Array.Find(execution.Outputs, output => output.Name == name)
                ?? throw Refusal.BadSetting($"Output names {Refusal.Quote(name)}, which holds no real numbers."))
            .Select(output => Use(output, OutputRole.Bounded, "declared in Output"))
            .Concat(state.Select(output => Use(output, OutputRole.State, "declared: Output does not name it")));

    private static IEnumerable<OutputUse> ByDefault(Execution execution, Endpoint[] fedBack, Endpoint[] state)
    {
        var finalStates = FinalStates(execution, fedBack);
        var results = execution.Outputs.Except(state).Except(finalStates).ToList();
        bool hasResult = results.Any(output => !output.Maps.All(map => map.IsConstant));
        var (seen, kept) = (new HashSet<Affine>(Maps.Sameness), new List<Endpoint>());
        foreach (var output in (hasResult ? results : [.. execution.Outputs]).OrderBy(o => (!o.HasTime, -o.Maps.Length)))
        {
            kept.AddRange(output.Maps.All(seen.Contains) ? [] : [output]);
            seen.UnionWith(output.Maps);
        }

        return execution.Outputs.Select(output => output switch
        {
            _ when kept.Contains(output) =>
                Use(output, OutputRole.Bounded, hasResult ? "shown: it is more than state" : "shown: there is no other result"),
            _ when state.Contains(output) => Use(output, OutputRole.State, "shown: it is fed back, and is nothing but state"),
            _ when output.Maps.All(seen.Contains) => Use(output, OutputRole.Repeat, "shown: another output holds its values"),
            _ => Use(output, OutputRole.State, "shown: it is a node's final state"),
        });
    }

    /// <summary>
    /// Each final state is handed back once, by the last output that holds it. An earlier copy is meant as a result.
    /// </summary>
    private static List<Endpoint> FinalStates(Execution execution, Endpoint[] fedBack)
    {
        var (ports, dependencies, found) = (execution.States.Ports, new Dependencies(execution), new List<Endpoint>());
        var finals = ports.SelectMany(port => port.End).ToHashSet(Maps.Sameness);
        finals.ExceptWith(fedBack.SelectMany(output => output.Maps));
        foreach (var output in Enumerable.Reverse(execution.Outputs).Except(fedBack))
        {
            if (!output.HasTime && output.Maps.All(finals.Contains) && !StateNames.LooksLikeResult(output.Name)
                && dependencies.ComesFromFinalStates(output.Name) && !ports.Exists(port => IsPartOfLoopState(output, port)))
            {
                found.Add(output);
                finals.ExceptWith(output.Maps);
            }
        }

        return found;
    }

    /// <summary>A Loop may keep its results in its state, as a delay line does.</summary>
    private static bool IsPartOfLoopState(Endpoint output, StatePort port) =>
        port.Node.OpType is "Loop" or "Scan" && port.End.Intersect(output.Maps, Maps.Sameness).Any()
        && port.End.Except(output.Maps, Maps.Sameness).Any();
}
