using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>The part of a graph that the settings ask for: its inputs, the nodes to execute, and its outputs.</summary>
internal sealed class Subject
{
    private readonly GraphProto graph;
    private readonly HashSet<string> consumed;

    public Subject(ModelProto model, ReadOptions options, CancellationToken cancellation)
    {
        (graph, Options, Library) = (model.Graph, options, new(model, new(cancellation)));
        HasRecurrentNode = Survey.HasRecurrentNode(model);

        // An input with a stored default is a weight, unless State says that the caller feeds it.
        var stored = Library.Initializers(graph);
        List<ValueInfoProto> inputs =
            [.. graph.Input.Where(input => !stored.ContainsKey(input.Name)
                || options.State?.Any(p => p.Input == input.Name) == true)];
        if (Math.Max(inputs.Count, graph.Output.Count) > Limits.Terminals)
        {
            throw Refusal.OverLimit(
                "The number of graph inputs, or outputs,", Limits.Terminals, "Store any weights in the file.");
        }

        CheckSettings([.. inputs.Select(input => input.Name)], [.. graph.Output.Select(output => output.Name)]);
        Outputs = [.. graph.Output.Where(output => IsWanted(output, inputs)).Select(output => output.Name).Distinct()];
        Plan = Graphs.Needed(graph.Node, Outputs);
        consumed = [.. Plan.SelectMany(Graphs.Reads)];
        HashSet<string> read = [.. consumed, .. Outputs, .. options.State?.Select(pair => pair.Input) ?? []];
        Inputs = [.. inputs.Where(input => read.Contains(input.Name)).Select(input => new DeclaredInput(input))];
    }

    public ReadOptions Options { get; }

    public Library Library { get; }

    public bool HasRecurrentNode { get; }

    public DeclaredInput[] Inputs { get; }

    /// <summary>The outputs to compute: those to bound, and any that may hand back state.</summary>
    public string[] Outputs { get; }

    public List<NodeProto> Plan { get; }

    public GraphProto Graph => graph;

    public bool ChoosesOutputs => Options.Outputs is { Count: > 0 };

    /// <summary>Executes the graph. Free axes have size 1, except those of the guess.</summary>
    /// <param name="guess">The axes that are taken for time.</param>
    /// <param name="size">Their size, or <see cref="Shapes.Time"/> for one symbolic step.</param>
    public Trace Execute(TimeGuess? guess, int size)
    {
        var length = size != Shapes.Time ? (Count?)null : guess!.FixedSize ?? Count.FreeLength;
        var interpreter = new Interpreter(Library, length) { Consumed = consumed };
        var scope = new Scope(null, Library.Opset) { Stored = Library.Initializers(graph) };
        var inputs = new List<Terminal>();
        foreach (var input in Inputs)
        {
            var value = input.Make(interpreter, guess?.AxisOf(input.Name) ?? -1, size);
            scope.Define(input.Name, value);
            inputs.AddRange(value is Tensor tensor ? [new(input.Name, tensor, tensor.Maps(Library.Budget))] : []);
        }

        try
        {
            interpreter.Run(Plan, scope);
        }
        finally
        {
            guess?.IsConfirmed |= size == Shapes.Time && interpreter.States.HasRecurrence;
        }

        Terminal[] outputs = [.. Outputs.Select(name => Output(name, scope.Find(name, Library)!)).OfType<Terminal>()];
        return new(this, interpreter, guess, [.. inputs], outputs);
    }

    private static ModelException NoSuch(string setting, string kind, string name, string[] known) => new(
        ModelErrorKind.BadSetting,
        $"{setting} names {Refusal.Quote(name)}, which is not an {kind} of the graph. It has {Refusal.Quote(known)}.");

    private void CheckSettings(string[] inputs, string[] outputs)
    {
        var pairs = Options.State ?? [];
        if (Options.Outputs?.Except(outputs).FirstOrDefault() is { } output)
        {
            throw NoSuch("Output", "output", output, outputs);
        }

        if (pairs.FirstOrDefault(pair => !inputs.Contains(pair.Input) || !outputs.Contains(pair.Output)) is { } wrong)
        {
            throw inputs.Contains(wrong.Input) ? NoSuch("State", "output", wrong.Output, outputs)
                : NoSuch("State", "input", wrong.Input, inputs);
        }

        if (pairs.DistinctBy(pair => pair.Input).Count() != pairs.Count)
        {
            throw new ModelException(ModelErrorKind.BadSetting, "State names an input twice. Give each input one output.");
        }
    }

    private bool IsWanted(ValueInfoProto output, List<ValueInfoProto> inputs)
    {
        // A recurrent node shows its own state, and there the first input is the data.
        var mayBeState = inputs.Where((input, at) => inputs.Count > 1
            && (at > 0 || !HasRecurrentNode || StateNames.LooksLikeState(input.Name)));
        return !ChoosesOutputs || Options.Outputs!.Contains(output.Name)
            || (Options.State?.Any(pair => pair.Output == output.Name) ?? mayBeState.Any(input => Survey.MayFeed(output, input)));
    }

    /// <summary>Null for integers, which cannot depend on a signal.</summary>
    private Terminal? Output(string name, Value value)
    {
        var tensor = value is TensorList
            ? throw Refusal.Unsupported($"The output {Refusal.Quote(name)} is a sequence.", "Stack it.")
            : Call.AsTensor(value);
        if (tensor.Size > Limits.Signals)
        {
            throw Refusal.OverLimit($"The size of the output {Refusal.Quote(name)}", Limits.Signals);
        }

        var maps = tensor is { Data: Count[] } ? null : tensor.Maps(Library.Budget);
        Library.Budget.Work(maps?.Sum(map => 16L + map.Signals.Length) ?? 0);
        return maps is null ? null
            : maps.All(Maps.IsFinite) ? new(name, tensor, maps)
            : throw Refusal.NotFinite($"The output {Refusal.Quote(name)} is infinite.");
    }
}
