using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>How one operator is executed, and which inputs and attributes it accepts.</summary>
/// <param name="Run">Computes the outputs.</param>
/// <param name="MostInputs">The largest number of inputs. Any further one is an error.</param>
/// <param name="Attributes">The attributes that the handler honours. Any other is an error, so none is ignored unseen.</param>
internal sealed record Handler(Func<NodeCall, Value[]> Run, int MostInputs, params string[] Attributes)
{
    /// <summary>Whether the node is listed when a model is described.</summary>
    public bool IsLayer { get; init; }

    /// <summary>Whether the result is the same whatever the elements of its input are.</summary>
    public bool ReadsShapeOnly { get; init; }

    /// <summary>The handler of an operator with one output.</summary>
    public static Handler Of(Func<NodeCall, Value> run, int mostInputs, params string[] attributes) =>
        new(call => [run(call)], mostInputs, attributes);

    /// <summary>The handler of an operator with one output, which is listed when a model is described.</summary>
    public static Handler Layer(Func<NodeCall, Value> run, int mostInputs, params string[] attributes) =>
        Of(run, mostInputs, attributes) with { IsLayer = true };

    /// <summary>Runs the operator, after refusing any attribute or input that it does not accept.</summary>
    public Value[] Invoke(NodeCall call)
    {
        foreach (string name in call.Attributes.Keys)
        {
            if (!Attributes.Contains(name))
            {
                throw Refusal.Unsupported($"The attribute {Refusal.Quote(name)} is not supported.");
            }
        }

        if (call.Inputs.Length > MostInputs)
        {
            throw Refusal.Malformed($"It has more than {MostInputs} inputs.");
        }

        return Run(call);
    }
}
