using RnnSdp.Onnx.Files;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Which values of the main graph its outputs are computed from. A value that gives only its shape does not count.
/// </summary>
internal sealed class Cones(Trace trace)
{
    private readonly Dictionary<string, NodeProto> producers = Graphs.Producers(trace.Subject.Graph);
    private readonly Dictionary<string, string> origins =
        Graphs.Origins(trace.Subject.Plan, "Identity", "Squeeze", "Unsqueeze", "Reshape", "Transpose", "Flatten", "Cast");

    /// <summary>What an output reads without passing through another output.</summary>
    public HashSet<string> ReadBy(string output) =>
        Walk([output], [.. trace.Outputs.Select(other => Origin(other.Name)).Where(name => name != Origin(output))]);

    public HashSet<string> ReadByOthers(string output) => Walk(trace.Outputs.Select(other => other.Name).Except([output]), []);

    private string Origin(string name) => origins.GetValueOrDefault(name, name);

    private HashSet<string> Walk(IEnumerable<string> starts, HashSet<string> stops)
    {
        var (read, pending) = (new HashSet<string>(), new Stack<string>(starts));
        while (pending.TryPop(out string? name))
        {
            trace.Budget.Work(20);
            if (read.Add(name) && !stops.Contains(name) && producers.TryGetValue(name, out var node) && node.OpType != "Shape")
            {
                Graphs.Reads(node).ToList().ForEach(pending.Push);
            }
        }

        return read;
    }
}
