using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Slice and Gather along the time axis, of which only one symbolic step is stored. They may pick all steps, the current step
/// of a Loop, the last step or the last few. A step's delay is its distance from the last step, which has the delay 0.
/// </summary>
internal static class TimeIndexing
{
    /// <summary>Exporters write "to the end" as this or any larger number. No sequence is taken to be longer.</summary>
    private const long Endless = 1_000_000_000;

    /// <summary>Whether an end or a trip count is at least the length, whatever that is.</summary>
    public static bool Covers(SymbolicInteger end, SymbolicInteger length)
    {
        if (end is { IsKnown: true, Offset: >= Endless })
        {
            return true;
        }

        // The first test keeps the comparison from overflowing. Less gives 0 only if it is false for every length and step.
        return end.Offset > -Endless && SymbolicInteger.Less(end, length) == 0;
    }

    /// <summary>Whether an index names the last step, from either end.</summary>
    public static bool IsLastStep(NodeCall call, SymbolicInteger index) => index == -1 || index == call.Length - 1;

    /// <summary>
    /// Slices the marked axis from start up to end, which is exclusive. <paramref name="step"/> is the stride of the slice, and
    /// must be 1.
    /// </summary>
    public static Tensor Slice(NodeCall call, Tensor source, SymbolicInteger start, SymbolicInteger end, long step)
    {
        int mark = source.Shape[source.TimeAxis];
        if (step != 1 || AxisMarks.IsMerged(mark))
        {
            throw NotAStepException.MixesSteps();
        }

        // The only other kind of mark has a lag, which means that a cache is joined ahead of the steps.
        if (mark != Shapes.Time)
        {
            return Caches.Slice(call, source, start, end);
        }

        bool runsToEnd = Covers(end, call.Length);
        if (start == 0 && runsToEnd)
        {
            return source;
        }

        bool mayBeOneStep = start == SymbolicInteger.Step ? end == start + 1 : runsToEnd;
        if (mayBeOneStep && CurrentOrLastStep(call, source, start) is { } oneStep)
        {
            return oneStep;
        }

        // The end is exclusive, so a slice that runs to the end stops one step after the last.
        long? endDelay = runsToEnd ? -1 : DelayOf(call, end);
        long? startDelay = DelayOf(call, start);
        if (startDelay is { } oldest && endDelay < oldest && oldest < Limits.Steps && MayKeepEarlierSteps(call))
        {
            int count = (int)(oldest - endDelay);
            return AtDelays(call, source, [.. Enumerable.Range(0, count).Select(k => (int)oldest - k)]);
        }

        throw mayBeOneStep ? PicksOtherStep(call) : PicksSeveralSteps();
    }

    /// <summary>
    /// Picks the current step, the last step or some of the last few. The time axis becomes an ordinary one, with an entry for
    /// each index.
    /// </summary>
    public static Tensor Gather(NodeCall call, Tensor source, SymbolicInteger[] indices)
    {
        if (indices.Length == 1 && CurrentOrLastStep(call, source, indices[0]) is { } oneStep)
        {
            return oneStep;
        }

        long?[] delays = Array.ConvertAll(indices, index => DelayOf(call, index));

        // A null delay fails this pattern, so every delay that is used below has a value.
        bool areLastFew = delays.Length > 0 && delays.All(delay => delay is < Limits.Steps);
        if (areLastFew && MayKeepEarlierSteps(call))
        {
            return AtDelays(call, source, Array.ConvertAll(delays, delay => (int)delay!.Value));
        }

        throw indices.Length == 1 ? PicksOtherStep(call) : PicksSeveralSteps();
    }

    /// <summary>The current step of a symbolic Loop, or the last step, on an axis of size 1. Null for any other.</summary>
    private static Tensor? CurrentOrLastStep(NodeCall call, Tensor source, SymbolicInteger index)
    {
        var step = source.Reshape(Shapes.With(source.Shape, source.TimeAxis, 1));
        if (index == SymbolicInteger.Step)
        {
            return step;
        }

        return IsLastStep(call, index) ? step with { IsFinal = true } : null;
    }

    private static bool MayKeepEarlierSteps(NodeCall call) =>
        call.Interpreter.IsStepping && call.Interpreter.Cache.KeepsEarlierSteps;

    private static NotAStepException PicksOtherStep(NodeCall call) =>
        new("it picks a step other than the last") { IsMixing = call.Interpreter.IsProbing, PicksEarlierSteps = true };

    private static NotAStepException PicksSeveralSteps() =>
        new(NotAStepException.MixesSteps().Message) { IsMixing = true, PicksEarlierSteps = true };

    /// <summary>The delay of a position. Null if it lies outside the sequence, or if its delay depends on the length.</summary>
    private static long? DelayOf(NodeCall call, SymbolicInteger position)
    {
        if (Math.Abs((double)position.Offset) >= Endless)
        {
            return null;
        }

        bool countsFromEnd = position is { IsKnown: true, Offset: < 0 };
        var delay = countsFromEnd ? -1 - position : call.Length - 1 - position;
        bool isBeforeStart = call.Length.IsKnown && delay.Offset >= call.Length.Offset;
        if (!delay.IsKnown || delay.Offset < 0 || isBeforeStart)
        {
            return null;
        }

        return delay.Offset;
    }

    /// <summary>
    /// A sequence at some of its last steps, on an ordinary axis. <see cref="EarlierSteps"/> later turns the placeholders into
    /// delay lines.
    /// </summary>
    private static Tensor AtDelays(NodeCall call, Tensor source, int[] delays)
    {
        int[] stepShape = Shapes.With(source.Shape, source.TimeAxis, 1);
        var maps = call.Maps(source);
        var steps = new Tensor[delays.Length];
        for (int k = 0; k < steps.Length; k++)
        {
            var delayed = Array.ConvertAll(maps, map => call.Interpreter.EarlierSteps.Placeholder(map, delays[k]));
            steps[k] = Tensor.Of(source.Type, stepShape, delayed);
        }

        return call.Rearranger.Concat(steps, source.TimeAxis) with { IsFinal = true };
    }
}
