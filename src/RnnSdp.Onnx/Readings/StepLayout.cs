using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>For a call whose steps are written out, the step that each of its network's inputs and outputs belongs to.</summary>
/// <param name="Inputs">For each step, its input signals. The same place holds the same channel in every step.</param>
/// <param name="Outputs">
/// For each step, its outputs in the same way. An output that only the last step gives is <see cref="Absent"/> in the others.
/// </param>
internal sealed record StepLayout(int[][] Inputs, int[][] Outputs)
{
    public const int Absent = -1;

    public int Steps => Inputs.Length;

    /// <summary>The layout of a call. Null unless every input has a time axis, and all time axes have one length.</summary>
    public static StepLayout? Of(OnnxModel call)
    {
        var inputs = PlaceInputs(call);
        var outputs = PlaceOutputs(call);
        if (inputs.Count == 0 || inputs[0].Steps is not { } steps)
        {
            return null;
        }

        bool lengthsDiffer = inputs.Exists(input => input.Steps != steps)
            || outputs.Exists(output => output.Steps is not null && output.Steps != steps);
        if (lengthsDiffer)
        {
            return null;
        }

        int[][]? inputTable = Arrange(inputs, steps);
        int[][]? outputTable = Arrange(outputs, steps);
        return inputTable is null || outputTable is null ? null : new(inputTable, outputTable);
    }

    /// <summary>The time axis of a graph input, or −1.</summary>
    public static int TimeAxisOf(OnnxModel call, Feed feed) =>
        TimeAxisAmong(call.Interface.Inputs.First(input => input.Name == feed.Name).Axes);

    /// <summary>The time axis of a graph output, or −1.</summary>
    public static int TimeAxisOf(OnnxModel call, OutputLocation location) =>
        TimeAxisAmong(call.Interface.Outputs.First(output => output.Name == location.Name).Axes);

    private static List<Placed> PlaceInputs(OnnxModel call)
    {
        var inputs = new List<Placed>();
        int stateSize = call.Network.StateSize;
        foreach (var feed in call.FileMap!.Feeds)
        {
            int axis = TimeAxisOf(call, feed);
            foreach (var (element, signal) in feed.Signals.Index())
            {
                // The states come first among a network's signals.
                if (signal >= stateSize)
                {
                    inputs.Add(Place(signal, call.Inputs.ChannelOf[signal - stateSize], feed.Shape, axis, element));
                }
            }
        }

        return inputs;
    }

    private static List<Placed> PlaceOutputs(OnnxModel call)
    {
        var outputs = new List<Placed>();
        foreach (var (output, location) in call.FileMap!.OutputLocations.Index())
        {
            int axis = TimeAxisOf(call, location);
            outputs.Add(Place(output, call.Outputs.ChannelOf[output], location.Shape, axis, location.Element));
        }

        return outputs;
    }

    private static int TimeAxisAmong(AxisUse[] axes) => Array.FindIndex(axes, axis => axis.Role == AxisRole.Time);

    private static Placed Place(int number, int channel, int[] shape, int timeAxis, int element) => timeAxis < 0
        ? new(number, channel, Step: 0, Steps: null)
        : new(number, channel, Shapes.Coordinate(shape, timeAxis, element), shape[timeAxis]);

    /// <summary>
    /// A table of steps by channels. Null unless each channel has one value in every step, or in the last alone.
    /// </summary>
    private static int[][]? Arrange(List<Placed> values, int steps)
    {
        var channels = values.GroupBy(value => value.Channel).OrderBy(channel => channel.Key).ToList();
        int[][] table = [.. Enumerable.Range(0, steps).Select(_ => Enumerable.Repeat(Absent, channels.Count).ToArray())];
        foreach (var (place, channel) in channels.Index())
        {
            // A channel without a time axis has a single value, which counts as the last step's. The channels must also be
            // numbered without gaps, since a place in the table is later used as the channel's number.
            int expected = channel.First().Steps ?? 1;
            int distinctSteps = channel.DistinctBy(value => value.Step).Count();
            if (channel.Key != place || channel.Count() != expected || distinctSteps != expected)
            {
                return null;
            }

            foreach (var value in channel)
            {
                int step = value.Steps is null ? steps - 1 : value.Step;
                table[step][place] = value.Number;
            }
        }

        return table;
    }

    /// <summary>
    /// An input signal or an output, with its step among those of its tensor. Steps is null without a time axis.
    /// </summary>
    private sealed record Placed(int Number, int Channel, int Step, int? Steps);
}
