using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;
using AttributeType = Onnx.AttributeProto.Types.AttributeType;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>One node with its inputs and attributes, as an operator's handler sees it.</summary>
internal sealed record NodeCall(
    Interpreter Interpreter,
    NodeProto Node,
    Scope Scope,
    Value?[] Inputs,
    IReadOnlyDictionary<string, AttributeProto> Attributes)
{
    public long Opset => Scope.Opset;

    public Circuit Circuit => Interpreter.Circuit;

    public Functions Functions => field ??= new(Circuit, Refusal.Label(Node));

    public ReadingBudget Budget => Interpreter.Library.Budget;

    public Rearranger Rearranger => Interpreter.Rearranger;

    /// <summary>The length of the marked time axis.</summary>
    public SymbolicInteger Length => Interpreter.Length ?? throw new InvalidOperationException("No axis is marked as time.");

    /// <summary>A tensor input that must be there.</summary>
    public Tensor this[int index] => AsTensor(Value(index));

    public static Tensor AsTensor(Value value) => value switch
    {
        Tensor tensor => tensor,
        UnsupportedValue opaque => throw opaque.Refusal,
        _ => throw Refusal.Unsupported("A sequence of tensors stands where a tensor is read."),
    };

    /// <summary>Optional inputs may be left off the end, or given as an empty name.</summary>
    public bool Has(int index) => index < Inputs.Length && Inputs[index] is not null;

    public Value Value(int index) => Has(index) ? Inputs[index]! : throw Refusal.Malformed($"Input {index} is missing.");

    public Tensor[] Tensors() => [.. Enumerable.Range(0, Math.Max(Inputs.Length, 1)).Select(index => this[index])];

    public Affine[] Maps(Tensor tensor) => tensor.Maps(Budget);

    /// <summary>An integer input that is the same at every step.</summary>
    public SymbolicInteger[] Counts(int index)
    {
        var tensor = this[index];
        Budget.Work(tensor.Size);
        return tensor.IsFloat ? throw Refusal.Malformed($"Input {index} must hold integers.")
            : tensor.HasTime ? throw NotAStepException.MixesSteps()
            : tensor.Counts;
    }

    public SymbolicInteger Count(int index) =>
        Counts(index) is [var count] ? count : throw Refusal.Malformed($"Input {index} must hold one value.");

    /// <summary>A list that older opsets give as an attribute, and newer ones as an input.</summary>
    public SymbolicInteger[]? Counts(int index, string attribute) =>
        Has(index) && Attributes.ContainsKey(attribute) ? throw Refusal.Malformed($"'{attribute}' is given twice.")
        : Has(index) ? Counts(index)
        : Ints(attribute)?.Select(value => (SymbolicInteger)value).ToArray();

    public long[]? Ints(int index, string attribute) => Counts(index, attribute)?.Select(count => count.Known).ToArray();

    public long[]? Ints(string name) => Find(name, AttributeType.Ints)?.Ints.ToArray();

    public long Int(string name) => Find(name, AttributeType.Int)?.I ?? throw Missing(name);

    public long Int(string name, long otherwise) => Find(name, AttributeType.Int)?.I ?? otherwise;

    public bool Flag(string name, bool otherwise = false) => Int(name, otherwise ? 1 : 0) switch
    {
        0 => false,
        1 => true,
        _ => throw Refusal.Malformed($"The attribute '{name}' must be 0 or 1."),
    };

    public float? Float(string name) => Find(name, AttributeType.Float) is { } found ? NotNaN(name, found.F) : null;

    public float[]? Floats(string name) =>
        Find(name, AttributeType.Floats)?.Floats.Select(value => NotNaN(name, value)).ToArray();

    public string String(string name, string otherwise) => Find(name, AttributeType.String)?.S.ToStringUtf8() ?? otherwise;

    public string[]? Strings(string name) => Find(name, AttributeType.Strings)?.Strings.Select(s => s.ToStringUtf8()).ToArray();

    public Tensor? Stored(string name) =>
        Find(name, AttributeType.Tensor) is { } found ? Interpreter.Library.Decode(found.T ?? throw Missing(name)) : null;

    public GraphProto Graph(string name) => Find(name, AttributeType.Graph)?.G ?? throw Missing(name);

    public static ModelException Missing(string name) => Refusal.Malformed($"'{name}' is missing.");

    public static ModelException Unknown(string name, string value) =>
        Refusal.Unsupported($"{name}={Refusal.Quote(value)} is not supported.");

    /// <summary>A size that a shape input gives: a number, or the free length.</summary>
    public int Dimension(SymbolicInteger size) => !size.IsKnown && size == Interpreter.Length ? Shapes.Time : Shapes.Dimension(size.Known);

    /// <summary>The true size of an axis.</summary>
    public SymbolicInteger SizeOf(int dimension) => dimension >= 0 ? dimension
        : (Length * (AxisMarks.Stored(dimension) - AxisMarks.Lag(dimension))) + AxisMarks.Lag(dimension);

    /// <summary>Builds a real tensor element by element, once the budget allows it.</summary>
    public Tensor Build(DataType type, int[] shape, Func<int, Affine> element)
    {
        int size = Shapes.Size(shape);
        Budget.Elements(size);
        Budget.Objects(size);
        var maps = new Affine[size];
        for (int i = 0; i < size; i++)
        {
            maps[i] = element(i);
        }

        return Tensor.Of(type, shape, maps);
    }

    private static float NotNaN(string name, float value) =>
        float.IsNaN(value) ? throw Refusal.NotFinite($"The attribute '{name}' is NaN.") : value;

    private AttributeProto? Find(string name, AttributeType type)
    {
        if (!Attributes.TryGetValue(name, out var attribute))
        {
            return null;
        }

        Budget.Work(
            attribute.Ints.Count + attribute.Floats.Count + attribute.S.Length + attribute.Strings.Sum(s => 16L + s.Length));
        return attribute.Type == type ? attribute : throw Refusal.Malformed($"The attribute '{name}' must have the type {type}.");
    }
}
