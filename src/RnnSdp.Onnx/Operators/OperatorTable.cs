using RnnSdp.Onnx.Symbolic;

namespace RnnSdp.Onnx.Operators;

/// <summary>Every operator that is read. docs/onnx.md lists the same, and a test keeps the two in step.</summary>
internal static class OperatorTable
{
    public const int Many = int.MaxValue;

    public static Handler Find(NodeProto node, long opset, GraphProto main)
    {
        if (!GraphCache.IsStandard(node.Domain))
        {
            throw node.OpType.Contains("Quant", StringComparison.Ordinal) ? Quantization.OnSignals() : Refusal.Unsupported(
                $"The operator belongs to the domain {Refusal.Quote(node.Domain)}, outside the ONNX standard.",
                "Export the model with standard operators, before any optimiser fuses them.");
        }

        if (opset < GraphCache.OldestOpset)
        {
            throw Refusal.Unsupported(
                opset == 0 ? "The model names no version of the standard operators." : $"Opset {opset} is not read.",
                $"Export the model with opset {GraphCache.OldestOpset} or later.");
        }

        return Find(node.OpType) ?? throw UnknownOperators.Refuse(node, main);
    }

    public static Handler? Find(string type) =>
        Recurrent.Find(type) ?? Layout.Find(type) ?? Indexing.Find(type) ?? Constants.Find(type) ?? Linear.Find(type)
        ?? Arithmetic.Find(type) ?? Activations.Find(type) ?? Logic.Find(type) ?? Loops.Find(type) ?? Reductions.Find(type)
        ?? Convolutions.Find(type) ?? Lists.Find(type) ?? Quantization.Find(type) ?? RealFunctions.Find(type)
        ?? Normalisations.Find(type) ?? Scattering.Find(type) ?? Padding.Find(type);
}
