using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>How one operator is executed.</summary>
/// <param name="Run">Computes the outputs.</param>
/// <param name="MostInputs">Any further input is an error.</param>
/// <param name="Attributes">Those that the handler honours. Any other is an error.</param>
internal sealed record Handler(Func<NodeCall, Value[]> Run, int MostInputs, params string[] Attributes)
{
    /// <summary>Whether the node is listed when a model is described.</summary>
    public bool IsLayer { get; init; }

    /// <summary>Whether the result is the same whatever the elements of its input are.</summary>
    public bool ReadsShapeOnly { get; init; }

    public static Handler Of(Func<NodeCall, Value> run, int mostInputs, params string[] attributes) =>
        new(call => [run(call)], mostInputs, attributes);

    public static Handler Layer(Func<NodeCall, Value> run, int mostInputs, params string[] attributes) =>
        Of(run, mostInputs, attributes) with { IsLayer = true };

    public Value[] Invoke(NodeCall call)
    {
        if (call.Attributes.Keys.FirstOrDefault(name => !Attributes.Contains(name)) is { } unknown)
        {
            throw Refusal.Unsupported($"The attribute {Refusal.Quote(unknown)} is not supported.");
        }

        return call.Inputs.Length <= MostInputs ? Run(call) : throw Refusal.Malformed($"It has more than {MostInputs} inputs.");
    }
}
