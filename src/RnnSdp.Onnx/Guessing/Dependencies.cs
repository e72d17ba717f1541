using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// Which values of the main graph its outputs are computed from. A value that gives only its shape does not count.
/// </summary>
internal sealed class Dependencies(Execution execution)
{
    private readonly Dictionary<string, NodeProto> producers = Graphs.Producers(execution.Cutout.Graph);
    private readonly Dictionary<string, string> origins =
        Graphs.Origins(execution.Cutout.Plan, "Identity", "Squeeze", "Unsqueeze", "Reshape", "Transpose", "Flatten", "Cast");

    /// <summary>What an output reads without passing through another output.</summary>
    public HashSet<string> ReadBy(string output) =>
        Walk([output], [.. execution.Outputs.Select(other => Origin(other.Name)).Where(name => name != Origin(output))]);

    /// <summary>Whether another output is computed from this one, and is no mere copy of it.</summary>
    public bool IsReadByOthers(string output) =>
        Walk(execution.Outputs.Select(other => other.Name).Where(other => Origin(other) != Origin(output)), [])
            .Contains(Origin(output));

    /// <summary>
    /// Whether an output takes nothing from the nodes' sequences, and so is not their last step picked as a result.
    /// </summary>
    public bool ComesFromFinalStates(string output)
    {
        var ports = execution.States.Ports.FindAll(port => port.Position is not null);
        HashSet<string> all = [.. ports.SelectMany(port => port.Node.Output)];
        return !Walk([output], all)
            .Overlaps(all.Except(ports.Select(port => port.Node.Output.ElementAtOrDefault(port.Position!.Value.Output) ?? "")));
    }

    private string Origin(string name) => origins.GetValueOrDefault(name, name);

    private HashSet<string> Walk(IEnumerable<string> starts, HashSet<string> stops)
    {
        var (read, pending) = (new HashSet<string>(), new Stack<string>(starts));
        while (pending.TryPop(out string? name))
        {
            execution.Budget.Work(20);
            if (read.Add(name) && !stops.Contains(name) && producers.TryGetValue(name, out var node) && node.OpType != "Shape")
            {
                Graphs.Reads(node).ToList().ForEach(pending.Push);
            }
        }

        return read;
    }
}
