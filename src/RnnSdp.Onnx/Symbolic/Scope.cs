using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>The values of one run of a graph or a function.</summary>
/// <param name="parent">The scope around a subgraph.</param>
/// <param name="opset">The version of the standard operators.</param>
/// <param name="arguments">Within a function, the attributes that it was called with.</param>
internal sealed class Scope(Scope? parent, long opset, IReadOnlyDictionary<string, AttributeProto>? arguments = null)
{
    private readonly Dictionary<string, Value?> values = [];

    public long Opset => opset;

    public IReadOnlyDictionary<string, AttributeProto>? Arguments => arguments;

    /// <summary>The graph's initializers, which are decoded on first use.</summary>
    public IReadOnlyDictionary<string, TensorProto>? Stored { get; init; }

    /// <summary>Null stands for an optional input that a function was not given.</summary>
    public void Define(string name, Value? value)
    {
        if (name.Length > 0 && !values.TryAdd(name, value))
        {
            throw Refusal.Malformed($"The value {Refusal.Quote(name)} is defined twice.");
        }
    }

    public Value? Find(string name, Library library) =>
        values.TryGetValue(name, out var value) ? value
        : Stored is not null && Stored.TryGetValue(name, out var stored) ? library.Decode(stored)
        : parent is not null ? parent.Find(name, library)
        : throw Refusal.Malformed($"The value {Refusal.Quote(name)} is used before anything defines it.");
}
