using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>
/// One state tensor of a recurrent node, Loop, Scan or cache. A cache holds the past steps of a streaming convolution. A source
/// is a signal that no unit computes: an input or a state of the network.
/// </summary>
/// <param name="Node">The node that has the state.</param>
/// <param name="Name">The name that users see, such as <c>lstm.c</c>.</param>
/// <param name="Given">The initial state that the graph passes in.</param>
/// <param name="Start">
/// What the first step reads. A constant is replaced by a source, so that it can be disturbed. In a symbolic step, so is
/// every other element, since there it stands for the state before any step.
/// </param>
internal sealed record StatePort(NodeProto Node, string Name, Affine[] Given, Tensor Start)
{
    /// <summary>
    /// The node's input and output that carry the state; null unless the node is in the main graph. To replay a run in ONNX
    /// Runtime from a chosen state, these two are rewired to an input and an output of the graph.
    /// </summary>
    public (int Input, int Output)? Position { get; init; }

    /// <summary>What the node computes with. It is <see cref="Start"/>, rounded if a device casts it on the way.</summary>
    public Tensor AsRead { get; init; } = Start;

    /// <summary>Whether the port holds the steps before a call. Such a cache is state only if the call hands it back.</summary>
    public bool IsCache { get; init; }

    /// <summary>
    /// The state after the last step. In a symbolic step it is the next state, as a function of <see cref="Start"/>. It stays
    /// empty if the state cannot be fed back.
    /// </summary>
    public Affine[] End { get; set; } = [];
}

/// <summary>The states of one execution's recurrent nodes, and how those nodes ran.</summary>
internal sealed class StateRegistry
{
    /// <summary>The states that have been opened, in the order of execution.</summary>
    public List<StatePort> Ports { get; } = [];

    /// <summary>Whether a recurrent node ran; in a symbolic step, along the marked axis.</summary>
    public bool HasRecurrence { get; private set; }

    /// <summary>The most steps that a node wrote out.</summary>
    public int Steps { get; private set; }

    /// <summary>Whether some recurrent node or Scan, outside any body, ran from the last step to the first.</summary>
    public bool RunsInReverse { get; private set; }

    public static ModelException TooManySteps() =>
        Refusal.OverLimit(
            "The number of steps that must be written out", Limits.Steps, "Use a shorter window, and loops that end.");

    /// <summary>
    /// Notes that a recurrent node, Loop or Scan runs for so many steps. One within a body is only part of a step, so it is
    /// held to the limit but not noted. A symbolic step cannot run in reverse, as it would then read later steps.
    /// </summary>
    public void Record(NodeCall call, int steps, bool isReversed)
    {
        if (steps > Limits.Steps)
        {
            throw TooManySteps();
        }

        if (!call.Interpreter.IsInBody)
        {
            HasRecurrence = true;
            Steps = Math.Max(Steps, steps);
            RunsInReverse |= isReversed;
        }

        if (isReversed && call.Interpreter.IsStepping)
        {
            throw new NotAStepException("it runs in reverse");
        }
    }

    /// <summary>
    /// Begins the state of a cache. It has no <see cref="StatePort.Position"/>, since its node has no input and output of state
    /// to rewire. A replay can set a cache only where the file already takes it as an input of the graph.
    /// </summary>
    public StatePort OpenCache(NodeCall call, Tensor given)
    {
        // The input and output numbers only go into the position, which is cleared.
        var port = Open(call, "cache", given, input: 0, output: 0) with { Position = null, IsCache = true };
        Ports[^1] = port;
        return port;
    }

    /// <summary>
    /// Begins a state, which the node's given input and output carry. The caller sets <see cref="StatePort.End"/>.
    /// </summary>
    public StatePort Open(NodeCall call, string role, Tensor given, int input, int output)
    {
        var interpreter = call.Interpreter;
        string name = $"{Refusal.NameOf(call.Node)}.{role}";
        var maps = call.Maps(given);

        // Within a body this is no state of the network, and a probe works out no values. Neither registers the port.
        if (interpreter.IsInBody || interpreter.IsProbing || maps.Length == 0)
        {
            return new(call.Node, name, maps, given);
        }

        // The state is the input before the cast, as it is in the exact reading.
        var beforeCast = SourcesOfCast(call.Circuit, maps, given.Type);
        maps = beforeCast ?? maps;

        // A symbolic step replaces the whole state by new sources, which would lose how it was computed from the inputs.
        if (interpreter.IsStepping && IsComputed(call.Circuit, given, maps))
        {
            throw new NotAStepException("the initial state is computed from the inputs");
        }

        if (!maps.All(Maps.IsFinite))
        {
            throw Refusal.NotFinite("The initial state is infinite.");
        }

        var start = call.Build(
            given.Type, given.Shape, i => interpreter.IsStepping || maps[i].IsConstant ? call.Circuit.NewSource() : maps[i]);
        var port = new StatePort(call.Node, name, maps, start) { Position = interpreter.IsInMainGraph ? (input, output) : null };

        // In a symbolic step the cast changes only the run's first state, since every later one already has the node's type.
        // DeviceStep allows for that rounding. A call that is written out rounds here.
        if (beforeCast is not null && !interpreter.IsStepping)
        {
            var rounding = call.RoundingTo(given.Type);
            port = port with { AsRead = call.Build(given.Type, given.Shape, i => rounding.Result(maps[i])) };
        }

        Ports.Add(port);
        return port;
    }

    /// <summary>On a device, the sources that a state is a cast of, to the state's own type. Otherwise null.</summary>
    private static Affine[]? SourcesOfCast(Circuit circuit, Affine[] maps, DataType type)
    {
        var casts = circuit.CastSources;
        bool isCast = maps.All(map => casts.TryGetValue(map, out var cast) && cast.Type == type);
        return isCast ? Array.ConvertAll(maps, map => casts[map].Source) : null;
    }

    /// <summary>Whether an initial state is anything but constants and unchanged graph inputs without a time axis.</summary>
    private static bool IsComputed(Circuit circuit, Tensor given, Affine[] maps) =>
        given.HasTime || given.IsFinal || !maps.All(map => map.IsConstant || circuit.IsSource(map));
}
