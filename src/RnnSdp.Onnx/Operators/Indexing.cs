using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Operators that pick entries of an axis by constant positions. <see cref="TimeIndexing"/> handles the time axis.
/// </summary>
internal static class Indexing
{
    public static Handler? Find(string type) => type switch
    {
        "Slice" => Handler.Of(Slice, 5, "starts", "ends", "axes"),
        "Gather" => Handler.Of(Gather, 2, "axis"),
        "Split" => new(Split, 2, "axis", "split", "num_outputs"),
        "ReverseSequence" => Handler.Of(ReverseSequence, 2, "batch_axis", "time_axis"),
        _ => null,
    };

    /// <summary>The position that an index names. A negative index counts from the end.</summary>
    public static int Position(long index, int size)
    {
        if (index < -size || index >= size)
        {
            throw Refusal.Malformed($"The index {index} lies outside a size of {size}.");
        }

        return (int)FromStart(index, size);
    }

    /// <summary>Cuts a tensor along an axis into parts of these sizes.</summary>
    public static Tensor[] Split(NodeCall call, Tensor source, int axis, long[] sizes)
    {
        if (sizes.Sum(size => (long)Shapes.Dimension(size)) != Shapes.Extent(source.Shape[axis]))
        {
            throw Refusal.Malformed("The parts do not add up to the size of the axis.");
        }

        var parts = new Tensor[sizes.Length];
        int start = 0;
        for (int part = 0; part < parts.Length; part++)
        {
            parts[part] = call.Rearranger.Select(source, axis, (int)sizes[part], k => start + k);
            start += (int)sizes[part];
        }

        return parts;
    }

    /// <summary>The sizes of so many equal chunks of an axis, of which the last may be smaller.</summary>
    public static long[] ChunkSizes(int size, long chunkSize, int count) =>
        [.. Enumerable.Range(0, count).Select(part => Math.Clamp(size - (part * chunkSize), 0, chunkSize))];

    private static long FromStart(long index, int size) => index < 0 ? index + size : index;

    private static Tensor Slice(NodeCall call)
    {
        var data = call.Input(0);
        var starts = call.InputOrAttribute(1, "starts") ?? throw NodeCall.Missing("starts");
        var ends = call.InputOrAttribute(2, "ends") ?? throw NodeCall.Missing("ends");
        var firstAxes = starts.Select((_, axis) => (long)axis);
        int[] axes = Shapes.Axes(call.KnownInputOrAttribute(3, "axes") ?? firstAxes, data.Rank);
        long[] steps = call.KnownInputOrAttribute(4, "steps") ?? Array.ConvertAll(axes, _ => 1L);
        if (starts.Length != axes.Length || ends.Length != axes.Length || steps.Length != axes.Length || steps.Contains(0))
        {
            throw Refusal.Malformed("It needs one start, one end and one step other than 0 for each axis.");
        }

        for (int i = 0; i < axes.Length; i++)
        {
            data = axes[i] == data.TimeAxis
                ? TimeIndexing.Slice(call, data, starts[i], ends[i], steps[i])
                : SliceAxis(call, data, axes[i], starts[i].Known, ends[i].Known, steps[i]);
        }

        return data;
    }

    private static Tensor SliceAxis(NodeCall call, Tensor source, int axis, long start, long end, long step)
    {
        int size = source.Shape[axis];
        if (size == 0)
        {
            return source;
        }

        // The specification selects nothing here, and ONNX Runtime everything down to the first entry.
        if (step < 0 && end is int.MaxValue or long.MaxValue)
        {
            throw Refusal.Unsupported(
                "It steps backward to the largest integer, which can be read in two ways.", "End it at a negative number.");
        }

        // The specification clamps both ends. A backward slice starts at size − 1 at most, and may stop at −1.
        int highest = step > 0 ? size : size - 1;
        int lowestStop = step > 0 ? 0 : -1;
        long first = Math.Clamp(FromStart(start, size), 0, highest);
        long stop = Math.Clamp(FromStart(end, size), lowestStop, highest);

        // A step beyond the size picks the same entries as the size does, and could overflow.
        long stride = Math.Clamp(step, -size, size);

        // This is ⌈(stop − first) / stride⌉ in integers, where that is positive.
        long count = Math.Max(0, (stop - first + stride - Math.Sign(stride)) / stride);
        return call.Rearranger.Select(source, axis, (int)count, k => (int)(first + (k * stride)));
    }

    /// <summary>Picks entries of an axis by their indices. In the result, the axes of the indices replace that axis.</summary>
    private static Tensor Gather(NodeCall call)
    {
        const int Indices = 1;
        var data = call.Input(0);
        var indices = call.IntegersInput(Indices);
        int axis = Shapes.Axis(call.Int("axis", 0), data.Rank);
        int size = data.Shape[axis];
        var picked = size == Shapes.Time
            ? TimeIndexing.Gather(call, data, indices)
            : call.Rearranger.Select(data, axis, indices.Length, k => Position(indices[k].Known, size));
        return picked.Reshape([.. data.Shape[..axis], .. call.Input(Indices).Shape, .. data.Shape[(axis + 1)..]]);
    }

    private static Value[] Split(NodeCall call)
    {
        long namedAxis = call.Int("axis", 0);
        var input = call.Input(0);
        int axis = Shapes.Axis(namedAxis, input.Rank);
        int size = Shapes.Extent(input.Shape[axis]);
        int count = call.Node.Output.Count;
        long[] sizes = call.KnownInputOrAttribute(1, "split") ?? [];
        if (sizes.Length == 0)
        {
            // Only num_outputs allows a last part that is smaller than the others.
            if (size % count != 0 && !call.Attributes.ContainsKey("num_outputs"))
            {
                throw Refusal.Malformed("The axis cannot be split into equal parts.");
            }

            sizes = ChunkSizes(size, (size + count - 1) / count, count);
        }

        if (sizes.Length != count || call.Int("num_outputs", count) != count)
        {
            throw Refusal.Malformed("The number of parts is not the number of outputs.");
        }

        return [.. Split(call, input, axis, sizes)];
    }

    /// <summary>Reverses the first sequence_lens[row] steps of each row of the batch, and leaves the others in place.</summary>
    private static Tensor ReverseSequence(NodeCall call)
    {
        var input = call.Input(0);

        // The specification allows only the first two axes here, so they are checked against a rank of at most 2.
        int[] axes = Shapes.Axes([call.Int("batch_axis", 1), call.Int("time_axis", 0)], Math.Min(input.Rank, 2));
        int batchAxis = axes[0];
        int timeAxis = axes[1];
        int steps = Shapes.Extent(input.Shape[timeAxis]);
        var sequenceLens = call.IntegersInput(1);
        int rowCount = Shapes.Extent(input.Shape[batchAxis]);
        if (sequenceLens.Length != rowCount || rowCount == 0 || sequenceLens.Any(n => n.Known < 0 || n.Known > steps))
        {
            throw Refusal.Malformed("'sequence_lens' does not fit the input.");
        }

        var rows = Split(call, input, batchAxis, ChunkSizes(rowCount, 1, rowCount));
        for (int row = 0; row < rowCount; row++)
        {
            int length = (int)sequenceLens[row].Known;
            rows[row] = call.Rearranger.Select(rows[row], timeAxis, steps, k => k < length ? length - 1 - k : k);
        }

        return call.Rearranger.Concat(rows, batchAxis);
    }
}
