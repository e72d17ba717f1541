using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Operators;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>The part of a graph that the settings ask for: its inputs, the nodes to execute, and its outputs.</summary>
internal sealed class Subgraph
{
    private readonly GraphProto graph;
    private readonly HashSet<string> consumed;
    private (string Key, Execution Execution)? last;

    public Subgraph(ModelProto model, ReadOptions options, CancellationToken cancellation)
    {
        (graph, Options) = (model.Graph, options);
        Library = new(model, new(cancellation))
        {
            FindOperator = OperatorTable.Find,
            Edition = options.Edition,
            SpellsOutSoftmax = options.SpellsOutSoftmax,
        };
        (HasRecurrentNode, IrVersion) = (GraphSurvey.HasRecurrentNode(model), model.IrVersion);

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

        if (inputs.CountBy(input => input.Name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
        {
            throw Refusal.Malformed($"The value {Refusal.Quote(twice)} is defined twice.");
        }

        CheckSettings([.. inputs.Select(input => input.Name)], [.. graph.Output.Select(output => output.Name)]);
        Outputs = [.. graph.Output.Where(output => IsWanted(output, inputs)).Select(output => output.Name).Distinct()];
        Plan = Graphs.Needed(graph.Node, Outputs);
        consumed = [.. Plan.SelectMany(Graphs.Reads)];
        HashSet<string> read = [.. consumed, .. Outputs, .. options.State?.Select(pair => pair.Input) ?? []];
        Inputs = [.. inputs.Where(input => read.Contains(input.Name)).Select(input => new DeclaredInput(input))];
    }

    public ReadOptions Options { get; }

    public GraphCache Library { get; }

    public long IrVersion { get; }

    public bool HasRecurrentNode { get; }

    public DeclaredInput[] Inputs { get; }

    /// <summary>The outputs to compute: those to bound, and any that may hand back state.</summary>
    public string[] Outputs { get; }

    public List<NodeProto> Plan { get; }

    public GraphProto Graph => graph;

    public bool ChoosesOutputs => Options.Outputs is { Count: > 0 };

    /// <summary>Whether a node that counts reads a value of the main graph.</summary>
    public bool Reads(string name) => consumed.Contains(name);

    /// <summary>Executes the graph. The last execution is kept, since a guess that holds is executed again.</summary>
    /// <param name="sizes">Sizes of free axes, or <see cref="Shapes.Time"/> for one symbolic step along any axis.</param>
    /// <param name="observe">Is shown what the recurrent nodes did, even if a later node fails.</param>
    public Execution Execute(IReadOnlyDictionary<InputAxis, int> sizes, Action<StateRegistry>? observe = null)
    {
        string key = string.Join('\n', Inputs.Select(input => string.Join(',', input.Shape(sizes))));
        if (last?.Key != key || observe is not null)
        {
            last = null;
            var interpreter = new Interpreter(Library, LengthOf(sizes)) { Consumed = consumed };
            try
            {
                var (scope, inputs) = Run(interpreter, sizes);
                var outputs = Outputs.Select(name => Output(name, scope.Find(name, Library)!, interpreter)).OfType<Endpoint>();
                last = (key, new(this, interpreter, inputs, [.. outputs]));
            }
            finally
            {
                observe?.Invoke(interpreter.States);
            }
        }

        return last.Value.Execution;
    }

    /// <summary>Follows only the shapes, with the marked axes as a batch.</summary>
    /// <exception cref="NotAStepException">An operator may work along them.</exception>
    public void Probe(IReadOnlyDictionary<InputAxis, int> sizes)
    {
        var interpreter = new Interpreter(Library, SymbolicInteger.FreeLength) { Consumed = consumed };
        interpreter.Circuit.Placeholder = interpreter.Circuit.Activate(Activation.Relu, interpreter.Circuit.NewSource());
        Run(interpreter, sizes);
    }

    private SymbolicInteger? LengthOf(IReadOnlyDictionary<InputAxis, int> sizes) =>
        sizes.FirstOrDefault(size => size.Value == Shapes.Time).Key is { } marked
            ? Inputs.First(input => input.Name == marked.Input).Axes[marked.Index].Size ?? SymbolicInteger.FreeLength
            : (SymbolicInteger?)null;

    private (Scope Scope, Endpoint[] Inputs) Run(Interpreter interpreter, IReadOnlyDictionary<InputAxis, int> sizes)
    {
        var scope = new Scope(null, Library.Opset) { Stored = Library.Initializers(graph) };
        var inputs = new List<Endpoint>();
        foreach (var input in Inputs)
        {
            var value = input.Make(interpreter, input.Shape(sizes));
            scope.Define(input.Name, value);
            inputs.AddRange(value is Tensor tensor ? [new(input.Name, tensor, tensor.Maps(Library.Budget))] : []);
        }

        interpreter.Run(Plan, scope);
        return (scope, [.. inputs]);
    }

    private void CheckSettings(string[] inputs, string[] outputs)
    {
        var pairs = Options.State ?? [];
        if (Options.Outputs?.Except(outputs).FirstOrDefault() is { } output)
        {
            throw Refusal.NoSuch("Output", "output", output, outputs);
        }

        if (pairs.FirstOrDefault(pair => !inputs.Contains(pair.Input) || !outputs.Contains(pair.Output)) is { } wrong)
        {
            throw inputs.Contains(wrong.Input) ? Refusal.NoSuch("State", "output", wrong.Output, outputs)
                : Refusal.NoSuch("State", "input", wrong.Input, inputs);
        }

        if (pairs.DistinctBy(pair => pair.Input).Count() != pairs.Count)
        {
            throw Refusal.BadSetting("State names an input twice. Give each input one output.");
        }
    }

    private bool IsWanted(ValueInfoProto output, List<ValueInfoProto> inputs)
    {
        // A recurrent node shows its own state, and there the first input is the data.
        var mayBeState = inputs.Where((input, at) => inputs.Count > 1
            && (at > 0 || !HasRecurrentNode || StateNames.MayBeState(input.Name)));
        return !ChoosesOutputs || Options.Outputs!.Contains(output.Name)
            || (Options.State?.Any(pair => pair.Output == output.Name)
                ?? (mayBeState.Any(input => GraphSurvey.MayFeed(output, input))
                    || (inputs.Count > 1 && GraphSurvey.HoldsFinalState(graph, output.Name))));
    }

    /// <summary>Null for integers, which cannot depend on a signal.</summary>
    private Endpoint? Output(string name, Value value, Interpreter interpreter)
    {
        var tensor = value is TensorList
            ? throw Refusal.Unsupported($"The output {Refusal.Quote(name)} is a sequence.", "Stack it.")
            : NodeCall.AsTensor(value);
        if (tensor.HasTime && tensor.Shape[tensor.TimeAxis] != Shapes.Time)
        {
            throw NotAStepException.Merges();
        }

        if (tensor is { IsVariable: true, IsFloat: false })
        {
            throw new ModelException(
                ModelErrorKind.NotLipschitz,
                $"The output {Refusal.Quote(name)} is a truth value, which jumps. Set Output to the real values that it "
                    + "compares.");
        }

        if (tensor.Size > Limits.Signals)
        {
            throw Refusal.OverLimit($"The size of the output {Refusal.Quote(name)}", Limits.Signals);
        }

        var maps = tensor is { Data: SymbolicInteger[] }
            ? null
            : Array.ConvertAll(tensor.Maps(Library.Budget), interpreter.EarlierSteps.Resolve);
        Library.Budget.Work(maps?.Sum(map => 16L + map.Signals.Length) ?? 0);
        return maps is null ? null
            : maps.All(Maps.IsFinite) ? new(name, tensor, maps)
            : throw Refusal.NotFinite($"The output {Refusal.Quote(name)} is infinite.");
    }
}
