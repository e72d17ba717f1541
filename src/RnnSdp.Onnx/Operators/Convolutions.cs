using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Convolution and pooling over [batch, channel, …]. Along the time axis a step allows a kernel of size 1, or one that a cache
/// covers.
/// </summary>
internal static class Convolutions
{
    public static Handler? Find(string type) => type switch
    {
        "Conv" => Handler.Layer(Conv, 3, "auto_pad", "dilations", "group", "kernel_shape", "pads", "strides"),
        "AveragePool" => Handler.Layer(
            AveragePool, 1, "auto_pad", "ceil_mode", "count_include_pad", "dilations", "kernel_shape", "pads", "strides"),

        // storage_order acts on the second output only, which is not read.
        "MaxPool" => Handler.Layer(
            call => Pool(call, (inside, _) => Reductions.Max(call.Circuit, inside)),
            1, "auto_pad", "ceil_mode", "dilations", "kernel_shape", "pads", "storage_order", "strides"),
        _ => null,
    };

    private static Tensor Conv(NodeCall call)
    {
        Tensor source = call[0], kernel = Linear.RequireWeights(call, 1, "W");
        long groups = call.Int("group", 1);
        if (source.Rank < 3 || kernel.Rank != source.Rank || kernel.Size == 0 || groups < 1 || kernel.Shape[0] % groups != 0
            || Shapes.Extent(source.Shape[1]) != kernel.Shape[1] * groups
            || (call.Ints("kernel_shape") is { } declared && !Shapes.From(declared).SequenceEqual(kernel.Shape.AsSpan(2))))
        {
            throw Shapes.Mismatch(source.Shape, kernel.Shape);
        }

        int filters = kernel.Shape[0], depth = kernel.Shape[1];
        var bias = call.Has(2) ? Linear.Weights(call, 2, "B", filters) : new Interval[filters];
        var sweep = new Sweep(call, source, kernel.Shape[2..]);
        var (maps, weights, terms) = (call.Maps(source), kernel.Numbers, new Affine[depth * sweep.Taps]);
        int[] shape = [source.Shape[0], filters, .. sweep.Shape];
        call.Budget.Foresee(Shapes.Size(shape) * (16.0 + terms.Length));
        return call.Build(source.Type, shape, element =>
        {
            int filter = element / sweep.Positions % filters, row = element / sweep.Positions / filters;
            int firstChannel = (row * source.Shape[1]) + (filter / (filters / (int)groups) * depth);
            for (int k = 0; k < terms.Length; k++)
            {
                int at = sweep.Source(element % sweep.Positions, k % sweep.Taps);
                terms[k] = at < 0 ? Affine.Zero : maps[((firstChannel + (k / sweep.Taps)) * sweep.Plane) + at];
            }

            return call.Circuit.Combine(weights.AsSpan(filter * terms.Length, terms.Length), terms, bias[filter]);
        });
    }

    private static Tensor AveragePool(NodeCall call)
    {
        bool countsPadding = call.Flag("count_include_pad");
        return Pool(call, (inside, taps) =>
            call.Circuit.Scale((Interval)1 / (countsPadding ? taps : inside.Length), Reductions.Sum(call.Circuit, inside)));
    }

    private static Tensor Pool(NodeCall call, Func<Affine[], int, Affine> reduce)
    {
        var source = call[0];
        int[] kernel = Shapes.From(call.Ints("kernel_shape") ?? throw NodeCall.Missing("kernel_shape"));
        if (call.Flag("ceil_mode"))
        {
            throw NodeCall.Unknown("ceil_mode", "1");
        }

        var sweep = new Sweep(call, source, kernel);
        var maps = call.Maps(source);
        int[] shape = [.. source.Shape[..2], .. sweep.Shape];
        call.Budget.Work((long)Shapes.Size(shape) * sweep.Taps);
        return call.Build(source.Type, shape, element =>
        {
            Affine[] inside = [.. Enumerable.Range(0, sweep.Taps).Select(tap => sweep.Source(element % sweep.Positions, tap))
                .Where(at => at >= 0).Select(at => maps[(element / sweep.Positions * sweep.Plane) + at])];
            return inside.Length > 0 ? reduce(inside, sweep.Taps)
                : throw Refusal.Malformed("A window holds nothing but padding.");
        });
    }

    /// <summary>Where a kernel lands on the axes after batch and channel.</summary>
    private sealed class Sweep
    {
        private readonly (int Size, int Kernel, int Stride, int Dilation, long Before, int Count)[] axes;

        public Sweep(NodeCall call, Tensor source, int[] kernel)
        {
            int rank = kernel.Length;
            int[] strides = List(call, "strides", rank, 1), dilations = List(call, "dilations", rank, 1);
            int[] pads = List(call, "pads", 2 * rank, 0);
            if (rank == 0 || source.Rank != rank + 2 || kernel.Concat(strides).Concat(dilations).Contains(0))
            {
                throw Refusal.Malformed("Its kernel, strides or dilations do not fit its input.");
            }

            string mode = call.String("auto_pad", "NOTSET");
            axes = new (int, int, int, int, long, int)[rank];
            for (int a = 0; a < rank; a++)
            {
                int size = Shapes.Stored(source.Shape[a + 2]);
                long reach = ((kernel[a] - 1L) * dilations[a]) + 1;
                long same = Math.Max(0, ((size - 1) / strides[a] * (long)strides[a]) + reach - size);
                (long before, long after) = mode switch
                {
                    "NOTSET" => (pads[a], pads[a + rank]),
                    _ when pads.Any(pad => pad != 0) => throw Refusal.Malformed("It has both 'pads' and 'auto_pad'."),
                    "VALID" => (0, 0),
                    "SAME_UPPER" => (same / 2, same - (same / 2)),
                    "SAME_LOWER" => (same - (same / 2), same / 2),
                    _ => throw NodeCall.Unknown("auto_pad", mode),
                };
                long room = size + before + after - reach;
                bool staysWithinLag = !AxisMarks.IsMerged(source.Shape[a + 2]) && strides[a] == 1 && before + after == 0 && room >= 0;
                int count = source.Shape[a + 2] >= 0 ? Shapes.Dimension(room < 0 ? -1 : (room / strides[a]) + 1)
                    : staysWithinLag ? AxisMarks.Lagged((int)room)
                    : throw new NotAStepException("it slides along the time axis") { IsSliding = true };
                axes[a] = (size, kernel[a], strides[a], dilations[a], before, count);
            }

            Shape = [.. axes.Select(axis => axis.Count)];
            (Positions, Taps, Plane) = (Shapes.Size(Shape), Shapes.Size(kernel), Shapes.Stride(source.Shape, 1));
        }

        public int[] Shape { get; }

        public int Positions { get; }

        public int Taps { get; }

        /// <summary>The elements of one channel of the input.</summary>
        public int Plane { get; }

        /// <summary>The element of a channel under one tap of the kernel at one position; −1 for padding.</summary>
        public int Source(int position, int tap)
        {
            int element = 0;
            for (int a = axes.Length - 1, stride = 1; a >= 0; stride *= axes[a--].Size)
            {
                var axis = axes[a];
                int count = Shapes.Stored(axis.Count);
                long at = ((long)(position % count) * axis.Stride) + ((long)(tap % axis.Kernel) * axis.Dilation) - axis.Before;
                if (at < 0 || at >= axis.Size)
                {
                    return -1;
                }

                (element, position, tap) = (element + ((int)at * stride), position / count, tap / axis.Kernel);
            }

            return element;
        }

        private static int[] List(NodeCall call, string name, int count, int otherwise) =>
            call.Ints(name) is not { } given ? [.. Enumerable.Repeat(otherwise, count)]
            : given.Length == count ? Array.ConvertAll(given, Shapes.Dimension)
            : throw Refusal.Malformed($"'{name}' must have {count} entries.");
    }
}
