using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>One state tensor of a recurrent node, Loop, Scan or cache.</summary>
/// <param name="Node">The node.</param>
/// <param name="Name">What users see of it.</param>
/// <param name="Given">What the graph passes in.</param>
/// <param name="Start">
/// What the first step reads. A constant is replaced by a source, so that it can be disturbed. In a symbolic step, so is
/// every other element, since there it stands for the state before any step.
/// </param>
internal sealed record StatePort(NodeProto Node, string Name, Affine[] Given, Tensor Start)
{
    /// <summary>The node's input and output that carry it; null unless the node is in the main graph.</summary>
    public (int Input, int Output)? Position { get; init; }

    /// <summary>Whether it holds the steps before a call. It is state only if the call hands it back.</summary>
    public bool IsCache { get; init; }

    /// <summary>The state after the last step.</summary>
    public Affine[] End { get; set; } = [];
}

/// <summary>The states of one execution's recurrent nodes, and how those nodes ran.</summary>
internal sealed class StateRegistry
{
    public List<StatePort> Ports { get; } = [];

    /// <summary>Whether a recurrent node ran; in a symbolic step, along the marked axis.</summary>
    public bool HasRecurrence { get; private set; }

    /// <summary>The most steps that a node wrote out.</summary>
    public int Steps { get; private set; }

    public bool RunsInReverse { get; private set; }

    public void Record(NodeCall call, int steps, bool isReversed)
    {
        if (steps > Limits.Steps)
        {
            throw TooManySteps();
        }

        if (!call.Interpreter.IsInBody)
        {
            (HasRecurrence, Steps, RunsInReverse) = (true, Math.Max(Steps, steps), RunsInReverse || isReversed);
        }

        if (isReversed && call.Interpreter.IsStepping)
        {
            throw new NotAStepException("it runs in reverse");
        }
    }

    public static ModelException TooManySteps() =>
        Refusal.OverLimit(
            "The number of steps that must be written out", Limits.Steps, "Use a shorter window, and loops that end.");

    /// <summary>Begins the state of a cache, which no runtime can be handed apart from the graph's input.</summary>
    public StatePort OpenCache(NodeCall call, Tensor given)
    {
        var port = Open(call, "cache", given, 0, 0) with { Position = null, IsCache = true };
        return Ports[^1] = port;
    }

    /// <summary>Begins a state. The caller sets <see cref="StatePort.End"/>.</summary>
    public StatePort Open(NodeCall call, string role, Tensor given, int input, int output)
    {
        var interpreter = call.Interpreter;
        string name = $"{Refusal.NameOf(call.Node)}.{role}";
        var maps = call.Maps(given);
        if (interpreter.IsInBody || interpreter.IsProbing || maps.Length == 0)
        {
            return new(call.Node, name, maps, given);
        }

        if (interpreter.IsStepping
            && (given.HasTime || given.IsFinal || !maps.All(map => map.IsConstant || call.Circuit.IsSource(map))))
        {
            throw new NotAStepException("the initial state is computed from the inputs");
        }

        if (!maps.All(Maps.IsFinite))
        {
            throw Refusal.NotFinite("The initial state is infinite.");
        }

        var start = call.Build(
            given.Type, given.Shape, i => interpreter.IsStepping || maps[i].IsConstant ? call.Circuit.NewSource() : maps[i]);
        Ports.Add(new(call.Node, name, maps, start) { Position = interpreter.IsInMainGraph ? (input, output) : null });
        return Ports[^1];
    }
}
