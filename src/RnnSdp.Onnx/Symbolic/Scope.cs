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

    public Value? Find(string name, GraphCache library) =>
        values.TryGetValue(name, out var value) ? value
        : Stored is not null && Stored.TryGetValue(name, out var stored) ? library.Decode(stored)
        : parent is not null ? parent.Find(name, library)
        : throw Refusal.Malformed($"The value {Refusal.Quote(name)} is used before anything defines it.");

    /// <summary>A node's attributes, with those that refer to a function's arguments filled in.</summary>
    public Dictionary<string, AttributeProto> AttributesOf(NodeProto node)
    {
        var attributes = new Dictionary<string, AttributeProto>();
        foreach (var attribute in node.Attribute)
        {
            var value = attribute.RefAttrName.Length == 0 ? attribute
                : Arguments is null ? throw Refusal.Malformed("An attribute outside any function refers to another.")
                : Arguments.GetValueOrDefault(attribute.RefAttrName);
            if (value?.G is not null && !ReferenceEquals(value, attribute))
            {
                throw Refusal.Unsupported("A subgraph is passed to a function.", "Inline the model's functions.");
            }

            if (value is not null && !attributes.TryAdd(attribute.Name, value))
            {
                throw Refusal.Malformed($"The attribute {Refusal.Quote(attribute.Name)} is given twice.");
            }
        }

        return attributes;
    }
}
