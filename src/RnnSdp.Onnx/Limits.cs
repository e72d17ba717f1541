namespace RnnSdp.Onnx;

/// <summary>What a model may claim. Each limit is checked before the memory or the time is spent.</summary>
internal static class Limits
{
    /// <summary>The model and its external data together.</summary>
    public const int FileBytes = 64 << 20;

    /// <summary>Nodes in the file, those of subgraphs and functions included.</summary>
    public const int Nodes = 100_000;

    /// <summary>Subgraphs and function calls within each other.</summary>
    public const int Depth = 16;

    /// <summary>Inputs of the main graph that have no stored value, and likewise its outputs.</summary>
    public const int InputsOrOutputs = 256;

    /// <summary>The name of a node, a value or an attribute.</summary>
    public const int NameBytes = 4096;

    /// <summary>Axes of one tensor.</summary>
    public const int Rank = 16;

    /// <summary>Elements of one tensor.</summary>
    public const int Elements = 1 << 23;

    /// <summary>Inputs, states and units of one step or window.</summary>
    public const int Signals = 250_000;

    /// <summary>Steps of a window, and iterations of a Loop that is written out.</summary>
    public const int Steps = 10_000;

    /// <summary>Bytes that the parsed graph may take beyond the size of the file.</summary>
    public const long GraphBytes = 160L << 20;

    /// <summary>Bytes of all values that one execution of the graph makes, kept or not.</summary>
    public const long ValueBytes = 400L << 20;

    /// <summary>
    /// Multiplications, or steps of like cost, in each of the three phases of a reading: finding time and state, finding batches
    /// and channels, and building the network. <see cref="Values.ReadingBudget"/> counts them.
    /// </summary>
    public const long Work = 200_000_000;
}
