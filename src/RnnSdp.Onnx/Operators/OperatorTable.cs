using RnnSdp.Onnx.Symbolic;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Every operator that is read. Each family has a method <c>Find</c>, whose lines give an operator's code, its largest number of
/// inputs and its attributes. docs/onnx.md lists the same operators, and a test keeps the two in step.
/// </summary>
internal static class OperatorTable
{
    /// <summary>The limit on the inputs of an operator that takes any number.</summary>
    public const int Many = int.MaxValue;

    /// <summary>The handler of a node. If there is none it throws, with a remedy that it looks for in the main graph.</summary>
    public static Handler Find(NodeProto node, long opset, GraphProto main)
    {
        if (!GraphCache.IsStandard(node.Domain))
        {
            // ONNX Runtime's quantizer writes its own copy of these two where the model's opset has no 16-bit integers.
            if (node.Domain == Quantization.RuntimeDomain && Quantization.Find(node.OpType) is { } quantizer)
            {
                return quantizer;
            }

            // The name only picks the more helpful refusal. Every other operator outside the standard is refused.
            if (node.OpType.StartsWith("DynamicQuant", StringComparison.Ordinal))
            {
                throw Quantization.DynamicScales();
            }

            if (node.OpType.Contains("Quant", StringComparison.Ordinal)
                || node.OpType.StartsWith("QLinear", StringComparison.Ordinal))
            {
                throw Quantization.IntegerArithmetic();
            }

            throw Refusal.Unsupported(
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

    /// <summary>The handler of a standard operator, by its name. Null if the operator is not read.</summary>
    public static Handler? Find(string type) =>
        Recurrent.Find(type)
        ?? Layout.Find(type)
        ?? Indexing.Find(type)
        ?? Constants.Find(type)
        ?? Casts.Find(type)
        ?? Linear.Find(type)
        ?? Arithmetic.Find(type)
        ?? Activations.Find(type)
        ?? Logic.Find(type)
        ?? Loops.Find(type)
        ?? Reductions.Find(type)
        ?? Convolutions.Find(type)
        ?? Lists.Find(type)
        ?? Quantization.Find(type)
        ?? RealFunctions.Find(type)
        ?? Normalisations.Find(type)
        ?? Scattering.Find(type)
        ?? Padding.Find(type);
}
