using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Pad, along any axis but time.</summary>
internal static class Padding
{
    public static Handler? Find(string type) => type == "Pad" ? Handler.Of(Pad, 4, "mode", "pads", "value") : null;

    private static Tensor Pad(NodeCall call)
    {
        var padded = call[0];
        long[] pads = call.Ints(1, "pads") ?? throw NodeCall.Missing("pads");
        int[] axes = call.Has(3) ? Shapes.Axes(call.Ints(3, "axes")!, padded.Rank) : [.. Enumerable.Range(0, padded.Rank)];
        if (pads.Length != 2 * axes.Length)
        {
            throw Refusal.Malformed("'pads' must have two entries for each axis.");
        }

        for (int i = 0; i < axes.Length; i++)
        {
            long before = pads[i], after = pads[i + axes.Length];
            padded = before == 0 && after == 0 ? padded : PadAxis(call, padded, axes[i], before, after);
        }

        return padded;
    }

    private static Tensor PadAxis(NodeCall call, Tensor source, int axis, long before, long after)
    {
        int size = Shapes.Extent(source.Shape[axis]), count = Shapes.Dimension(checked(size + before + after));
        string mode = call.String("mode", "constant");
        if (mode == "constant")
        {
            var fill = call.Has(2) ? call[2].Reshape()
                : source.IsFloat ? new(source.Type, [], new Interval[] { call.Float("value") ?? 0 })
                : Tensor.Scalar(source.Type, 0);
            var extended =
                call.Rearranger.Concat([source, call.Rearranger.Broadcast(fill, Shapes.With(source.Shape, axis, 1))], axis);
            return call.Rearranger.Select(
                extended, axis, count, k => k - before is >= 0 and long at && at < size ? (int)at : size);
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

        return call.Rearranger.Select(source, axis, count, k => (int)(mode switch
        {
            "edge" => Math.Clamp(k - before, 0, size - 1),
            "reflect" => size - 1 - Math.Abs(size - 1 - Math.Abs(k - before)),
            "wrap" => (((k - before) % size) + size) % size,
            _ => throw NodeCall.Unknown("mode", mode),
        }));
    }
}
