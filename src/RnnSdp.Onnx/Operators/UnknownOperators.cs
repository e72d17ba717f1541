namespace RnnSdp.Onnx.Operators;

/// <summary>Why an operator is not read, and the tensor that can be bounded instead.</summary>
internal static class UnknownOperators
{
    /// <param name="node">The node.</param>
    /// <param name="graph">The main graph.</param>
    public static ModelException Refuse(NodeProto node, GraphProto graph)
    {
        string remedy = Before(node, graph) is { } tensor
            ? $"Set Output to {Refusal.Quote(tensor)}, the tensor before it, or export the model without it."
            : "Export the model without it.";
        return node.OpType switch
        {
            "ArgMax" or "ArgMin" or "Hardmax" or "NonZero" or "OneHot" or "Shrink" or "IsNaN" or "IsInf" =>
                new(ModelErrorKind.NotLipschitz, $"Its result jumps, so it has no Lipschitz constant. {remedy}"),
            "DynamicQuantizeLinear" or "QLinearConv" or "QLinearMatMul" or "MatMulInteger" or "ConvInteger" =>
                Quantization.OnSignals(),
            _ when IsRandom(node) => Refusal.Unsupported("Its result is random.", remedy),
            _ => Refusal.Unsupported("The operator is not supported.", remedy),
        };
    }

    private static bool IsRandom(NodeProto node) =>
        node.OpType is "Bernoulli" or "Multinomial" || node.OpType.StartsWith("Random", StringComparison.Ordinal);

    /// <summary>What noise is added to, or else the node's input, before any softmax. Null if that is no inner tensor.</summary>
    private static string? Before(NodeProto node, GraphProto graph)
    {
        if (!graph.Node.Any(own => ReferenceEquals(own, node)))
        {
            return null;
        }

        var producers = Files.Graphs.Producers(graph);
        string? name = node.OpType.StartsWith("Random", StringComparison.Ordinal)
            ? Mean(node, graph)
            : node.Input.FirstOrDefault();
        for (int k = 0; k < Limits.Depth && name is not null
            && producers.GetValueOrDefault(name) is { Input: [var input, ..] } producer
            && producer.OpType is "Log" or "Exp" or "Softmax" or "LogSoftmax" && producers.ContainsKey(input); k++)
        {
            name = input;
        }

        return name is not null && producers.ContainsKey(name) ? name : null;
    }

    private static string? Mean(NodeProto noise, GraphProto graph)
    {
        HashSet<string> noisy = [.. noise.Output];
        foreach (var node in graph.Node.Where(node => node.Input.Any(noisy.Contains)))
        {
            if (node.OpType is "Add" or "Sub" && node.Input.FirstOrDefault(input => !noisy.Contains(input)) is { } mean)
            {
                return mean;
            }

            noisy.UnionWith(node.Output);
        }

        return null;
    }
}
