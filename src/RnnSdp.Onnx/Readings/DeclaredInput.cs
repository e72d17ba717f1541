using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>An axis as the file declares it. A free axis has no size, and may have a name such as "batch".</summary>
internal sealed record DeclaredAxis(long? Size, string Name);

/// <summary>A graph input as the file declares it.</summary>
internal sealed class DeclaredInput(ValueInfoProto info)
{
    public string Name => info.Name;

    public DataType Type { get; } = (DataType)(info.Type?.TensorType?.ElemType ?? 0);

    public DeclaredAxis[] Axes { get; } = ReadAxes(info.Type?.TensorType?.Shape);

    /// <summary>Whether the input is a floating-point tensor with a declared shape. Only such an input is read.</summary>
    public bool IsReal => DataTypes.IsFloat(Type) && info.Type.TensorType.Shape is not null;

    public bool IsNamedBatch(int axis) => Axes[axis].Name.Contains("batch", StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// The input's shape in an execution. A free axis has the size that <paramref name="sizes"/> gives it, or else 1. A fixed
    /// axis keeps its own size, unless it is marked with <see cref="Shapes.Time"/>.
    /// </summary>
    public int[] Shape(IReadOnlyDictionary<InputAxis, int> sizes)
    {
        int[] shape = new int[Axes.Length];
        for (int axis = 0; axis < shape.Length; axis++)
        {
            int given = sizes.GetValueOrDefault(new(Name, axis), 1);
            bool keepsOwnSize = given != Shapes.Time && Axes[axis].Size is not null;
            shape[axis] = keepsOwnSize ? (int)Math.Min(Axes[axis].Size!.Value, int.MaxValue) : given;
        }

        return shape;
    }

    /// <summary>
    /// The input's symbolic value: a tensor with a new source signal (see <see cref="Circuit"/>) for each element.
    /// </summary>
    public Value NewValue(Interpreter interpreter, int[] shape)
    {
        if (!IsReal)
        {
            return new UnsupportedValue(WhyNotReal());
        }

        // The size is counted in floating point, since a declared shape may overflow an integer.
        double elementCount = shape.Aggregate(1.0, (size, axis) => size * Shapes.Stored(axis));
        if (elementCount > Limits.Signals)
        {
            throw Refusal.OverLimit(
                $"The size of the input {Refusal.Quote(Name)}", Limits.Signals, "If it holds weights, store them in the file.");
        }

        var sources = new Affine[Shapes.Size(shape)];
        interpreter.Cache.Budget.ChargeObjects(sources.Length);
        interpreter.Cache.NoteSignalType(Type);
        for (int i = 0; i < sources.Length; i++)
        {
            sources[i] = interpreter.Circuit.NewSource();
        }

        return new Tensor(Type, shape, sources);
    }

    private static DeclaredAxis[] ReadAxes(TensorShapeProto? shape)
    {
        if (shape is null)
        {
            return [];
        }

        // One axis over the limit is enough to have the shape refused. Some writers give a free axis the size 0 or −1.
        var axes = shape.Dim.Take(Limits.Rank + 1);
        return [.. axes.Select(axis => new DeclaredAxis(axis.DimValue > 0 ? axis.DimValue : null, axis.DimParam))];
    }

    private ModelException WhyNotReal()
    {
        bool isIntegerOrBoolean = DataTypes.Width(Type) > 0 && !DataTypes.IsFloat(Type);
        if (isIntegerOrBoolean)
        {
            return new(
                ModelErrorKind.NotLipschitz,
                $"The input {Refusal.Quote(Name)} has the type {Type}. Tokens and flags jump, so the function is not "
                    + "Lipschitz in them. Hold it at the value that it has in normal operation: set InputValue to "
                    + $"{Refusal.Clean(Name)}=VALUE.");
        }

        return Refusal.Unsupported(
            $"The input {Refusal.Quote(Name)} is not declared as a floating-point tensor with a shape.",
            "Give its sizes in InputShape, or export it with a type and a shape.");
    }
}
