using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>Turns a graph and its interface into the network, and into the facts and names that go with it.</summary>
internal static class ModelBuilder
{
    /// <summary>The last version of the operators that the handlers were compared with.</summary>
    private const int NewestOpset = 25;

    public static OnnxModel Build(ModelFile file, Subgraph subgraph, ModelInterface roles)
    {
        var draft = Draft(subgraph, roles) ?? throw new InvalidOperationException("The rows of the batch are not alike.");
        var execution = draft.Execution;
        var network = draft.ToNetwork() ?? throw new InvalidOperationException("The network reads a source that has no role.");

        // The states and inputs come before the first unit, so this network has neither.
        if (network.FirstUnit == 0)
        {
            throw Refusal.Unsupported("The outputs depend on no input of real numbers.", "Export the model with its inputs.");
        }

        draft.RequireNoLostSignalBeforeSwitch();
        bool isOneStep = IsCall(roles) && roles.Steps == 1;
        bool isDense = roles.Reading == Reading.Dense;

        // Only a dense network or a call of one step is tested. A window's first step may have a constant state too, and has
        // lost no memory by that.
        bool hasFrozenGates = (isDense || isOneStep) && LostMemory.HasFrozenGates(network);
        return new()
        {
            Network = network,
            HasQuantizedSignals = execution.Interpreter.HasQuantizedSignals,
            Identity = file.Identity,
            Interface = roles,
            FixedLength = FixedLength(roles),
            HasFrozenState = isOneStep && draft.States.Any(state => state.FileValue is not null),
            HasFrozenCell = hasFrozenGates || (isDense && file.NamesRecurrentModule),
            InputsCutOff = LostMemory.InputsCutOff(draft),
            HoldsEverySensor = LostMemory.HoldsEverySensor(draft),
            LastStepsRead = execution.Interpreter.EarlierSteps.StepsRead,
            DelayStates = draft.States.Count(state => state.IsDelay),
            ZeroClipNodes = execution.Interpreter.ZeroClipNodes,
            FileState = [.. draft.States.Select(draft.StartOf)],
            StateNames = StateNamesOf(draft),
            Inputs = ChannelsOf(draft.Inputs, name => roles.Inputs.First(input => input.Name == name).Axes),
            Outputs = ChannelsOf(draft.Outputs, name => roles.Outputs.First(output => output.Name == name).Axes),
            StepOutputs = IndicesOf(draft.Outputs, output => output.Tensor.HasTime),
            PerCallInputs = IndicesOf(draft.Inputs, input => execution.IsStepped && !input.Tensor.HasTime),
            Layers = [.. execution.Interpreter.Layers.Values],
            Notes = NotesOf(roles, subgraph.Cache.Opset),
            FileMap = FileMapper.Of(file.Proto, draft),
        };
    }

    /// <summary>Executes the graph with these roles, for one row of any batch. Null if the rows are not alike.</summary>
    public static NetworkDraft? Draft(Subgraph subgraph, ModelInterface roles)
    {
        subgraph.Cache.Budget.BeginPhase();
        var draft = NetworkDrafts.Read(subgraph, roles);
        return FoldFixedBatch(draft, roles);
    }

    public static string[] StateNamesOf(NetworkDraft draft) =>
        Array.ConvertAll(draft.States, state => ElementName(state.TensorName, state.Shape, state.Index, axes: []));

    /// <summary>Keeps one row of a fixed batch. That the rows are alike is checked again, since the roles are a guess.</summary>
    private static NetworkDraft? FoldFixedBatch(NetworkDraft draft, ModelInterface roles)
    {
        foreach (var (axis, batch) in roles.Axes(AxisRole.Batch))
        {
            // Folding along one input's batch axis finds those of all other tensors too. Every input must have such an axis, so
            // the first input serves.
            if (!batch.IsFree && axis.Input == draft.Inputs[0].Tensor.Name)
            {
                return RowFolding.Fold(draft, axis);
            }
        }

        return draft;
    }

    private static bool IsCall(ModelInterface roles) => roles.Reading is Reading.Call or Reading.BareCell;

    private static int? FixedLength(ModelInterface roles)
    {
        // Where a whole call is one step of the network, a call takes one step, whatever the file does within it.
        if (IsCall(roles))
        {
            return 1;
        }

        bool hasFreeLength = roles.Axes(AxisRole.Time).Any(time => time.Use.IsFree);
        return roles.Reading == Reading.Dense || hasFreeLength ? null : roles.Steps;
    }

    private static int[] IndicesOf(Element[] elements, Func<Element, bool> isWanted) =>
        [.. Enumerable.Range(0, elements.Length).Where(index => isWanted(elements[index]))];

    private static IReadOnlyList<string> NotesOf(ModelInterface roles, long opset) =>
        opset > NewestOpset ? [.. roles.Notes, $"Opset {opset} is read by the rules of opset {NewestOpset}."] : roles.Notes;

    /// <summary>
    /// Elements that differ only in their row of a batch, or in their step of a window, are one channel. The elements come
    /// tensor by tensor, so grouping them keeps the order of the network's inputs or outputs.
    /// </summary>
    private static Channels ChannelsOf(Element[] elements, Func<string, AxisUse[]> axesOf)
    {
        var names = new List<string>();
        var channelOf = new List<int>(elements.Length);
        foreach (var group in elements.GroupBy(element => element.Tensor))
        {
            var tensor = group.Key;
            var axes = axesOf(tensor.Name);
            var channels = new Dictionary<string, int>();
            foreach (var element in group)
            {
                string name = ElementName(tensor.Name, tensor.Shape, element.Index, axes);
                if (channels.TryAdd(name, names.Count))
                {
                    names.Add(name);
                }

                channelOf.Add(channels[name]);
            }
        }

        return new(names, channelOf);
    }

    /// <summary>
    /// Names an element, as in <c>x[2]</c>. Axes of size 1 are left out, and so are those that <paramref name="axes"/> gives
    /// the role of time or of a batch.
    /// </summary>
    private static string ElementName(string tensor, int[] shape, int element, AxisUse[] axes)
    {
        bool IsShown(int axis) => shape[axis] > 1 && (axes is [] || axes[axis].Role == AxisRole.Channel);
        int[] shown = [.. Enumerable.Range(0, shape.Length).Where(IsShown)];
        string index = string.Join(',', shown.Select(axis => Shapes.Coordinate(shape, axis, element)));
        return shown.Length == 0 ? Refusal.Clean(tensor) : $"{Refusal.Clean(tensor)}[{index}]";
    }
}
