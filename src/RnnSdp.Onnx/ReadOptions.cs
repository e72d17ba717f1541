namespace RnnSdp.Onnx;

/// <summary>A graph input, and the graph output that the caller feeds back into it on the next call.</summary>
internal sealed record StatePair(string Input, string Output);

/// <summary>The settings that decide which network a file is read as.</summary>
internal sealed record ReadOptions
{
    /// <summary>The graph outputs to bound. Null or empty: all but those that only hand back state.</summary>
    public IReadOnlyList<string>? Outputs { get; init; }

    /// <summary>The state that is carried between calls. Null: find it from the graph. Empty: there is none.</summary>
    public IReadOnlyList<StatePair>? State { get; init; }

    /// <summary>The length at which to read a window whose length the file leaves free. Null refuses such a file.</summary>
    public int? Horizon { get; init; }

    /// <summary>
    /// The gain that will be bounded; null if it may be any. An input that is given once and added to the output of every step
    /// can count as an input of each step, except under <see cref="RnnSdp.Gain.Sequence"/>.
    /// </summary>
    public Gain? Gain { get; init; }
}
