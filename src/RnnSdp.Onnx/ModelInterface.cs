namespace RnnSdp.Onnx;

/// <summary>What a graph input is to the bound.</summary>
internal enum InputRole
{
    /// <summary>It may differ between the two runs that the bound compares.</summary>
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

/// <summary>What a graph output is to the bound.</summary>
internal enum OutputRole
{
    /// <summary>The bound is on its change.</summary>
    Bounded,

    /// <summary>It only hands back state.</summary>
    State,

    /// <summary>Each of its values is bounded as a part of another output.</summary>
    Repeat,

    /// <summary>The bound says nothing about it.</summary>
    LeftOut,
}

/// <summary>What the entries along an axis are.</summary>
internal enum AxisRole
{
    /// <summary>Different quantities of one step.</summary>
    Channel,

    /// <summary>Successive steps.</summary>
    Time,

    /// <summary>Independent runs. The bound holds for each.</summary>
    Batch,
}

/// <summary>What one step of the network stands for in the file.</summary>
internal enum Reading
{
    /// <summary>One step along the time axis.</summary>
    Step,

    /// <summary>One whole call, which carries state to the next.</summary>
    Call,

    /// <summary>
    /// One call that takes a single step and hands no state back, such as an LSTM exported for one step with only its output.
    /// The analysis assumes that each call's new state starts the next call, although the file gives a caller no way to do that.
    /// </summary>
    BareCell,

    /// <summary>All steps of a call of one length, as a single network.</summary>
    Window,

    /// <summary>A call without state or time.</summary>
    Dense,
}

/// <summary>An axis of a graph input.</summary>
internal sealed record InputAxis(string Input, int Index)
{
    public override string ToString() => $"{Input}:{Index}";
}

/// <summary>
/// The role of an axis. It is free if the file leaves its size open. Here and below, a reason is a clause for the user that
/// begins with "declared" (by a setting), "shown" (by the graph) or "guessed".
/// </summary>
internal sealed record AxisUse(AxisRole Role, bool IsFree, string Reason)
{
    public static AxisUse Channel { get; } = new(AxisRole.Channel, false, "shown: it is neither time nor a batch");
}

/// <summary>The role of a graph input and of each of its axes.</summary>
internal sealed record InputUse(string Name, InputRole Role, string Reason)
{
    public AxisUse[] Axes { get; init; } = [];
}

/// <summary>The role of a graph output and of each of its axes.</summary>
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

    /// <summary>The inputs and outputs that carry state between calls, in the order of the network's state.</summary>
    public IReadOnlyList<StatePair> Pairs { get; init; } = [];

    /// <summary>The note for a call of several steps that is read as one step of the network.</summary>
    public string WholeCallNote => $"One step of the horizon is one whole call of {Steps} steps.";

    public IEnumerable<string> Names(InputRole role) => Inputs.Where(input => input.Role == role).Select(input => input.Name);

    public IEnumerable<string> Names(OutputRole role) =>
        Outputs.Where(output => output.Role == role).Select(output => output.Name);

    /// <summary>The axes with the given role, among those of all inputs.</summary>
    public IEnumerable<(InputAxis Axis, AxisUse Use)> Axes(AxisRole role)
    {
        foreach (var input in Inputs)
        {
            for (int index = 0; index < input.Axes.Length; index++)
            {
                if (input.Axes[index].Role == role)
                {
                    yield return (new InputAxis(input.Name, index), input.Axes[index]);
                }
            }
        }
    }

    /// <summary>A copy with one more note.</summary>
    public ModelInterface WithNote(string note) => this with { Notes = [.. Notes, note] };

    /// <summary>A copy in which one axis of an input has another use.</summary>
    public ModelInterface With(InputAxis axis, AxisUse use)
    {
        return this with { Inputs = Array.ConvertAll(Inputs, Update) };

        InputUse Update(InputUse input) =>
            input.Name == axis.Input ? input with { Axes = ReplaceAxis(input.Axes, axis.Index, use) } : input;
    }

    /// <summary>A copy in which one axis of an output has another use.</summary>
    public ModelInterface WithOutputAxis(string name, int index, AxisUse use)
    {
        return this with { Outputs = Array.ConvertAll(Outputs, Update) };

        OutputUse Update(OutputUse output) =>
            output.Name == name ? output with { Axes = ReplaceAxis(output.Axes, index, use) } : output;
    }

    private static AxisUse[] ReplaceAxis(AxisUse[] axes, int index, AxisUse use) =>
        [.. axes[..index], use, .. axes[(index + 1)..]];
}
