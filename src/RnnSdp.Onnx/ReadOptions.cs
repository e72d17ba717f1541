using RnnSdp.Core;

namespace RnnSdp.Onnx;

/// <summary>A graph input, and the graph output that the caller feeds back into it on the next call.</summary>
internal sealed record StatePair(string Input, string Output);

/// <summary>Which arithmetic a file is read for.</summary>
internal enum ModelArithmetic
{
    /// <summary>Exact arithmetic, for a gain. A quantizer on a signal jumps, and is refused.</summary>
    Exact,

    /// <summary>Exact arithmetic, for the reference of a deviation. A quantizer on a signal is read as its clip alone.</summary>
    Reference,

    /// <summary>Like <see cref="Reference"/>, with a second network that rounds: <see cref="OnnxModel.Device"/>.</summary>
    Device,
}

/// <summary>The settings that decide which network a file is read as.</summary>
internal sealed record ReadOptions
{
    /// <summary>The tensors to bound. Null or empty: all but those that only hand back state.</summary>
    public IReadOnlyList<string>? Outputs { get; init; }

    /// <summary>The state that is carried between calls. Null: find it from the graph. Empty: there is none.</summary>
    public IReadOnlyList<StatePair>? State { get; init; }

    /// <summary>The inputs' time axes. Null: find them from the graph. Empty: there is none, and free axes have size 1.</summary>
    public IReadOnlyList<InputAxis>? TimeAxes { get; init; }

    /// <summary>Sizes for the axes of inputs; 0 leaves an axis as it is.</summary>
    public IReadOnlyList<(string Name, int[] Sizes)> InputShapes { get; init; } = [];

    /// <summary>The inputs that are held constant: one value for all elements, or one for each.</summary>
    public IReadOnlyList<(string Name, double[] Values)> InputValues { get; init; } = [];

    /// <summary>The version of the reader's rules. An older one rebuilds the network that an older certificate is for.</summary>
    public Edition Edition { get; init; }

    /// <summary>
    /// Whether a graph that outputs its last few steps, or that writes its steps out, is read as one whole call, and not as a
    /// step that repeats.
    /// </summary>
    public bool PrefersWindow { get; init; }

    /// <summary>
    /// Inputs to try as the initial state of written-out steps. The reader sets this itself, and keeps the reading only if the
    /// steps are shown to start from them.
    /// </summary>
    public IReadOnlyList<string> TrialInitialStates { get; init; } = [];

    /// <summary>
    /// Whether even a final softmax becomes ordinary units, which are tight around a recorded run and loose over all inputs.
    /// Otherwise it is bounded through its arguments, the logits.
    /// </summary>
    public bool SpellsOutSoftmax { get; init; }

    public ModelArithmetic Arithmetic { get; init; }

    /// <summary>
    /// The largest absolute error of the device's transcendental functions. <see cref="ModelArithmetic.Device"/> needs it.
    /// </summary>
    public double? ActivationError { get; init; }

    /// <summary>Whether each node's results are rounded. The reader sets this itself, for a device's second network.</summary>
    public bool RoundsResults { get; init; }

    /// <summary>The length at which to read a window whose length the file leaves free. Null refuses such a file.</summary>
    public int? Horizon { get; init; }

    /// <summary>
    /// The gain that will be bounded; null if it may be any. An input that is given once and added to the output of every step
    /// can count as an input of each step, except under <see cref="RnnSdp.Gain.Sequence"/>.
    /// </summary>
    public Gain? Gain { get; init; }
}
