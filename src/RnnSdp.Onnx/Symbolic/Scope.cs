using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>The named values of one run of a graph or a function.</summary>
/// <param name="parent">The scope around a subgraph. Null for the main graph and for a function.</param>
/// <param name="opset">The version of the standard operators.</param>
/// <param name="arguments">Within a function, the attributes that it was called with.</param>
internal sealed class Scope(Scope? parent, long opset, IReadOnlyDictionary<string, AttributeProto>? arguments = null)
{
    private readonly Dictionary<string, Value?> values = [];

    public long Opset => opset;

    public IReadOnlyDictionary<string, AttributeProto>? Arguments => arguments;

    /// <summary>The graph's initializers, which are decoded on first use.</summary>
    public IReadOnlyDictionary<string, TensorProto>? Initializers { get; init; }

    public static ModelException DefinedTwice(string name) =>
        Refusal.Malformed($"The value {Refusal.Quote(name)} is defined twice.");

    /// <summary>Gives a value its name. A null value stands for an optional input that a function was not given.</summary>
    public void Define(string name, Value? value)
    {
        if (name.Length > 0 && !values.TryAdd(name, value))
        {
            throw DefinedTwice(name);
        }
    }

    /// <summary>
    /// The value of a name, here or in an enclosing scope. Null for an optional input that a function was not given.
    /// </summary>
    public Value? Find(string name, GraphCache cache)
    {
        if (values.TryGetValue(name, out var value))
        {
            return value;
        }

        if (Initializers is not null && Initializers.TryGetValue(name, out var stored))
        {
            return cache.Decode(stored);
        }

        if (parent is null)
        {
            throw Refusal.Malformed($"The value {Refusal.Quote(name)} is used before anything defines it.");
        }

        return parent.Find(name, cache);
    }

    /// <summary>A node's attributes, with those that refer to a function's arguments filled in.</summary>
    public Dictionary<string, AttributeProto> AttributesOf(NodeProto node)
    {
        var attributes = new Dictionary<string, AttributeProto>();
        foreach (var attribute in node.Attribute)
        {
            var value = Resolve(attribute);
            if (value is not null && !attributes.TryAdd(attribute.Name, value))
            {
                throw Refusal.Malformed($"The attribute {Refusal.Quote(attribute.Name)} is given twice.");
            }
        }

        return attributes;
    }

    /// <summary>The attribute itself, or the argument that it refers to. Null if that argument was not given.</summary>
    private AttributeProto? Resolve(AttributeProto attribute)
    {
        if (attribute.RefAttrName.Length == 0)
        {
            return attribute;
        }

        if (Arguments is null)
        {
            throw Refusal.Malformed("An attribute outside any function refers to another.");
        }

        var argument = Arguments.GetValueOrDefault(attribute.RefAttrName);
        if (argument?.G is not null)
        {
            throw Refusal.Unsupported("A subgraph is passed to a function.", "Inline the model's functions.");
        }

        return argument;
    }
}
