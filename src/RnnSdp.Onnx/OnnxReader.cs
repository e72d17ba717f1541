namespace RnnSdp.Onnx;

/// <summary>Reads ONNX files. Nothing here loads ONNX Runtime.</summary>
internal static class OnnxReader
{
    /// <exception cref="ModelException">The model is refused.</exception>
    public static OnnxModel Read(string path, ReadOptions options, CancellationToken cancellation) => throw Pending();

    /// <summary>The hash and the files that <see cref="Read"/> would give, without executing the graph.</summary>
    /// <exception cref="ModelException">The file or its external data cannot be read.</exception>
    public static ModelIdentity Identify(string path) => throw Pending();

    /// <summary>
    /// Whether a file, which <see cref="Read"/> may refuse, shows signs of a recurrence. Null if it is not even a graph.
    /// </summary>
    public static bool? ShowsRecurrence(string path) => throw Pending();

    private static ModelException Pending() => new(ModelErrorKind.Unsupported, "This build cannot read models yet.");
}
