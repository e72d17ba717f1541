using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>How one operator is executed.</summary>
/// <param name="Run">Computes the outputs.</param>
/// <param name="MostInputs">Any further input is an error.</param>
/// <param name="Attributes">Those that the handler honours. Any other is an error.</param>
internal sealed record Handler(Func<Call, Value[]> Run, int MostInputs, params string[] Attributes)
{
    /// <summary>Whether the node is listed when a model is described.</summary>
    public bool IsLayer { get; init; }

    /// <summary>Whether the result is the same whatever the elements of its input are.</summary>
    public bool ReadsShapeOnly { get; init; }

    public static Handler Of(Func<Call, Value> run, int mostInputs, params string[] attributes) =>
        new(call => [run(call)], mostInputs, attributes);

    public static Handler Layer(Func<Call, Value> run, int mostInputs, params string[] attributes) =>
        Of(run, mostInputs, attributes) with { IsLayer = true };

    public Value[] Invoke(Call call)
    {
        if (call.Attributes.Keys.FirstOrDefault(name => !Attributes.Contains(name)) is { } unknown)
        {
            throw Refusal.Unsupported($"The attribute {Refusal.Quote(unknown)} is not supported.");
        }

        return call.Inputs.Length <= MostInputs ? Run(call) : throw Refusal.Malformed($"It has more than {MostInputs} inputs.");
    }
}

/// <summary>Every operator that is read. docs/onnx.md lists the same, and a test keeps the two in step.</summary>
internal static class OperatorTable
{
    public const int Many = int.MaxValue;

    public static Handler Find(NodeProto node, long opset, GraphProto main)
    {
        if (!Library.IsStandard(node.Domain))
        {
            throw node.OpType.Contains("Quant", StringComparison.Ordinal) ? Quantization.OnSignals() : Refusal.Unsupported(
                $"The operator belongs to the domain {Refusal.Quote(node.Domain)}, outside the ONNX standard.",
                "Export the model with standard operators, before any optimiser fuses them.");
        }

        if (opset < Library.OldestOpset)
        {
            throw Refusal.Unsupported(
                opset == 0 ? "The model names no version of the standard operators." : $"Opset {opset} is not read.",
                $"Export the model with opset {Library.OldestOpset} or later.");
        }

        return Find(node.OpType) ?? throw UnknownOperators.Refuse(node, main);
    }

    public static Handler? Find(string type) =>
        Recurrent.Find(type) ?? Layout.Find(type) ?? Indexing.Find(type) ?? Constants.Find(type) ?? Linear.Find(type)
        ?? Arithmetic.Find(type) ?? Activations.Find(type) ?? Logic.Find(type) ?? Loops.Find(type) ?? Reductions.Find(type)
        ?? Windows.Find(type) ?? Lists.Find(type) ?? Quantization.Find(type) ?? RealFunctions.Find(type)
        ?? Normalisations.Find(type) ?? Scattering.Find(type);
}
