using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>A graph input as the file declares it.</summary>
internal sealed class DeclaredInput(ValueInfoProto info)
{
    public string Name => info.Name;

    public DataType Type { get; } = (DataType)(info.Type?.TensorType?.ElemType ?? 0);

    /// <summary>Each axis has a size, or is free and may have a name. Some writers give a free axis the size 0 or −1.</summary>
    public (long? Size, string Name)[] Axes { get; } =
        [.. info.Type?.TensorType?.Shape?.Dim.Take(Limits.Rank + 1).Select(d => (d.DimValue > 0 ? d.DimValue : (long?)null, d.DimParam)) ?? []];

    public bool IsReal => DataTypes.IsFloat(Type) && info.Type.TensorType.Shape is not null;

    public bool IsNamedBatch(int axis) => Axes[axis].Name.Contains("batch", StringComparison.OrdinalIgnoreCase);

    /// <summary>A tensor of new sources, with the given size along one axis.</summary>
    public Value Make(Interpreter interpreter, int timeAxis, int timeSize)
    {
        if (!IsReal)
        {
            return new Opaque(DataTypes.Width(Type) > 0 && !DataTypes.IsFloat(Type)
                ? new(
                    ModelErrorKind.NotLipschitz,
                    $"The input {Refusal.Quote(Name)} has the type {Type}. Tokens, flags and quantized values jump, so the function is "
                    + "not Lipschitz in them. Export a model that takes real numbers only, such as the embedded tokens.")
                : Refusal.Unsupported(
                    $"The input {Refusal.Quote(Name)} is not declared as a floating-point tensor with a shape.",
                    "Export it with a type and a shape; batch and time may stay free."));
        }

        double size = Axes.Index().Aggregate(1.0, (product, a) => product * (a.Index == timeAxis ? Shapes.Stored(timeSize) : a.Item.Size ?? 1));
        if (size > Limits.Signals)
        {
            throw Refusal.OverLimit(
                $"The size of the input {Refusal.Quote(Name)}", Limits.Signals, "If it holds weights, store them in the file.");
        }

        int[] shape = [.. Axes.Select((axis, at) => at == timeAxis ? timeSize : (int)(axis.Size ?? 1))];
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
