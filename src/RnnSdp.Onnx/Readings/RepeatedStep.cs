using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>Turns a call whose steps are written out into the model that its twin with a recurrent node would give.</summary>
internal static class RepeatedStep
{
    /// <summary>Whether a model is a call of several steps, of a fixed length, that no recurrent node takes.</summary>
    /// <remarks>The margin of a switch may rest on cancelled weights, which are known for the whole call only.</remarks>
    public static bool MayApplyTo(OnnxModel call) =>
        call is { Interface: { Reading: Reading.Window or Reading.Call, Steps: > 1 }, FixedLength: not null }
        && !GraphSurvey.HasRecurrentNode(call.FileMap!.Model)
        && (!SwitchMargins.HasSwitch(call.Network) || call.FileMap.CancelledWeights.All(weights => weights.IsConstant));

    /// <summary>Null unless the step reproduces the call.</summary>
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
            FileState = hasStateInput ? call.FileState : [.. stateSignals.Select(_ => (Interval?)(Interval)0)],
            StateNames = hasStateInput ? call.StateNames : [.. stateSignals.Select(signal => $"state[{signal}]")],
            Inputs = call.Inputs with { ChannelOf = [.. Enumerable.Range(0, step.InputSize)] },
            Outputs = call.Outputs with { ChannelOf = [.. Enumerable.Range(0, step.OutputSize)] },
            StepOutputs = [.. Enumerable.Range(0, step.OutputSize).Where(place => layout.Outputs[0][place] != StepLayout.Absent)],
            Notes = [.. call.Notes.Select(note => note == call.Interface.WholeCallNote ? stepsNote : note)],
            FileMap = MapOf(call, layout, step),
        };
    }

    private static FileMap MapOf(OnnxModel call, StepLayout layout, Network step)
    {
        var map = call.FileMap!;
        var inputPlaces = NetworkDraft.Number(layout.Inputs[^1]);
        int entries = step.Units.Count + step.StateSize + step.OutputSize;
        return map with
        {
            Feeds = Array.ConvertAll(map.Feeds, FeedOf),
            Taps = Array.ConvertAll(layout.Outputs[^1], output => TapOf(map.Taps[output])),
            Exposed = call.Network.StateSize > 0 ? [] : null,
            IsStepped = true,
            StepsPerCall = call.CarriesState ? layout.Steps : null,
            Cancelled = [.. Enumerable.Repeat(map.Cancelled.Max(), entries)],
            CancelledWeights = [.. Enumerable.Repeat(Affine.Zero, step.Units.Count)],
            ValuesPerStep = step.SignalCount,
        };

        Feed FeedOf(Feed feed)
        {
            if (feed.Signals.All(signal => signal < call.Network.StateSize))
            {
                return feed;
            }

            int axis = StepLayout.TimeAxisOf(call, feed);
            int[] lastStep =
                [.. feed.Signals.Where((_, element) => Shapes.Coordinate(feed.Shape, axis, element) == layout.Steps - 1)];
            int[] signals = Array.ConvertAll(lastStep, signal => signal < 0 ? signal : step.StateSize + inputPlaces[signal]);
            return new(feed.Name, feed.Type, Shapes.With(feed.Shape, axis, Shapes.Time), signals, new double[signals.Length]);
        }

        OutputLocation TapOf(OutputLocation tap)
        {
            int axis = StepLayout.TimeAxisOf(call, tap);
            if (axis < 0)
            {
                return tap;
            }

            int stride = Shapes.Stride(tap.Shape, axis);
            int element = (tap.Element / (stride * layout.Steps) * stride) + (tap.Element % stride);
            return new(tap.Name, Shapes.With(tap.Shape, axis, Shapes.Time), element);
        }
    }
}
