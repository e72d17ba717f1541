using RnnSdp.Core.Deviations;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx;

/// <summary>
/// What one step of the network stands for. It is a coarser <see cref="Reading"/>, in which a step, a call that carries state and
/// a bare cell are all recurrences.
/// </summary>
internal enum ModelForm
{
    /// <summary>A causal step that repeats, for any horizon.</summary>
    Recurrence,

    /// <summary>A whole window with all its outputs stacked, for that length only. Its problem has horizon 1.</summary>
    Window,

    /// <summary>A network without state or time. Its problem has horizon 1.</summary>
    Dense,
}

/// <summary>What a model is made of.</summary>
/// <param name="Hash">
/// SHA-256 in lower-case hex: of the file, or, with external data, of the digests of the file and of each data file in turn.
/// </param>
/// <param name="Files">Full paths: the model, then its external data.</param>
internal sealed record ModelIdentity(string Hash, IReadOnlyList<string> Files);

/// <summary>The channels that users give ranges and scales for. In a window, one channel has a signal at every step.</summary>
/// <param name="Names">One for each channel, such as <c>x[2]</c>.</param>
/// <param name="ChannelOf">The channel of each of the network's inputs, or outputs.</param>
internal sealed record Channels(IReadOnlyList<string> Names, IReadOnlyList<int> ChannelOf)
{
    public int Count => Names.Count;

    /// <summary>Turns one value for each channel into one for each of the network's inputs, or outputs.</summary>
    public T[] Expand<T>(IReadOnlyList<T> perChannel) => [.. ChannelOf.Select(channel => perChannel[channel])];
}

/// <summary>A node that computes: its operator and name, and how many values it makes in one step or window.</summary>
internal sealed record Layer(string Operator, string Name, int Size)
{
    /// <summary>The hidden size of a recurrent node.</summary>
    public int? Units { get; init; }
}

/// <summary>A file as it was read. Names in it come from the file and may hold any character.</summary>
internal sealed record OnnxModel
{
    public required Network Network { get; init; }

    /// <summary>
    /// The same step as a device computes it. Null unless it was read for <see cref="ModelArithmetic.Device"/>.
    /// </summary>
    public DeviceStep? Device { get; init; }

    /// <summary>
    /// Whether the file quantizes signals. <see cref="Network"/> then has each quantizer's clip, without rounding.
    /// </summary>
    public bool HasQuantizedSignals { get; init; }

    public required ModelIdentity Identity { get; init; }

    public required ModelInterface Interface { get; init; }

    public ModelForm Form => Interface.Reading switch
    {
        Reading.Window => ModelForm.Window,
        Reading.Dense => ModelForm.Dense,
        _ => ModelForm.Recurrence,
    };

    /// <summary>Whether the model is a recurrence or a window, and so not a dense network.</summary>
    public bool HasRecurrence => Form != ModelForm.Dense;

    /// <summary>The steps of one call, where the file fixes them: 1 in a one-step file. Null where they are free.</summary>
    public int? FixedLength { get; init; }

    /// <summary>The steps that a window holds: its fixed length, or else the horizon. Null for the other forms.</summary>
    public int? WindowLength => Form == ModelForm.Window ? Interface.Steps : null;

    /// <summary>The state that the caller carries from call to call.</summary>
    public IReadOnlyList<StatePair> StatePairs => Interface.Pairs;

    public bool CarriesState => StatePairs.Count > 0;

    /// <summary>Whether a one-step file starts each call from a constant state, so that the export has lost the memory.</summary>
    public bool HasFrozenState { get; init; }

    /// <summary>
    /// Whether a one-step file holds a cell in basic operators, whose state the export has folded into constants.
    /// </summary>
    public bool HasFrozenCell { get; init; }

    /// <summary>
    /// Whether <c>InputValue</c> holds inputs constant, and all that is left to disturb is state, or is named like it. A sensor
    /// is an input that brings new data.
    /// </summary>
    public bool HoldsEverySensor { get; init; }

    /// <summary>The inputs on which no output depends, because of the values that other inputs are held at.</summary>
    public IReadOnlyList<string> InputsCutOff { get; init; } = [];

    /// <summary>
    /// How many of a call's last steps its outputs are read from. If more than 1, the network gives all those outputs together
    /// at the call's last step, and its outputs at other steps mean nothing.
    /// </summary>
    public int LastStepsRead { get; init; } = 1;

    /// <summary>Whether the file writes its steps out, and the network is the one step that they were found to repeat.</summary>
    public bool HasWrittenOutSteps { get; init; }

    /// <summary>Whether the steps are written out, and start from a state that an input gives.</summary>
    public bool HasWrittenOutInitialState => HasWrittenOutSteps && Interface.Names(InputRole.InitialState).Any();

    /// <summary>
    /// How many of the network's last states are delay lines, which only keep values of a call's earlier steps.
    /// </summary>
    public int DelayStates { get; init; }

    /// <summary>The nodes whose <c>clip=0</c> was read as "no clip", each as in <c>LSTM node 'name'</c>.</summary>
    public IReadOnlyList<string> ZeroClipNodes { get; init; } = [];

    /// <summary>For each state signal, the initial value h₀ that the file gives it; null where the caller supplies it.</summary>
    public required IReadOnlyList<Interval?> FileState { get; init; }

    /// <summary>One for each state signal.</summary>
    public required IReadOnlyList<string> StateNames { get; init; }

    /// <summary>The channel that each of the network's inputs belongs to.</summary>
    public required Channels Inputs { get; init; }

    /// <summary>The channel that each of the network's outputs belongs to.</summary>
    public required Channels Outputs { get; init; }

    /// <summary>The network's outputs that a call gives at every step. It gives the others at its last alone.</summary>
    public int[] StepOutputs { get; init; } = [];

    /// <summary>The network's inputs that a call of several steps is given only once.</summary>
    public int[] PerCallInputs { get; init; } = [];

    /// <summary>The graph outputs that the network's outputs come from.</summary>
    public IReadOnlyList<string> OutputTensors => [.. Interface.Names(OutputRole.Bounded)];

    /// <summary>The nodes that compute, in the order of the graph.</summary>
    public IReadOnlyList<Layer> Layers { get; init; } = [];

    /// <summary>Sentences on what the reading assumed or left out, to show with the result.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>For the cross-check; null for a network that comes from no file.</summary>
    public FileMap? FileMap { get; init; }
}
