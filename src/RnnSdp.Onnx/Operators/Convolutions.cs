using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Convolution and pooling over [batch, channel, spatial axes…]. Along the time axis a symbolic step allows a kernel of size 1,
/// or one that a cache covers. <see cref="KernelGeometry"/> says which elements the kernel covers. It also defines taps and
/// positions, and <see cref="Caches"/> defines a cache.
/// </summary>
internal static class Convolutions
{
    // These are the positions of the inputs.
    private const int X = 0;
    private const int W = 1;
    private const int B = 2;

    public static Handler? Find(string type) => type switch
    {
        "Conv" => Handler.Layer(Conv, 3, "auto_pad", "dilations", "group", "kernel_shape", "pads", "strides"),
        "AveragePool" => Handler.Layer(
            AveragePool, 1, "auto_pad", "ceil_mode", "count_include_pad", "dilations", "kernel_shape", "pads", "strides"),

        // storage_order acts on the second output only, which is not read.
        "MaxPool" => Handler.Layer(
            MaxPool, 1, "auto_pad", "ceil_mode", "dilations", "kernel_shape", "pads", "storage_order", "strides"),
        _ => null,
    };

    /// <summary>W has the shape [filter, channel within the filter's group, spatial axes…].</summary>
    private static Tensor Conv(NodeCall call)
    {
        var x = call.Input(X);
        var w = Linear.RequireWeights(call, W, "W");
        long groups = call.Int("group", 1);
        if (!KernelFits(call, x, w, groups))
        {
            throw Shapes.Mismatch(x.Shape, w.Shape);
        }

        int filters = w.Shape[0];
        int filtersPerGroup = filters / (int)groups;
        int channelsPerGroup = w.Shape[1];
        var bias = call.Has(B) ? Linear.Weights(call, B, "B", filters) : new Interval[filters];
        var geometry = new KernelGeometry(call, x, w.Shape[2..]);
        var maps = call.Maps(x);
        var weights = w.RealConstants;
        var terms = new Affine[channelsPerGroup * geometry.Taps];
        int[] shape = [x.Shape[0], filters, .. geometry.OutputShape];
        call.Budget.RequireRoomForWork(Shapes.Size(shape) * (Linear.WorkPerSum + terms.Length));
        return call.Build(x.Type, shape, element =>
        {
            int position = element % geometry.Positions;
            int filter = element / geometry.Positions % filters;
            int batchRow = element / geometry.Positions / filters;
            int group = filter / filtersPerGroup;
            int firstChannel = (batchRow * x.Shape[1]) + (group * channelsPerGroup);
            for (int k = 0; k < terms.Length; k++)
            {
                int channel = firstChannel + (k / geometry.Taps);
                int offset = geometry.InputOffset(position, k % geometry.Taps);
                terms[k] = offset == KernelGeometry.InPadding ? Affine.Zero : maps[(channel * geometry.ChannelSize) + offset];
            }

            return call.Circuit.Combine(weights.AsSpan(filter * terms.Length, terms.Length), terms, bias[filter]);
        });
    }

    private static bool KernelFits(NodeCall call, Tensor x, Tensor w, long groups)
    {
        if (x.Rank < 3 || w.Rank != x.Rank || w.Size == 0)
        {
            return false;
        }

        if (groups < 1 || w.Shape[0] % groups != 0 || Shapes.Extent(x.Shape[1]) != w.Shape[1] * groups)
        {
            return false;
        }

        long[]? declared = call.Ints("kernel_shape");
        return declared is null || Shapes.From(declared).SequenceEqual(w.Shape.AsSpan(2));
    }

    private static Tensor AveragePool(NodeCall call)
    {
        bool countsPadding = call.Flag("count_include_pad");
        return Pool(call, (covered, taps) =>
        {
            int divisor = countsPadding ? taps : covered.Length;
            return call.Circuit.Scale((Interval)1 / divisor, Reductions.Sum(call.Circuit, covered));
        });
    }

    private static Tensor MaxPool(NodeCall call) => Pool(call, (covered, _) => Reductions.Max(call.Circuit, covered));

    /// <param name="call">The pooling node.</param>
    /// <param name="reduce">Makes one result from the elements under the kernel, without padding, and the kernel's size.</param>
    private static Tensor Pool(NodeCall call, Func<Affine[], int, Affine> reduce)
    {
        var x = call.Input(X);
        int[] kernelShape = Shapes.From(call.Ints("kernel_shape") ?? throw NodeCall.Missing("kernel_shape"));
        if (call.Flag("ceil_mode"))
        {
            throw NodeCall.Unknown("ceil_mode", "1");
        }

        var geometry = new KernelGeometry(call, x, kernelShape);
        var maps = call.Maps(x);
        int[] shape = [.. x.Shape[..2], .. geometry.OutputShape];
        call.Budget.ChargeWork((long)Shapes.Size(shape) * geometry.Taps);
        return call.Build(x.Type, shape, element => reduce(CoveredElements(geometry, maps, element), geometry.Taps));
    }

    /// <summary>The elements of the input that one element of a pooling's result is made from.</summary>
    private static Affine[] CoveredElements(KernelGeometry geometry, Affine[] maps, int element)
    {
        int position = element % geometry.Positions;
        int channelStart = element / geometry.Positions * geometry.ChannelSize;
        var covered = new List<Affine>();
        for (int tap = 0; tap < geometry.Taps; tap++)
        {
            int offset = geometry.InputOffset(position, tap);
            if (offset != KernelGeometry.InPadding)
            {
                covered.Add(maps[channelStart + offset]);
            }
        }

        if (covered.Count == 0)
        {
            throw Refusal.Malformed("A window holds nothing but padding.");
        }

        return [.. covered];
    }
}
