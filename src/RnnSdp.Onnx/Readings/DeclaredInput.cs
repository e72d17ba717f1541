using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>An axis has a size, or is free and may have a name.</summary>
internal sealed record DeclaredAxis(long? Size, string Name);

/// <summary>A graph input as the file declares it.</summary>
internal sealed class DeclaredInput(ValueInfoProto info)
{
    public string Name => info.Name;

    public DataType Type { get; } = (DataType)(info.Type?.TensorType?.ElemType ?? 0);

    /// <summary>Some writers give a free axis the size 0 or −1.</summary>
    public DeclaredAxis[] Axes { get; } =
        [.. info.Type?.TensorType?.Shape?.Dim.Take(Limits.Rank + 1)
            .Select(d => new DeclaredAxis(d.DimValue > 0 ? d.DimValue : null, d.DimParam)) ?? []];

    public bool IsReal => DataTypes.IsFloat(Type) && info.Type.TensorType.Shape is not null;

    public bool IsNamedBatch(int axis) => Axes[axis].Name.Contains("batch", StringComparison.OrdinalIgnoreCase);

    /// <summary>A fixed axis keeps its size unless it is marked. A free one has size 1 unless it is given another.</summary>
    public int[] Shape(IReadOnlyDictionary<InputAxis, int> sizes) =>
    [
        .. Axes.Select(
            (axis, at) => sizes.GetValueOrDefault(new(Name, at), 1) is var given && (given == Shapes.Time || axis.Size is null)
            ? given
            : (int)Math.Min(axis.Size!.Value, int.MaxValue)),
    ];

    /// <summary>A tensor of new sources, of a shape that fits the declared one.</summary>
    public Value Make(Interpreter interpreter, int[] shape)
    {
        if (!IsReal)
        {
            return new UnsupportedValue(DataTypes.Width(Type) > 0 && !DataTypes.IsFloat(Type)
                ? new(
                    ModelErrorKind.NotLipschitz,
                    $"The input {Refusal.Quote(Name)} has the type {Type}. Tokens and flags jump, so the function is not "
                    + "Lipschitz in them. Hold it at the value that it has in normal operation: set InputValue to "
                    + $"{Refusal.Clean(Name)}=VALUE.")
                : Refusal.Unsupported(
                    $"The input {Refusal.Quote(Name)} is not declared as a floating-point tensor with a shape.",
                    "Give its sizes in InputShape, or export it with a type and a shape."));
        }

        if (shape.Aggregate(1.0, (size, axis) => size * Shapes.Stored(axis)) > Limits.Signals)
        {
            throw Refusal.OverLimit(
                $"The size of the input {Refusal.Quote(Name)}", Limits.Signals, "If it holds weights, store them in the file.");
        }

        var sources = new Affine[Shapes.Size(shape)];
        interpreter.Library.Budget.Objects(sources.Length);
        interpreter.Library.Meet(Type);
        for (int i = 0; i < sources.Length; i++)
        {
            sources[i] = interpreter.Circuit.NewSource();
        }

        return new Tensor(Type, shape, sources);
    }
}
