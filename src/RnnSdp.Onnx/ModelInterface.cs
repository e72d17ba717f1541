using RnnSdp.Core.Witnesses;

namespace RnnSdp.Onnx;

internal enum InputRole
{
    Disturbed,

    /// <summary>The caller feeds an output of the call before into it.</summary>
    Carried,

    /// <summary>It starts a recurrent node's state, and nothing is fed back into it.</summary>
    InitialState,

    /// <summary>It has a stored default, which is taken for a weight.</summary>
    Weight,

    /// <summary><c>InputValue</c> holds it constant.</summary>
    Held,

    /// <summary>No output that counts depends on it.</summary>
    Unread,
}

internal enum OutputRole
{
    Bounded,

    /// <summary>It only hands back state.</summary>
    State,

    /// <summary>Each of its values is bounded as a part of another output.</summary>
    Repeat,

    LeftOut,
}

internal enum AxisRole
{
    Channel,
    Time,
    Batch,
}

/// <summary>What one step of the network stands for in the file.</summary>
internal enum Reading
{
    /// <summary>One step along the time axis.</summary>
    Step,

    /// <summary>One whole call, which carries state to the next.</summary>
    Call,

    /// <summary>The one step of a call, whose state goes on to the next although no caller carries it.</summary>
    BareCell,
    Window,
    Dense,
}

/// <summary>An axis of a graph input.</summary>
internal sealed record InputAxis(string Input, int Index)
{
    public override string ToString() => $"{Input}:{Index}";
}

/// <summary>
/// The role of an axis. Here and below, a reason is a clause that begins with "declared", "shown" or "guessed".
/// </summary>
internal sealed record AxisUse(AxisRole Role, bool IsFree, string Reason)
{
    public static AxisUse Channel { get; } = new(AxisRole.Channel, false, "shown: it is neither time nor a batch");
}

internal sealed record InputUse(string Name, InputRole Role, string Reason)
{
    public AxisUse[] Axes { get; init; } = [];
}

internal sealed record OutputUse(string Name, OutputRole Role, string Reason)
{
    public AxisUse[] Axes { get; init; } = [];
}

/// <summary>
/// How a file is used: a role for each graph input, graph output and axis, with its reason. All guessing ends in this value, and
/// every result shows it. The network is built from it alone.
/// </summary>
/// <param name="Reading">What a step is.</param>
/// <param name="Steps">The steps of one call; null where they are free, and one stands for all.</param>
/// <param name="Inputs">In the order of the graph.</param>
/// <param name="Outputs">The bounded ones in the order of their channels.</param>
internal sealed record ModelInterface(Reading Reading, int? Steps, InputUse[] Inputs, OutputUse[] Outputs)
{
    /// <summary>Sentences on what a user might not expect.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>In the order of the state.</summary>
    public IReadOnlyList<StatePair> Pairs { get; init; } = [];

    /// <summary>The note for a call of several steps that is read as one step of the network.</summary>
    public string WholeCallNote => $"One step of the horizon is one whole call of {Steps} steps.";

    public IEnumerable<string> Names(InputRole role) => Inputs.Where(input => input.Role == role).Select(input => input.Name);

    public IEnumerable<string> Names(OutputRole role) =>
        Outputs.Where(output => output.Role == role).Select(output => output.Name);

    public IEnumerable<(InputAxis Axis, AxisUse Use)> Axes(AxisRole role) => Inputs.SelectMany(input =>
        input.Axes.Select((use, index) => (new InputAxis(input.Name, index), use)).Where(axis => axis.use.Role == role));

    public ModelInterface Noting(string note) => this with { Notes = [.. Notes, note] };

    public ModelInterface With(InputAxis axis, AxisUse use) => this with
    {
        Inputs = Array.ConvertAll(
            Inputs, input => input.Name != axis.Input ? input : input with { Axes = With(input.Axes, axis.Index, use) }),
    };

    public ModelInterface WithOutputAxis(string name, int index, AxisUse use) => this with
    {
        Outputs = Array.ConvertAll(
            Outputs, output => output.Name != name ? output : output with { Axes = With(output.Axes, index, use) }),
    };

    private static AxisUse[] With(AxisUse[] axes, int index, AxisUse use) => [.. axes[..index], use, .. axes[(index + 1)..]];
}
