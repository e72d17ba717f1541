using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;
using AttributeType = Onnx.AttributeProto.Types.AttributeType;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>
/// One node with its inputs and attributes, as an operator's handler sees it. Inputs are read by position and attributes by
/// name. Each accessor refuses a value that is missing or of the wrong kind, so the order of reading decides which of several
/// faults is reported.
/// </summary>
internal sealed record NodeCall(
    Interpreter Interpreter,
    NodeProto Node,
    Scope Scope,
    Value?[] Inputs,
    IReadOnlyDictionary<string, AttributeProto> Attributes)
{
    /// <summary>The budget's charge for each string of a list beside its bytes, so that empty ones are not free.</summary>
    private const long WorkPerString = 16;

    public long Opset => Scope.Opset;

    public Circuit Circuit => Interpreter.Circuit;

    /// <summary>The functions whose slopes may have no bound. Their units are labelled with this node.</summary>
    public Functions Functions => field ??= new(Circuit, Refusal.Label(Node));

    /// <summary>The device's rounding in this node, to the type of its first input.</summary>
    public NodeRounding Rounding => field ??= RoundingTo(Input(0).Type);

    public ReadingBudget Budget => Interpreter.Cache.Budget;

    public Rearranger Rearranger => Interpreter.Rearranger;

    /// <summary>The length of the marked time axis.</summary>
    public SymbolicInteger Length => Interpreter.Length ?? throw new InvalidOperationException("No axis is marked as time.");

    public static Tensor AsTensor(Value value) => value switch
    {
        Tensor tensor => tensor,
        UnsupportedValue unsupported => throw unsupported.Refusal,
        _ => throw Refusal.Unsupported("A sequence of tensors stands where a tensor is read."),
    };

    /// <summary>The refusal of a required attribute or value that is not there.</summary>
    public static ModelException Missing(string name) => Refusal.Malformed($"'{name}' is missing.");

    /// <summary>The refusal of an attribute whose value is not supported.</summary>
    public static ModelException Unknown(string name, string value) =>
        Refusal.Unsupported($"{name}={Refusal.Quote(value)} is not supported.");

    /// <summary>The device's rounding in this node, to a type.</summary>
    public NodeRounding RoundingTo(DataType type) => new(Circuit, Refusal.Label(Node), type);

    /// <summary>A constant that is converted to a type. A device may round it, or keep it as it is.</summary>
    public Interval InType(Interval constant, DataType type) =>
        Circuit.IsOnDevice ? RoundingRules.Constant(constant, type) : constant;

    /// <summary>Whether an input is given. An optional one may be left off the end, or have an empty name.</summary>
    public bool Has(int index) => index < Inputs.Length && Inputs[index] is not null;

    /// <summary>A required input of any kind.</summary>
    public Value Value(int index)
    {
        if (!Has(index))
        {
            throw Refusal.Malformed($"Input {index} is missing.");
        }

        return Inputs[index]!;
    }

    /// <summary>A required input that is a tensor.</summary>
    public Tensor Input(int index) => AsTensor(Value(index));

    /// <summary>All inputs of an operator that takes one tensor or more.</summary>
    public Tensor[] AllInputs()
    {
        // Input 0 is read even if the node has no inputs, so that such a node is refused.
        var tensors = new Tensor[Math.Max(Inputs.Length, 1)];
        for (int index = 0; index < tensors.Length; index++)
        {
            tensors[index] = Input(index);
        }

        return tensors;
    }

    /// <summary>The elements of an integer input that is the same at every step.</summary>
    public SymbolicInteger[] IntegersInput(int index)
    {
        var tensor = Input(index);
        Budget.ChargeWork(tensor.Size);
        if (tensor.IsFloat)
        {
            throw Refusal.Malformed($"Input {index} must hold integers.");
        }

        if (tensor.HasTime)
        {
            throw NotAStepException.MixesSteps();
        }

        return tensor.IntegerValues;
    }

    /// <summary>An input that holds one integer.</summary>
    public SymbolicInteger IntegerInput(int index)
    {
        var integers = IntegersInput(index);
        if (integers.Length != 1)
        {
            throw Refusal.Malformed($"Input {index} must hold one value.");
        }

        return integers[0];
    }

    /// <summary>A list that older opsets give as an attribute, and newer ones as an input. Null if neither is there.</summary>
    public SymbolicInteger[]? InputOrAttribute(int index, string attribute)
    {
        if (!Has(index))
        {
            return Ints(attribute)?.Select(value => (SymbolicInteger)value).ToArray();
        }

        if (Attributes.ContainsKey(attribute))
        {
            throw Refusal.Malformed($"'{attribute}' is given twice.");
        }

        return IntegersInput(index);
    }

    /// <summary>As <see cref="InputOrAttribute"/>, for a list that must not depend on the length or the step number.</summary>
    public long[]? KnownInputOrAttribute(int index, string attribute) =>
        InputOrAttribute(index, attribute)?.Select(integer => integer.Known).ToArray();

    // The accessors of attributes are named after the attributes' types in ONNX.
    public long[]? Ints(string name) => Find(name, AttributeType.Ints)?.Ints.ToArray();

    public long Int(string name) => Find(name, AttributeType.Int)?.I ?? throw Missing(name);

    public long Int(string name, long otherwise) => Find(name, AttributeType.Int)?.I ?? otherwise;

    /// <summary>An integer attribute that must be 0 or 1.</summary>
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

    public Tensor? TensorAttribute(string name)
    {
        if (Find(name, AttributeType.Tensor) is not { } found)
        {
            return null;
        }

        return Interpreter.Cache.Decode(found.T ?? throw Missing(name));
    }

    public GraphProto Graph(string name) => Find(name, AttributeType.Graph)?.G ?? throw Missing(name);

    /// <summary>The elements of a real tensor, as affine maps of the signals.</summary>
    public Affine[] Maps(Tensor tensor) => tensor.Maps(Budget);

    /// <summary>The entry of a shape for a size that the graph has computed: a number, or the mark of the time axis.</summary>
    public int Dimension(SymbolicInteger size)
    {
        bool isFreeLength = !size.IsKnown && size == Interpreter.Length;
        return isFreeLength ? Shapes.Time : Shapes.Dimension(size.Known);
    }

    /// <summary>
    /// The size that an entry of a shape stands for. That of a marked axis grows with the length. <see cref="AxisMarks"/> defines
    /// the marks, which are negative, and their lag.
    /// </summary>
    public SymbolicInteger SizeOf(int dimension)
    {
        if (dimension >= 0)
        {
            return dimension;
        }

        // A marked axis stores the entries of one step, and the lag's entries, which occur only once in the whole axis.
        int lag = AxisMarks.Lag(dimension);
        int entriesPerStep = AxisMarks.Stored(dimension) - lag;
        return (Length * entriesPerStep) + lag;
    }

    /// <summary>Builds a real tensor element by element, in row-major order, once the budget allows it.</summary>
    public Tensor Build(DataType type, int[] shape, Func<int, Affine> element)
    {
        int size = Shapes.Size(shape);
        Budget.ChargeElements(size);
        Budget.ChargeObjects(size);
        var maps = new Affine[size];
        for (int i = 0; i < size; i++)
        {
            maps[i] = element(i);
        }

        return Tensor.Of(type, shape, maps);
    }

    /// <summary>Refuses NaN. Infinity passes, because it is a valid bound of a clip.</summary>
    private static float NotNaN(string name, float value)
    {
        if (float.IsNaN(value))
        {
            throw Refusal.NotFinite($"The attribute '{name}' is NaN.");
        }

        return value;
    }

    private AttributeProto? Find(string name, AttributeType type)
    {
        if (!Attributes.TryGetValue(name, out var attribute))
        {
            return null;
        }

        long stringWork = attribute.S.Length + attribute.Strings.Sum(s => WorkPerString + s.Length);
        Budget.ChargeWork(attribute.Ints.Count + attribute.Floats.Count + stringWork);
        if (attribute.Type != type)
        {
            throw Refusal.Malformed($"The attribute '{name}' must have the type {type}.");
        }

        return attribute;
    }
}
