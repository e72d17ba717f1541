using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// Which values of the main graph its outputs are computed from. A value that gives only its shape does not count.
/// </summary>
internal sealed class Dependencies(Execution execution)
{
    /// <summary>The work that is charged to the budget for looking at one value.</summary>
    private const int WorkPerValue = 20;

    private readonly Dictionary<string, NodeProto> producers = Graphs.Producers(execution.Subgraph.Graph);

    /// <summary>For each value that is only a copy of another, perhaps in another layout or type, that other value.</summary>
    private readonly Dictionary<string, string> origins =
        Graphs.Origins(execution.Subgraph.Nodes, "Identity", "Squeeze", "Unsqueeze", "Reshape", "Transpose", "Flatten", "Cast");

    /// <summary>The values that an output reads without passing through another output.</summary>
    public HashSet<string> ReadBy(string output)
    {
        var otherOutputs = execution.Outputs.Select(other => Origin(other.Name)).Where(origin => origin != Origin(output));
        return Upstream([output], stops: [.. otherOutputs]);
    }

    /// <summary>Whether another output is computed from this one, and is no mere copy of it.</summary>
    public bool IsReadByOthers(string output)
    {
        var otherOutputs = execution.Outputs.Select(other => other.Name).Where(other => Origin(other) != Origin(output));
        return Upstream(otherOutputs, stops: []).Contains(Origin(output));
    }

    /// <summary>
    /// Whether an output takes nothing from the nodes' sequences, and so is not their last step picked as a result.
    /// </summary>
    public bool ComesFromFinalStates(string output)
    {
        var ports = execution.States.Ports.FindAll(port => port.Position is not null);
        HashSet<string> nodeOutputs = [.. ports.SelectMany(port => port.Node.Output)];
        var finalStates = ports.Select(port => port.Node.Output.ElementAtOrDefault(port.Position!.Value.Output) ?? "");
        var sequences = nodeOutputs.Except(finalStates);
        return !Upstream([output], stops: nodeOutputs).Overlaps(sequences);
    }

    private string Origin(string name) => origins.GetValueOrDefault(name, name);

    /// <summary>Some values and all that they are computed from. The search includes a stop, but does not go past it.</summary>
    private HashSet<string> Upstream(IEnumerable<string> starts, HashSet<string> stops)
    {
        var found = new HashSet<string>();
        var pending = new Stack<string>(starts);
        while (pending.TryPop(out string? name))
        {
            execution.Budget.ChargeWork(WorkPerValue);
            bool isNew = found.Add(name);
            if (isNew && !stops.Contains(name) && producers.TryGetValue(name, out var node) && node.OpType != "Shape")
            {
                foreach (string read in Graphs.Reads(node))
                {
                    pending.Push(read);
                }
            }
        }

        return found;
    }
}
