namespace RnnSdp.Onnx.Operators;

/// <summary>The refusal of an operator that is not read. It says why, and names a tensor that can be bounded instead.</summary>
internal static class UnknownOperators
{
    /// <param name="node">The node that has no handler.</param>
    /// <param name="graph">The main graph.</param>
    public static ModelException Refuse(NodeProto node, GraphProto graph)
    {
        string remedy = TensorBefore(node, graph) is { } tensor
            ? $"Set Output to {Refusal.Quote(tensor)}, the tensor before it, or export the model without it."
            : "Export the model without it.";
        return node.OpType switch
        {
            "ArgMax" or "ArgMin" or "Hardmax" or "NonZero" or "OneHot" or "Shrink" or "IsNaN" or "IsInf" =>
                new(ModelErrorKind.NotLipschitz, $"Its result jumps, so it has no Lipschitz constant. {remedy}"),
            "DynamicQuantizeLinear" => Quantization.DynamicScales(),
            "QLinearConv" or "QLinearMatMul" or "MatMulInteger" or "ConvInteger" => Quantization.IntegerArithmetic(),
            _ when IsRandom(node) => Refusal.Unsupported("Its result is random.", remedy),
            _ => Refusal.Unsupported("The operator is not supported.", remedy),
        };
    }

    private static bool IsRandom(NodeProto node) => node.OpType is "Bernoulli" or "Multinomial" || MakesNoise(node);

    private static bool MakesNoise(NodeProto node) => node.OpType.StartsWith("Random", StringComparison.Ordinal);

    /// <summary>
    /// The tensor to suggest: the one that the node's noise is added to, or else the node's input, or the logits behind either.
    /// Null if that is no inner tensor of the main graph. Logits are the arguments of a softmax, and are found by walking back
    /// through Softmax, LogSoftmax, Log and Exp.
    /// </summary>
    private static string? TensorBefore(NodeProto node, GraphProto graph)
    {
        if (!graph.Node.Any(own => ReferenceEquals(own, node)))
        {
            return null;
        }

        var producers = Files.Graphs.Producers(graph);
        string? name = MakesNoise(node) ? MeanOfNoise(node, graph) : node.Input.FirstOrDefault();
        if (name is null || !producers.TryGetValue(name, out var producer))
        {
            return null;
        }

        // The limit on the steps back ends the walk even in a graph with a cycle.
        for (int step = 0; step < Limits.Depth; step++)
        {
            bool isPartOfSoftmax = producer.OpType is "Log" or "Exp" or "Softmax" or "LogSoftmax";
            if (!isPartOfSoftmax || producer.Input.Count == 0 || !producers.TryGetValue(producer.Input[0], out var earlier))
            {
                break;
            }

            name = producer.Input[0];
            producer = earlier;
        }

        return name;
    }

    /// <summary>Follows noise forward to the first sum with a noiseless tensor, as in mean + σ·noise, and names that.</summary>
    private static string? MeanOfNoise(NodeProto noise, GraphProto graph)
    {
        HashSet<string> noisy = [.. noise.Output];
        foreach (var node in graph.Node)
        {
            if (!node.Input.Any(noisy.Contains))
            {
                continue;
            }

            if (node.OpType is "Add" or "Sub" && node.Input.FirstOrDefault(input => !noisy.Contains(input)) is { } mean)
            {
                return mean;
            }

            noisy.UnionWith(node.Output);
        }

        return null;
    }
}
