using RnnSdp.Core.Witnesses.Traces;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Operators that pick elements by constant positions. Of the time axis they may pick all, the current step or the last few.
/// </summary>
internal static class Indexing
{
    /// <summary>Exporters write "to the end" as this or any larger number.</summary>
    private const long Endless = 1_000_000_000;

    public static Handler? Find(string type) => type switch
    {
        "Slice" => Handler.Of(Slice, 5, "starts", "ends", "axes"),
        "Gather" => Handler.Of(Gather, 2, "axis"),
        "Split" => new(Split, 2, "axis", "split", "num_outputs"),
        "ReverseSequence" => Handler.Of(ReverseSequence, 2, "batch_axis", "time_axis"),
        _ => null,
    };

    /// <summary>Whether an end or a trip count is at least the length, whatever that is.</summary>
    public static bool Covers(SymbolicInteger end, SymbolicInteger length) =>
        end is { IsKnown: true, Offset: >= Endless } || (end.Offset > -Endless && SymbolicInteger.Less(end, length) == 0);

    /// <summary>A position that may count from the end.</summary>
    public static int Position(long index, int size) =>
        index >= -size && index < size ? (int)(index < 0 ? index + size : index)
        : throw Refusal.Malformed($"The index {index} lies outside a size of {size}.");

    public static Tensor[] Split(NodeCall call, Tensor source, int axis, long[] sizes)
    {
        if (sizes.Sum(size => (long)Shapes.Dimension(size)) != Shapes.Extent(source.Shape[axis]))
        {
            throw Refusal.Malformed("The parts do not add up to the size of the axis.");
        }

        var parts = new Tensor[sizes.Length];
        for (int part = 0, start = 0; part < parts.Length; start += (int)sizes[part++])
        {
            parts[part] = call.Rearranger.Select(source, axis, (int)sizes[part], k => start + k);
        }

        return parts;
    }

    /// <summary>Parts of one size, of which the last may be smaller.</summary>
    public static long[] Chunks(int size, long chunk, int count) =>
        [.. Enumerable.Range(0, count).Select(part => Math.Clamp(size - (part * chunk), 0, chunk))];

    private static Tensor Slice(NodeCall call)
    {
        var sliced = call[0];
        SymbolicInteger[] starts = call.Counts(1, "starts") ?? throw NodeCall.Missing("starts");
        SymbolicInteger[] ends = call.Counts(2, "ends") ?? throw NodeCall.Missing("ends");
        int[] axes = Shapes.Axes(call.Ints(3, "axes") ?? starts.Select((_, axis) => (long)axis), sliced.Rank);
        long[] steps = call.Ints(4, "steps") ?? [.. axes.Select(_ => 1L)];
        if (starts.Length != axes.Length || ends.Length != axes.Length || steps.Length != axes.Length || steps.Contains(0))
        {
            throw Refusal.Malformed("It needs one start, one end and one step other than 0 for each axis.");
        }

        for (int i = 0; i < axes.Length; i++)
        {
            sliced = axes[i] == sliced.TimeAxis ? SliceTime(call, sliced, starts[i], ends[i], steps[i])
                : SliceAxis(call, sliced, axes[i], starts[i].Known, ends[i].Known, steps[i]);
        }

        return sliced;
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

        long stride = Math.Clamp(step, -size, size);
        long first = Math.Clamp(start < 0 ? start + size : start, 0, step > 0 ? size : size - 1);
        long stop = Math.Clamp(end < 0 ? end + size : end, step > 0 ? 0 : -1, step > 0 ? size : size - 1);
        long count = Math.Max(0, (stop - first + stride - Math.Sign(stride)) / stride);
        return call.Rearranger.Select(source, axis, (int)count, k => (int)(first + (k * stride)));
    }

    private static Tensor SliceTime(NodeCall call, Tensor source, SymbolicInteger start, SymbolicInteger end, long step)
    {
        int mark = source.Shape[source.TimeAxis];
        if (step != 1 || AxisMarks.IsMerged(mark))
        {
            throw NotAStepException.MixesSteps();
        }

        if (mark != Shapes.Time)
        {
            return Caches.Slice(call, source, start, end);
        }

        bool reachesEnd = Covers(end, call.Length);
        if (start == 0 && reachesEnd)
        {
            return source;
        }

        bool isOneStep = start == SymbolicInteger.Step ? end == start + 1 : reachesEnd;
        if (isOneStep && OneStep(call, source, start) is { } one)
        {
            return one;
        }

        long? endDelay = reachesEnd ? -1 : DelayOf(call, end);
        if (DelayOf(call, start) is { } first && endDelay < first && first < Limits.Steps && MayKeepEarlierSteps(call))
        {
            return AtDelays(call, source, [.. Enumerable.Range(0, (int)(first - endDelay)).Select(k => (int)first - k)]);
        }

        throw isOneStep ? PicksOtherStep(call) : WorksAlongTime();
    }

    /// <summary>The current step of a symbolic Loop, or the last step, on an axis of size 1. Null for any other.</summary>
    private static Tensor? OneStep(NodeCall call, Tensor source, SymbolicInteger index)
    {
        var step = source.Reshape(Shapes.With(source.Shape, source.TimeAxis, 1));
        if (index == SymbolicInteger.Step)
        {
            return step;
        }

        return index == -1 || index == call.Length - 1 ? step with { IsFinal = true } : null;
    }

    private static Tensor GatherTime(NodeCall call, Tensor source, SymbolicInteger[] indices)
    {
        if (indices is [var index] && OneStep(call, source, index) is { } one)
        {
            return one;
        }

        long?[] delays = Array.ConvertAll(indices, each => DelayOf(call, each));
        if (delays is not [] && delays.All(delay => delay < Limits.Steps) && MayKeepEarlierSteps(call))
        {
            return AtDelays(call, source, Array.ConvertAll(delays, delay => (int)delay!.Value));
        }

        throw indices.Length == 1 ? PicksOtherStep(call) : WorksAlongTime();
    }

    private static bool MayKeepEarlierSteps(NodeCall call) =>
        call.Interpreter is { IsStepping: true, Library.KeepsEarlierSteps: true };

    private static NotAStepException PicksOtherStep(NodeCall call) =>
        new("it picks a step other than the last") { IsMixing = call.Interpreter.IsProbing, PicksEarlierSteps = true };

    private static NotAStepException WorksAlongTime() =>
        new(NotAStepException.MixesSteps().Message) { IsMixing = true, PicksEarlierSteps = true };

    /// <summary>
    /// How many steps before the last a position lies. Null if it lies outside, or if that depends on the length.
    /// </summary>
    private static long? DelayOf(NodeCall call, SymbolicInteger position)
    {
        if (Math.Abs((double)position.Offset) >= Endless)
        {
            return null;
        }

        var delay = position is { IsKnown: true, Offset: < 0 } ? -1 - position : call.Length - 1 - position;
        bool isBeforeStart = call.Length.IsKnown && delay.Offset >= call.Length.Offset;
        return delay.IsKnown && delay.Offset >= 0 && !isBeforeStart ? delay.Offset : null;
    }

    /// <summary>A sequence at some of its last steps, on an ordinary axis.</summary>
    private static Tensor AtDelays(NodeCall call, Tensor source, int[] delays)
    {
        int[] shape = Shapes.With(source.Shape, source.TimeAxis, 1);
        var maps = source.Maps(call.Budget);
        var earlier = call.Interpreter.EarlierSteps;
        Tensor[] steps = Array.ConvertAll(
            delays,
            delay => Tensor.Of(source.Type, shape, Array.ConvertAll(maps, map => earlier.Placeholder(map, delay))));
        return call.Rearranger.Concat(steps, source.TimeAxis) with { IsFinal = true };
    }

    private static Tensor Gather(NodeCall call)
    {
        var source = call[0];
        var indices = call.Counts(1);
        int axis = Shapes.Axis(call.Int("axis", 0), source.Rank), size = source.Shape[axis];
        var picked = size == Shapes.Time
            ? GatherTime(call, source, indices)
            : call.Rearranger.Select(source, axis, indices.Length, k => Position(indices[k].Known, size));
        return picked.Reshape([.. source.Shape[..axis], .. call[1].Shape, .. source.Shape[(axis + 1)..]]);
    }

    private static Value[] Split(NodeCall call)
    {
        int axis = Shapes.Axis(call.Int("axis", 0), call[0].Rank), size = Shapes.Extent(call[0].Shape[axis]);
        int count = call.Node.Output.Count;
        long[] sizes = call.Ints(1, "split") is { Length: > 0 } given ? given
            : size % count == 0 || call.Attributes.ContainsKey("num_outputs") ? Chunks(size, (size + count - 1) / count, count)
            : throw Refusal.Malformed("The axis cannot be split into equal parts.");
        return sizes.Length == count && call.Int("num_outputs", count) == count ? [.. Split(call, call[0], axis, sizes)]
            : throw Refusal.Malformed("The number of parts is not the number of outputs.");
    }

    private static Tensor ReverseSequence(NodeCall call)
    {
        var source = call[0];
        int[] axes = Shapes.Axes([call.Int("batch_axis", 1), call.Int("time_axis", 0)], Math.Min(source.Rank, 2));
        int steps = Shapes.Extent(source.Shape[axes[1]]);
        var lengths = call.Counts(1);
        if (lengths.Length != Shapes.Extent(source.Shape[axes[0]]) || lengths.Length == 0
            || lengths.Any(n => n.Known < 0 || n.Known > steps))
        {
            throw Refusal.Malformed("'sequence_lens' does not fit the input.");
        }

        var rows = Split(call, source, axes[0], Chunks(lengths.Length, 1, lengths.Length));
        return call.Rearranger.Concat([.. rows.Zip(lengths, (row, n) => Reverse(row, (int)n.Known))], axes[0]);

        Tensor Reverse(Tensor row, int length) =>
            call.Rearranger.Select(row, axes[1], steps, k => k < length ? length - 1 - k : k);
    }
}
