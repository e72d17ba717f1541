namespace RnnSdp.Onnx;

/// <summary>Why a model was refused.</summary>
internal enum ModelErrorKind
{
    /// <summary>The file or its external data is missing, empty, cut short, a Git LFS pointer, or not ONNX.</summary>
    Unreadable,

    /// <summary>The graph breaks the ONNX specification: shapes that do not fit, or a value that nothing defines.</summary>
    Malformed,

    /// <summary>An operator, attribute or form that the reader does not know.</summary>
    Unsupported,

    /// <summary>The function jumps, or has slopes without bound.</summary>
    NotLipschitz,

    /// <summary>Weights are missing, NaN or infinite.</summary>
    BadWeights,

    /// <summary>The graph does not show which outputs are fed back into which inputs.</summary>
    AmbiguousState,

    /// <summary>A setting does not fit the graph, or one is needed that is not given.</summary>
    BadSetting,

    /// <summary>The graph is a window of free length, and no count was given for <c>Horizon</c>.</summary>
    NeedsHorizon,

    /// <summary>The model is past one of the <see cref="Limits"/>.</summary>
    OverLimit,
}

/// <summary>
/// A refusal. The message is whole sentences that give the node, the cause and the remedy, but not the model's path. Names in
/// it come from the file: they are cut to a readable length and hold no control characters.
/// </summary>
internal sealed class ModelException(ModelErrorKind kind, string message) : Exception(message)
{
    public ModelErrorKind Kind { get; } = kind;

    /// <summary>Whether the message already names its node.</summary>
    public bool NamesNode { get; init; }
}
