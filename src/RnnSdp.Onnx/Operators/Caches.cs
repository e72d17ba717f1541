using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses.Traces;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// A cache of k steps that is joined ahead of a free time axis, as a streaming convolution has it. At any step the joined axis
/// shows the k steps before and the step itself, so the cache is a state that shifts.
/// </summary>
internal static class Caches
{
    /// <summary>Null unless the parts are graph inputs as they were given, and then a sequence along this axis.</summary>
    public static Tensor? Join(NodeCall call, Tensor[] parts, int axis)
    {
        var interpreter = call.Interpreter;
        bool mayJoin = interpreter is { IsStepping: true, Library.Edition: not Edition.First } && call.Length == SymbolicInteger.FreeLength;
        if (!mayJoin || parts is not [{ HasTime: false, Data: Affine[] maps } past, var now]
            || now.Rank != past.Rank || now.Shape[axis] != Shapes.Time || maps is [] || !maps.All(call.Circuit.IsSource))
        {
            return null;
        }

        int length = past.Shape[axis];
        var port = interpreter.States.OpenCache(call, past);
        var joined = call.Rearranger.Concat([port.Start, now.Reshape(Shapes.With(now.Shape, axis, 1))], axis);
        port.End = call.Maps(call.Rearranger.Select(joined, axis, length, k => k + 1));
        return joined.Reshape(Shapes.With(joined.Shape, axis, AxisMarks.Lagged(length)));
    }

    /// <summary>The last few entries, which are the next cache, or all steps at a smaller lag.</summary>
    public static Tensor Slice(NodeCall call, Tensor source, SymbolicInteger start, SymbolicInteger end)
    {
        int axis = source.TimeAxis, lag = AxisMarks.Lag(source.Shape[axis]);
        var stored = source.Reshape(Shapes.With(source.Shape, axis, lag + 1));
        SymbolicInteger size = call.Length + lag;
        SymbolicInteger FromStart(SymbolicInteger at) => at is { IsKnown: true, Offset: < 0 } ? size + at : at;
        SymbolicInteger before = FromStart(start), after = Indexing.Covers(end, size) ? 0 : size - FromStart(end);
        if (after == 0 && size - before is { IsKnown: true, Offset: > 0 and var last } && last <= lag + 1)
        {
            return call.Rearranger.Select(stored, axis, (int)last, k => lag + 1 - (int)last + k) with { IsFinal = true };
        }

        if (before is not { IsKnown: true, Offset: >= 0 } || after is not { IsKnown: true, Offset: >= 0 }
            || (before + after).Offset > lag)
        {
            throw NotAStepException.MixesSteps();
        }

        int left = lag - (int)(before + after).Offset;
        return call.Rearranger.Select(stored, axis, left + 1, k => (int)before.Offset + k)
            .Reshape(Shapes.With(source.Shape, axis, AxisMarks.Lagged(left)));
    }
}
