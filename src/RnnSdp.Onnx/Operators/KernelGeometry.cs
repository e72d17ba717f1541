using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Where the kernel of a convolution or pooling lands on the spatial axes, which follow batch and channel. A tap is one entry
/// of the kernel, and a position is one place of the kernel. Along each axis, tap t at position p reads the input's entry
/// p · stride + t · dilation − padding.
/// </summary>
internal sealed class KernelGeometry
{
    /// <summary>What <see cref="InputOffset"/> returns for a tap that lies outside the input.</summary>
    public const int InPadding = -1;

    private readonly SpatialAxis[] axes;

    public KernelGeometry(NodeCall call, Tensor input, int[] kernelShape)
    {
        int rank = kernelShape.Length;
        int[] strides = ListAttribute(call, "strides", rank, otherwise: 1);
        int[] dilations = ListAttribute(call, "dilations", rank, otherwise: 1);
        int[] pads = ListAttribute(call, "pads", 2 * rank, otherwise: 0);
        if (rank == 0 || input.Rank != rank + 2 || kernelShape.Contains(0) || strides.Contains(0) || dilations.Contains(0))
        {
            throw Refusal.Malformed("Its kernel, strides or dilations do not fit its input.");
        }

        string autoPad = call.String("auto_pad", "NOTSET");
        axes = new SpatialAxis[rank];
        OutputShape = new int[rank];
        for (int a = 0; a < rank; a++)
        {
            int dimension = input.Shape[a + 2];
            int size = Shapes.Stored(dimension);
            long kernelSpan = ((kernelShape[a] - 1L) * dilations[a]) + 1;

            // The SAME modes pad just enough for ⌈size / stride⌉ positions.
            long lastSameStart = (size - 1) / strides[a] * (long)strides[a];
            long samePadding = Math.Max(0, lastSameStart + kernelSpan - size);
            var (before, after) = PaddingOf(autoPad, pads, a, samePadding);

            long lastStart = size + before + after - kernelSpan;
            OutputShape[a] = OutputDimension(dimension, lastStart, strides[a], isPadded: before + after != 0);
            axes[a] = new(size, kernelShape[a], strides[a], dilations[a], before, Shapes.Stored(OutputShape[a]));
        }

        Positions = Shapes.Size(OutputShape);
        Taps = Shapes.Size(kernelShape);
        ChannelSize = Shapes.Stride(input.Shape, 1);
    }

    /// <summary>The spatial axes of the result.</summary>
    public int[] OutputShape { get; }

    public int Positions { get; }

    public int Taps { get; }

    /// <summary>The number of elements in one channel of the input.</summary>
    public int ChannelSize { get; }

    /// <summary>The element of a channel under one tap at one position. All three are numbered in row-major order.</summary>
    public int InputOffset(int position, int tap)
    {
        int offset = 0;
        int elementsPerEntry = 1;
        for (int a = axes.Length - 1; a >= 0; a--)
        {
            var axis = axes[a];
            long kernelStart = (long)(position % axis.Positions) * axis.Stride;
            long entry = kernelStart + ((long)(tap % axis.Taps) * axis.Dilation) - axis.PaddingBefore;
            if (entry < 0 || entry >= axis.Size)
            {
                return InPadding;
            }

            offset += (int)entry * elementsPerEntry;
            elementsPerEntry *= axis.Size;
            position /= axis.Positions;
            tap /= axis.Taps;
        }

        return offset;
    }

    private static (long Before, long After) PaddingOf(string autoPad, int[] pads, int axis, long samePadding)
    {
        if (autoPad == "NOTSET")
        {
            // The list holds the starts of all axes, and then their ends.
            return (pads[axis], pads[axis + (pads.Length / 2)]);
        }

        if (pads.Any(pad => pad != 0))
        {
            throw Refusal.Malformed("It has both 'pads' and 'auto_pad'.");
        }

        long smallerHalf = samePadding / 2;
        long largerHalf = samePadding - smallerHalf;
        return autoPad switch
        {
            "VALID" => (0, 0),
            "SAME_UPPER" => (smallerHalf, largerHalf),
            "SAME_LOWER" => (largerHalf, smallerHalf),
            _ => throw NodeCall.Unknown("auto_pad", autoPad),
        };
    }

    /// <summary>
    /// The result's entry in the shape, given the last entry of the padded input at which the kernel fits. A negative entry is a
    /// mark, which <see cref="AxisMarks"/> defines together with its lag.
    /// </summary>
    private static int OutputDimension(int inputDimension, long lastStart, int stride, bool isPadded)
    {
        bool isMarked = inputDimension < 0;
        if (!isMarked)
        {
            // A kernel that fits nowhere is refused as a negative size.
            return Shapes.Dimension(lastStart < 0 ? -1 : (lastStart / stride) + 1);
        }

        // Along time the kernel must fit into the stored steps. Those that it leaves over are the result's lag.
        bool staysWithinLag = !AxisMarks.IsMerged(inputDimension) && stride == 1 && !isPadded && lastStart >= 0;
        if (!staysWithinLag)
        {
            throw new NotAStepException("it slides along the time axis") { IsSliding = true };
        }

        return AxisMarks.Lagged((int)lastStart);
    }

    private static int[] ListAttribute(NodeCall call, string name, int count, int otherwise)
    {
        if (call.Ints(name) is not { } given)
        {
            return [.. Enumerable.Repeat(otherwise, count)];
        }

        if (given.Length != count)
        {
            throw Refusal.Malformed($"'{name}' must have {count} entries.");
        }

        return Array.ConvertAll(given, Shapes.Dimension);
    }

    private readonly record struct SpatialAxis(int Size, int Taps, int Stride, int Dilation, long PaddingBefore, int Positions);
}
