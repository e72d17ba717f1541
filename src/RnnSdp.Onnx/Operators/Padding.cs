using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Pad, along any axis but time. It pads one axis at a time.</summary>
internal static class Padding
{
    // These are the positions of the inputs.
    private const int Data = 0;
    private const int Pads = 1;
    private const int ConstantValue = 2;
    private const int Axes = 3;

    public static Handler? Find(string type) => type == "Pad" ? Handler.Of(Pad, 4, "mode", "pads", "value") : null;

    private static Tensor Pad(NodeCall call)
    {
        var padded = call.Input(Data);
        long[] pads = call.KnownInputOrAttribute(Pads, "pads") ?? throw NodeCall.Missing("pads");
        int[] axes = call.KnownInputOrAttribute(Axes, "axes") is { } named
            ? Shapes.Axes(named, padded.Rank)
            : [.. Enumerable.Range(0, padded.Rank)];
        if (pads.Length != 2 * axes.Length)
        {
            throw Refusal.Malformed("'pads' must have two entries for each axis.");
        }

        for (int i = 0; i < axes.Length; i++)
        {
            long before = pads[i];
            long after = pads[i + axes.Length];
            if (before != 0 || after != 0)
            {
                padded = PadAxis(call, padded, axes[i], before, after);
            }
        }

        return padded;
    }

    private static Tensor PadAxis(NodeCall call, Tensor source, int axis, long before, long after)
    {
        int size = Shapes.Extent(source.Shape[axis]);
        int paddedSize = Shapes.Dimension(checked(size + before + after));
        string mode = call.String("mode", "constant");
        if (mode == "constant")
        {
            // The fill value is appended as the entry numbered size, which every position outside the source then picks.
            var fill = call.Rearranger.Broadcast(FillValue(call, source), Shapes.With(source.Shape, axis, 1));
            var extended = call.Rearranger.Concat([source, fill], axis);
            return call.Rearranger.Select(extended, axis, paddedSize, k => EntryOrFill(k - before, size));
        }

        if (Math.Min(before, after) < 0)
        {
            throw Refusal.Unsupported("Its padding is negative.");
        }

        if (size == 0 || (mode == "reflect" && Math.Max(before, after) >= size))
        {
            throw Refusal.Unsupported(
                $"Its padding of {Math.Max(before, after)} does not fit an axis of size {size}.",
                "If the file leaves that size free, give it in InputShape. Otherwise export the model with less padding.");
        }

        return call.Rearranger.Select(source, axis, paddedSize, k => (int)CopiedEntry(mode, k - before, size));
    }

    /// <summary>The scalar that the constant mode pads with: an input, an older opset's attribute, or zero.</summary>
    private static Tensor FillValue(NodeCall call, Tensor source)
    {
        if (call.Has(ConstantValue))
        {
            return call.Input(ConstantValue).Reshape();
        }

        if (source.IsFloat)
        {
            return new(source.Type, [], new Interval[] { call.InType(call.Float("value") ?? 0, source.Type) });
        }

        return Tensor.Scalar(source.Type, 0);
    }

    private static int EntryOrFill(long position, int size) => position >= 0 && position < size ? (int)position : size;

    /// <summary>The entry of the source that a position copies, which may lie before 0 or after the end.</summary>
    private static long CopiedEntry(string mode, long position, int size) => mode switch
    {
        "edge" => Math.Clamp(position, 0, size - 1),

        // The inner Abs mirrors at the first entry, and the outer one at the last.
        "reflect" => size - 1 - Math.Abs(size - 1 - Math.Abs(position)),
        "wrap" => ((position % size) + size) % size,
        _ => throw NodeCall.Unknown("mode", mode),
    };
}
