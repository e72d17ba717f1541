using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Turns the model of a call whose steps are written out into the model of the one step that it repeats. The result is the
/// same as if the network had been exported with a recurrent node.
/// </summary>
internal static class RepeatedStep
{
    /// <summary>Whether a model is a call of several steps, of a fixed length, that no recurrent node takes.</summary>
    /// <remarks>
    /// <see cref="SwitchMargins"/> widens the argument of each switch by the rounding that leads to it, which may depend on
    /// <see cref="CancelledWeights"/>. Those are known for the whole call only, so a call with both a switch and such weights is
    /// left as it is.
    /// </remarks>
    public static bool MayApplyTo(OnnxModel call) =>
        call is { Interface: { Reading: Reading.Window or Reading.Call, Steps: > 1 }, FixedLength: not null }
        && !GraphSurvey.HasRecurrentNode(call.FileMap!.Model)
        && (!SwitchMargins.HasSwitch(call.Network) || call.FileMap.CancelledWeights.All(weights => weights.IsConstant));

    /// <summary>The model of a proposed step. Null unless that step, repeated, reproduces the call.</summary>
    public static OnnxModel? Read(OnnxModel call, StepLayout layout, Network step, CancellationToken cancellation)
    {
        if (!Unrolling.Reproduces(step, call, layout, cancellation))
        {
            return null;
        }

        string stepsNote = $"Horizon counts steps and not calls, and each call takes {layout.Steps} steps.";
        bool hasStateInput = call.Network.StateSize > 0;
        var stateSignals = Enumerable.Range(0, step.StateSize);
        return call with
        {
            Network = step,
            Interface = call.Interface with { Reading = Reading.Step, Steps = layout.Steps },
            FixedLength = layout.Steps,
            HasWrittenOutSteps = true,
            // Without a state input, Unrolling has shown that the call starts from zeros.
            FileState = hasStateInput ? call.FileState : [.. stateSignals.Select(_ => (Interval?)(Interval)0)],
            StateNames = hasStateInput ? call.StateNames : [.. stateSignals.Select(signal => $"state[{signal}]")],
            Inputs = call.Inputs with { ChannelOf = [.. Enumerable.Range(0, step.InputSize)] },
            Outputs = call.Outputs with { ChannelOf = [.. Enumerable.Range(0, step.OutputSize)] },
            StepOutputs = [.. Enumerable.Range(0, step.OutputSize).Where(place => layout.Outputs[0][place] != StepLayout.Absent)],
            Notes = [.. call.Notes.Select(note => note == call.Interface.WholeCallNote ? stepsNote : note)],
            FileMap = MapOf(call, layout, step),
        };
    }

    /// <summary>Rewrites the call's map as that of one step, with the time axes of its tensors marked.</summary>
    private static FileMap MapOf(OnnxModel call, StepLayout layout, Network step)
    {
        var map = call.FileMap!;
        var channelOfInput = NetworkDraft.Number(layout.Inputs[^1]);

        // FileMap.CancelledConstants has one entry for each unit, next state and output.
        int cancelledCount = step.Units.Count + step.StateSize + step.OutputSize;
        return map with
        {
            Feeds = Array.ConvertAll(map.Feeds, feed => FeedOfStep(call, feed, layout.Steps, step.StateSize, channelOfInput)),
            OutputLocations = Array.ConvertAll(
                layout.Outputs[^1], output => LocationInStep(call, map.OutputLocations[output], layout.Steps)),

            // A state input is the caller's to set already. Without one, the file has folded its initial state into constants,
            // and no edit can make that an input.
            Exposed = call.Network.StateSize > 0 ? [] : null,
            TakesSequence = true,
            StepsPerCall = call.CarriesState ? layout.Steps : null,

            // The step stands for each step of the call, so each of its entries takes the largest of them all.
            CancelledConstants = [.. Enumerable.Repeat(map.CancelledConstants.Max(), cancelledCount)],
            // These matter only to a switch, and MayApplyTo has ruled out a call with both a switch and such weights.
            CancelledWeights = [.. Enumerable.Repeat(Affine.Zero, step.Units.Count)],
            ValuesPerStep = step.SignalCount,
        };
    }

    /// <summary>Keeps the last step of a graph input, under the signal numbers of the step's network.</summary>
    private static Feed FeedOfStep(OnnxModel call, Feed feed, int steps, int stateSize, Dictionary<int, int> channelOfInput)
    {
        bool holdsOnlyState = feed.Signals.All(signal => signal < call.Network.StateSize);
        if (holdsOnlyState)
        {
            return feed;
        }

        int axis = StepLayout.TimeAxisOf(call, feed);
        int[] lastStep = [.. feed.Signals.Where((_, element) => Shapes.Coordinate(feed.Shape, axis, element) == steps - 1)];
        int[] signals = Array.ConvertAll(lastStep, signal => signal < 0 ? signal : stateSize + channelOfInput[signal]);
        return new(feed.Name, feed.Type, Shapes.With(feed.Shape, axis, Shapes.Time), signals, new double[signals.Length]);
    }

    /// <summary>Where an output lies within one step of its tensor.</summary>
    private static OutputLocation LocationInStep(OnnxModel call, OutputLocation location, int steps)
    {
        int axis = StepLayout.TimeAxisOf(call, location);
        if (axis < 0)
        {
            return location;
        }

        // In row-major order the index is (outer · steps + step) · stride + inner. Within a step it is outer · stride + inner.
        int stride = Shapes.Stride(location.Shape, axis);
        int outer = location.Element / (stride * steps);
        int inner = location.Element % stride;
        return new(location.Name, Shapes.With(location.Shape, axis, Shapes.Time), (outer * stride) + inner);
    }
}
