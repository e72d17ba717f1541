using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx;

/// <summary>A tensor that ONNX Runtime is given.</summary>
/// <param name="Name">The graph input.</param>
/// <param name="Type">Its element type.</param>
/// <param name="Shape">Its shape, in which <see cref="Values.Shapes.Time"/> may mark a time axis.</param>
/// <param name="Signals">The network's state or input signal for each element; −1 where it has none.</param>
/// <param name="DefaultValues">
/// For each element, the value that it is given if it has no signal. A state that is not fed back takes this value too, in every
/// call after the first.
/// </param>
internal sealed record Feed(string Name, DataType Type, int[] Shape, int[] Signals, double[] DefaultValues)
{
    /// <summary>The graph output of the call before that is fed into this input; null if there is none.</summary>
    public string? FedBy { get; init; }

    /// <summary>
    /// Whether this is a Loop's trip count, which is the length of the run. All other feeds hold real numbers, so the type tells
    /// them apart.
    /// </summary>
    public bool IsTripCount => Type == DataType.Int64;
}

/// <summary>A node's state or trip count, for a graph that is edited to take it as an input and perhaps hand it back.</summary>
/// <param name="Node">The node, in the main graph.</param>
/// <param name="Input">The index of the node's input that takes the initial value.</param>
/// <param name="Output">The index of the node's output that gives the final value.</param>
/// <param name="Feed">The new graph input.</param>
internal sealed record ExposedState(NodeProto Node, int Input, int Output, Feed Feed);

/// <summary>Where one of the network's outputs lies in a graph output.</summary>
internal sealed record OutputLocation(string Name, int[] Shape, int Element);

/// <summary>One way in which a QuantizeLinear or DequantizeLinear node was executed.</summary>
/// <param name="ReadsSignals">Whether its input is a signal. Otherwise it is a constant.</param>
/// <param name="LaterAxes">The number of axes after the one that its scales run along; null if it has a single scale.</param>
/// <param name="ResultType">The type of its output.</param>
internal sealed record QuantizerUse(bool ReadsSignals, int? LaterAxes, DataType ResultType);

/// <summary>
/// How the network's signals map to the file's tensors. The cross-check needs this to run the file in ONNX Runtime on the same
/// values as the network.
/// </summary>
/// <param name="Model">The model as it was read, with its external data copied in.</param>
/// <param name="Feeds">The graph's inputs.</param>
/// <param name="OutputLocations">One for each output of the network.</param>
/// <param name="Exposed">The states and trip counts that a copy of the graph takes as inputs; null if some cannot be.</param>
internal sealed record FileMap(ModelProto Model, Feed[] Feeds, OutputLocation[] OutputLocations, ExposedState[]? Exposed)
{
    /// <summary>Whether a call takes a sequence of steps. Otherwise a call is one step of the network.</summary>
    public bool TakesSequence { get; init; }

    /// <summary>Where a run of any length must be made of calls of one length, which carry the state: that length.</summary>
    public int? StepsPerCall { get; init; }

    /// <summary>Whether a second step needs state that the file does not hand back.</summary>
    public bool IsBareCell { get; init; }

    /// <summary>The unit roundoff of the coarsest type that the file computes in.</summary>
    public double UnitRoundoff { get; init; }

    /// <summary>
    /// For each unit, next state and output: the size of the constants that cancelled in it. See
    /// <see cref="Values.CancelledConstants"/>.
    /// </summary>
    public required double[] CancelledConstants { get; init; }

    /// <summary>
    /// For each unit that leads to a switch (a comparison or the like, whose value jumps): the absolute weights of the terms that
    /// were added up in it. See <see cref="Values.CancelledWeights"/>.
    /// </summary>
    public required Affine[] CancelledWeights { get; init; }

    /// <summary>
    /// The elements that each step adds to the graph's sequences. The cross-check uses this to tell whether a run is too large
    /// for ONNX Runtime.
    /// </summary>
    public long ValuesPerStep { get; init; }

    /// <summary>The uses of each quantizer and dequantizer. A node in a loop or a function may have several.</summary>
    public required IReadOnlyDictionary<NodeProto, HashSet<QuantizerUse>> Quantizers { get; init; }
}
