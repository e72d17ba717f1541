using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// A cache of k steps that is joined ahead of a free time axis, as a streaming convolution has it. The joined axis has T + k
/// entries, and is marked with the lag k. One symbolic step stores k + 1 of them: the k steps before, and the step itself. So the
/// cache is a state that shifts by one entry at each step. Here T is the length of the sequence, which is free if the file does
/// not fix it. <see cref="AxisMarks"/> defines marks. This cache is part of the model, and has nothing to do with
/// <see cref="GraphCache"/>.
/// </summary>
internal static class Caches
{
    /// <summary>
    /// Reads a Concat as such a join. Null unless there are two parts: unchanged graph inputs, and a sequence along this axis.
    /// Null also if the length is fixed, and in <see cref="Edition.First"/>, whose certificates are checked without such joins.
    /// </summary>
    public static Tensor? Join(NodeCall call, Tensor[] parts, int axis)
    {
        var interpreter = call.Interpreter;

        // Slice tells the next cache from a slice of all steps by whether its size depends on T, and only a free T shows that.
        // A call of fixed length needs no join, since it can be written out whole.
        bool mayJoin = interpreter.IsStepping
            && interpreter.Cache.Edition != Edition.First
            && call.Length == SymbolicInteger.FreeLength;
        if (!mayJoin || parts is not [var cache, var sequence])
        {
            return null;
        }

        bool isAlongTime = sequence.Rank == cache.Rank && sequence.Shape[axis] == Shapes.Time;
        if (!isAlongTime || !IsUnchangedInput(call.Circuit, cache))
        {
            return null;
        }

        int lag = cache.Shape[axis];
        var port = interpreter.States.OpenCache(call, cache);
        var currentStep = sequence.Reshape(Shapes.With(sequence.Shape, axis, 1));
        var joined = call.Rearranger.Concat([port.Start, currentStep], axis);

        // The next step's cache drops the oldest entry.
        port.End = call.Maps(call.Rearranger.Select(joined, axis, lag, k => k + 1));
        return joined.Reshape(Shapes.With(joined.Shape, axis, AxisMarks.Lagged(lag)));
    }

    /// <summary>
    /// Slices a joined axis: to its last few entries, which are the next cache, or to all steps at a smaller lag.
    /// </summary>
    public static Tensor Slice(NodeCall call, Tensor source, SymbolicInteger start, SymbolicInteger end)
    {
        int axis = source.TimeAxis;
        int lag = AxisMarks.Lag(source.Shape[axis]);
        var stored = source.Reshape(Shapes.With(source.Shape, axis, lag + 1));
        var size = call.Length + lag;
        var droppedAtStart = FromStart(start, size);
        var droppedAtEnd = TimeIndexing.Covers(end, size) ? 0 : size - FromStart(end, size);

        // The last step stores the last lag + 1 entries of the whole axis, so a slice of those is read from that step alone.
        if (droppedAtEnd == 0)
        {
            var kept = size - droppedAtStart;
            if (kept.IsKnown && kept.Offset > 0 && kept.Offset <= lag + 1)
            {
                int count = (int)kept.Offset;
                return call.Rearranger.Select(stored, axis, count, k => lag + 1 - count + k) with { IsFinal = true };
            }
        }

        // Dropping m entries at the start and n at the end leaves T + lag − m − n. Each step then keeps its stored entries but
        // for the first m and the last n, so m + n must not exceed the lag.
        if (!IsKnownCount(droppedAtStart) || !IsKnownCount(droppedAtEnd) || (droppedAtStart + droppedAtEnd).Offset > lag)
        {
            throw NotAStepException.MixesSteps();
        }

        int newLag = lag - (int)(droppedAtStart + droppedAtEnd).Offset;
        var sliced = call.Rearranger.Select(stored, axis, newLag + 1, k => (int)droppedAtStart.Offset + k);
        return sliced.Reshape(Shapes.With(source.Shape, axis, AxisMarks.Lagged(newLag)));
    }

    private static bool IsUnchangedInput(Circuit circuit, Tensor tensor) =>
        !tensor.HasTime && tensor.Data is Affine[] { Length: > 0 } maps && maps.All(circuit.IsSource);

    private static bool IsKnownCount(SymbolicInteger count) => count is { IsKnown: true, Offset: >= 0 };

    /// <summary>A position as counted from the start. A negative one counts from the end.</summary>
    private static SymbolicInteger FromStart(SymbolicInteger position, SymbolicInteger size) =>
        position is { IsKnown: true, Offset: < 0 } ? size + position : position;
}
