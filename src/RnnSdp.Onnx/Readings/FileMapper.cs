using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Builds the <see cref="FileMap"/>, which says where each signal of a network lies in the file. The cross-check needs it to
/// run the file and the network on the same values.
/// </summary>
internal sealed class FileMapper
{
    private const int NoSignal = -1;

    private readonly NetworkDraft draft;
    private readonly Execution execution;

    /// <summary>For each source signal of the execution, its number in the network.</summary>
    private readonly Dictionary<int, int> numbers;

    private FileMapper(NetworkDraft draft)
    {
        this.draft = draft;
        execution = draft.Execution;
        numbers = NetworkDraft.Number(draft.Sources);

        // A state may be a source of its own, and the input element that starts it must then get the same number.
        foreach (var state in draft.States.Where(state => state.Input is not null))
        {
            numbers[state.Input!.Signal] = numbers[state.Signal];
        }
    }

    private bool IsBareCell => draft.Roles.Reading == Reading.BareCell;

    public static FileMap Of(ModelProto model, NetworkDraft draft) => new FileMapper(draft).Map(model);

    private FileMap Map(ModelProto model)
    {
        var feeds = Array.ConvertAll(execution.Inputs, FeedOf);
        var outputs =
            Array.ConvertAll(draft.Outputs, output => new OutputLocation(output.Tensor.Name, output.Tensor.Shape, output.Index));

        // In a tensor with a time axis, the maps are those of one step.
        int inputsPerStep = execution.Inputs.Where(input => input.HasTime).Sum(input => input.Maps.Length);
        return new(model, feeds, outputs, ExposedStates())
        {
            TakesSequence = execution.IsStepped,
            IsBareCell = IsBareCell,
            CancelledConstants = draft.CancelledConstants(),
            CancelledWeights = draft.CancelledWeights(),
            UnitRoundoff = DataTypes.UnitRoundoff(execution.Subgraph.Cache.CoarsestType),
            ValuesPerStep = execution.Interpreter.ValuesPerStep + inputsPerStep,
            Quantizers = execution.Interpreter.Quantizers,
        };
    }

    private int[] NumbersOf(Affine[] sources) =>
        Array.ConvertAll(sources, source => numbers.GetValueOrDefault(source.Signals[0], NoSignal));

    /// <summary>
    /// The feed of a graph input. If the execution is one symbolic step, one call takes a whole run, so nothing is fed back.
    /// </summary>
    private Feed FeedOf(GraphTensor input)
    {
        var pair = draft.Roles.Pairs.FirstOrDefault(pair => pair.Input == input.Name);
        return new(input.Name, input.Type, input.Shape, NumbersOf(input.Maps), new double[input.Maps.Length])
        {
            FedBy = execution.IsStepped ? null : pair?.Output,
        };
    }

    /// <summary>
    /// The states and trip counts that the file fixes, and that a copy of the graph must take as inputs to replay a witness.
    /// Null if some state cannot be made an input.
    /// </summary>
    private ExposedState[]? ExposedStates()
    {
        // The caller cannot set a state that the file holds constant. A bare cell needs all its states here, since each must be
        // fed back from call to call and the file has no pair for that.
        var hidden = execution.States.Ports.FindAll(port => IsBareCell || port.Given.Any(given => given.IsConstant));
        if (!hidden.TrueForAll(CanExpose))
        {
            return null;
        }

        return [.. hidden.Select(Expose), .. TripCounts()];
    }

    /// <summary>
    /// Whether a state can be made a graph input: its node must be in the main graph, and its initial value must not be computed.
    /// </summary>
    private bool CanExpose(StatePort port) =>
        port.Position is not null && port.Given.All(given => given.IsConstant || execution.Circuit.IsSource(given));

    private ExposedState Expose(StatePort port, int index)
    {
        var (input, output) = port.Position!.Value;
        string? ownName = port.Node.Output.ElementAtOrDefault(output);
        string finalState = string.IsNullOrEmpty(ownName) ? $"rnnsdp.end{index}" : ownName;
        int[] signals = NumbersOf((Affine[])port.Start.Data);
        double[] fileValues = Array.ConvertAll(port.Given, given => given.Bias.Centre);
        var feed = new Feed($"rnnsdp.start{index}", port.Start.Type, port.Start.Shape, signals, fileValues)
        {
            FedBy = IsBareCell ? finalState : null,
        };
        return new(port.Node, input, output, feed);
    }

    /// <summary>A Loop that runs along time must turn once for each step of a run. Its trip count is its input 0.</summary>
    private IEnumerable<ExposedState> TripCounts()
    {
        if (!execution.IsStepped)
        {
            return [];
        }

        var loops = execution.States.Ports
            .Where(port => port is { Node.OpType: "Loop", Position: not null })
            .Select(port => port.Node)
            .Distinct<NodeProto>(ReferenceEqualityComparer.Instance);

        // The type Int64 marks this feed as a trip count, for which FileRunner supplies the number of steps. Its default value
        // and its output are not used.
        return loops.Select(
            (loop, index) => new ExposedState(loop, 0, 0, new($"rnnsdp.turns{index}", DataType.Int64, [], [NoSignal], [0])));
    }
}
