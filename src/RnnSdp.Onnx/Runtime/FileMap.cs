using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Symbolic;

namespace RnnSdp.Onnx.Runtime;

/// <summary>A tensor that ONNX Runtime is given.</summary>
/// <param name="Name">The graph input.</param>
/// <param name="Type">Its element type.</param>
/// <param name="Shape">It may have a time axis.</param>
/// <param name="Signals">The network's state or input signal for each element; −1 where it has none.</param>
/// <param name="Resting">
/// The value of an element without a signal, and of a state that nothing carries, after the first call.
/// </param>
internal sealed record Feed(string Name, DataType Type, int[] Shape, int[] Signals, double[] Resting)
{
    /// <summary>The output of the call before that it takes.</summary>
    public string? FedBy { get; init; }

    /// <summary>A Loop's trip count, which is the length of the run.</summary>
    public bool IsTripCount => Type == DataType.Int64;
}

/// <summary>A node's state or trip count, for a graph that is edited to take it as an input and perhaps hand it back.</summary>
internal sealed record ExposedState(NodeProto Node, int Input, int Output, Feed Feed);

/// <summary>Where one of the network's outputs lies in a graph output.</summary>
internal sealed record Tap(string Name, int[] Shape, int Element);

/// <summary>How the network's signals map to the file's tensors.</summary>
/// <param name="Model">The model as it was read, with its external data copied in.</param>
/// <param name="Feeds">The graph's inputs.</param>
/// <param name="Taps">One for each output of the network.</param>
/// <param name="Exposed">The states that are not the caller's to set; null if they cannot all be made so.</param>
internal sealed record FileMap(ModelProto Model, Feed[] Feeds, Tap[] Taps, ExposedState[]? Exposed)
{
    /// <summary>Whether one call takes a whole run. Otherwise a call is one step of the network.</summary>
    public bool IsStepped { get; init; }

    /// <summary>Whether a second step needs state that the file does not hand back.</summary>
    public bool IsBareCell { get; init; }

    /// <summary>The relative error of one rounding in the coarsest type that the file computes in.</summary>
    public double Precision { get; init; }

    /// <summary>See <see cref="Draft.CancelledConstants"/>.</summary>
    public required double[] Cancelled { get; init; }

    /// <summary>The elements that each step adds to the graph's sequences.</summary>
    public long ValuesPerStep { get; init; }

    public static FileMap Of(ModelProto model, Draft draft)
    {
        var execution = draft.Execution;
        bool isBareCell = draft.Use.Reading == Reading.BareCell;
        var numbers = Draft.Number(draft.Sources);
        foreach (var state in draft.States.Where(state => state.Input is not null))
        {
            numbers[state.Input!.Signal] = numbers[state.Signal];
        }

        StatePort[] hidden = [.. execution.States.Ports.Where(port => isBareCell || port.Given.Any(given => given.IsConstant))];
        bool canExpose = hidden.All(port => port.Position is not null
            && port.Given.All(given => given.IsConstant || execution.Circuit.IsSource(given)));
        var tripCounts =
            execution.States.Ports.Where(port => execution.IsStepped && port is { Node.OpType: "Loop", Position: not null })
            .Select(port => port.Node).Distinct<NodeProto>(ReferenceEqualityComparer.Instance)
            .Select((loop, k) => new ExposedState(loop, 0, 0, new($"rnnsdp.turns{k}", DataType.Int64, [], [-1], [0])));
        return new(
            model,
            Array.ConvertAll(execution.Inputs, FeedOf),
            [.. draft.Outputs.Select(output => new Tap(output.Endpoint.Name, output.Endpoint.Shape, output.Index))],
            canExpose ? [.. hidden.Select(Expose), .. tripCounts] : null)
        {
            IsStepped = execution.IsStepped,
            IsBareCell = isBareCell,
            Cancelled = draft.CancelledConstants(),
            Precision = execution.Cutout.Library.Precision,
            ValuesPerStep =
                execution.Interpreter.ValuesPerStep
                    + execution.Inputs.Where(input => input.HasTime).Sum(input => input.Maps.Length),
        };

        int[] Number(Affine[] sources) => Array.ConvertAll(sources, source => numbers.GetValueOrDefault(source.Signals[0], -1));

        Feed FeedOf(Endpoint input) => new(input.Name, input.Type, input.Shape, Number(input.Maps), new double[input.Maps.Length])
        {
            FedBy = execution.IsStepped ? null : draft.Use.Pairs.FirstOrDefault(pair => pair.Input == input.Name)?.Output,
        };

        ExposedState Expose(StatePort port, int k)
        {
            var (input, output) = port.Position!.Value;
            string end = port.Node.Output.ElementAtOrDefault(output) is { Length: > 0 } own ? own : $"rnnsdp.end{k}";
            double[] resting = Array.ConvertAll(port.Given, given => given.Bias.Centre);
            var feed =
                new Feed($"rnnsdp.start{k}", port.Start.Type, port.Start.Shape, Number((Affine[])port.Start.Data), resting);
            return new(port.Node, input, output, feed with { FedBy = isBareCell ? end : null });
        }
    }
}
