using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>Turns a graph and its interface into the network, and into the facts and names that go with it.</summary>
internal static class ModelBuilder
{
    /// <summary>The last version of the operators that the handlers were compared with.</summary>
    private const int NewestOpset = 25;

    public static OnnxModel Build(ModelFile file, Subgraph cutout, ModelInterface use)
    {
        cutout.Library.Budget.Renew();
        var draft = NetworkDrafts.Read(cutout, use);
        var fixedBatches = use.Axes(AxisRole.Batch).Where(batch => !batch.Use.IsFree).Select(batch => batch.Axis);
        if (fixedBatches.FirstOrDefault(axis => axis.Input == draft.Inputs[0].Endpoint.Name) is { } rows)
        {
            draft = RowFolding.Fold(draft, rows) ?? throw new InvalidOperationException("The rows of the batch are not alike.");
        }

        var execution = draft.Execution;
        var network = draft.ToNetwork() ?? throw new InvalidOperationException("The network reads a source that has no role.");
        if (network.FirstUnit == 0)
        {
            throw Refusal.Unsupported("The outputs depend on no input of real numbers.", "Export the model with its inputs.");
        }

        bool isCall = use.Reading is Reading.Call or Reading.BareCell, isOneStep = isCall && use.Steps == 1;
        bool hasFreeLength = use.Axes(AxisRole.Time).Any(time => time.Use.IsFree);
        long opset = cutout.Library.Opset;
        return new()
        {
            Network = network,
            Identity = file.Identity,
            Interface = use,
            FixedLength = isCall ? 1 : use.Reading == Reading.Dense || hasFreeLength ? null : use.Steps,
            HasFrozenState = isOneStep && draft.States.Any(state => state.FileValue is not null),
            HasFrozenCell = use.Reading == Reading.Dense ? file.NamesRecurrentModule || LostMemory.HasFrozenGates(network)
                : isOneStep && LostMemory.HasFrozenGates(network),
            InputsCutOff = LostMemory.InputsCutOff(draft),
            HoldsEverySensor = LostMemory.HoldsEverySensor(draft),
            LastStepsRead = execution.Interpreter.EarlierSteps.StepsRead,
            DelayStates = draft.States.Count(state => state.IsDelay),
            ZeroClipNodes = execution.Interpreter.ZeroClipNodes,
            FileState = [.. draft.States.Select(state => state.FileValue ?? StoredStart(file, cutout, state.Input))],
            StateNames = [.. draft.States.Select(state => Name(state.Tensor, state.Shape, state.Index, []))],
            Inputs = ChannelsOf(draft.Inputs, name => use.Inputs.First(input => input.Name == name).Axes),
            Outputs = ChannelsOf(draft.Outputs, name => use.Outputs.First(output => output.Name == name).Axes),
            StepOutputs = [.. Enumerable.Range(0, draft.Outputs.Length).Where(i => draft.Outputs[i].Endpoint.HasTime)],
            SteadyInputs = [.. Enumerable.Range(0, draft.Inputs.Length)
                .Where(i => execution.IsStepped && !draft.Inputs[i].Endpoint.HasTime)],
            Layers = [.. execution.Interpreter.Layers.Values],
            Notes = opset > NewestOpset
                ? [.. use.Notes, $"Opset {opset} is read by the rules of opset {NewestOpset}."]
                : use.Notes,
            FileMap = FileMapper.Of(file.Proto, draft),
        };
    }

    /// <summary>
    /// Where a setting has made state of an input with a stored default, a caller that leaves it out starts from that. Null
    /// for a default of zeros, which is what a run starts from anyway.
    /// </summary>
    private static Interval? StoredStart(ModelFile file, Subgraph cutout, Element? input)
    {
        if (input is null || !file.Defaults.TryGetValue(input.Endpoint.Name, out var stored))
        {
            return null;
        }

        var start = cutout.Library.Decode(stored);
        if (start.Numbers.All(value => value.IsZero))
        {
            return null;
        }

        if (start.Size != input.Endpoint.Maps.Length || !start.Numbers[input.Index].IsFinite)
        {
            throw Refusal.BadSetting(
                $"The stored start of {Refusal.Quote(stored.Name)} is not finite, or does not fit its shape. Give InputShape the "
                    + "sizes that are stored, or export the state without a default.");
        }

        return start.Numbers[input.Index];
    }

    /// <summary>Elements that differ only in their row, or in their step of a window, are one channel.</summary>
    private static Channels ChannelsOf(Element[] elements, Func<string, AxisUse[]> axesOf)
    {
        var names = new List<string>();
        var channelOf = new List<int>(elements.Length);
        foreach (var group in elements.GroupBy(element => element.Endpoint))
        {
            var (endpoint, axes, channels) = (group.Key, axesOf(group.Key.Name), new Dictionary<string, int>());
            foreach (string name in group.Select(element => Name(endpoint.Name, endpoint.Shape, element.Index, axes)))
            {
                if (channels.TryAdd(name, names.Count))
                {
                    names.Add(name);
                }

                channelOf.Add(channels[name]);
            }
        }

        return new(names, channelOf);
    }

    /// <summary>As in <c>x[2]</c>. Axes of size 1 are left out.</summary>
    private static string Name(string tensor, int[] shape, int element, AxisUse[] axes)
    {
        int[] shown = [.. Enumerable.Range(0, shape.Length)
            .Where(axis => shape[axis] > 1 && (axes is [] || axes[axis].Role == AxisRole.Channel))];
        string index = string.Join(',', shown.Select(axis => Shapes.Coordinate(shape, axis, element)));
        return shown.Length == 0 ? Refusal.Clean(tensor) : $"{Refusal.Clean(tensor)}[{index}]";
    }
}
