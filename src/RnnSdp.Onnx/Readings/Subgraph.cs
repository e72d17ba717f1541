using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Operators;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// The part of a graph that the settings ask for: the outputs to compute, the nodes that they depend on, and the inputs that
/// those read. The search for the file's interface executes it many times, with different sizes for the inputs' axes.
/// </summary>
internal sealed class Subgraph
{
    /// <summary>The work that is charged for each element of an output, beyond one unit for each of its terms.</summary>
    private const long WorkPerOutputElement = 16;

    /// <summary>The names of the values that some node in <see cref="Nodes"/> reads.</summary>
    private readonly HashSet<string> consumed;

    /// <summary>The last execution, and the inputs' shapes in it as text.</summary>
    private Execution? lastExecution;
    private string? lastShapes;

    public Subgraph(ModelFile file, ReadOptions options, CancellationToken cancellation)
    {
        var model = file.Proto;
        Defaults = file.Defaults;
        Graph = model.Graph;
        Options = options;
        Cache = new(model, new ReadingBudget(cancellation))
        {
            FindOperator = options.RoundsResults ? DeviceOperators.Find : OperatorTable.Find,
            ReadsQuantizedSignals = options.Arithmetic != ModelArithmetic.Exact,
            DeviceActivationError = options.RoundsResults ? ActivationErrorOf(options) : null,
            Edition = options.Edition,
            SpellsOutSoftmax = options.SpellsOutSoftmax,
        };
        HasRecurrentNode = GraphSurvey.HasRecurrentNode(model);
        IrVersion = model.IrVersion;

        // An input with a stored default is a weight, unless State says that the caller feeds it.
        var stored = Cache.Initializers(Graph);
        var inputs = Graph.Input.Where(input => !stored.ContainsKey(input.Name) || IsDeclaredState(input)).ToList();
        CheckInputs(inputs);
        CheckSettings([.. inputs.Select(input => input.Name)], [.. Graph.Output.Select(output => output.Name)]);

        Outputs = [.. Graph.Output.Where(output => IsWanted(output, inputs)).Select(output => output.Name).Distinct()];
        Nodes = Graphs.Needed(Graph.Node, Outputs);
        consumed = [.. Nodes.SelectMany(Graphs.Reads)];
        var used = inputs.Where(input => Reads(input.Name) || Outputs.Contains(input.Name) || IsDeclaredState(input));
        Inputs = [.. used.Select(input => new DeclaredInput(input))];
    }

    /// <summary>The whole main graph.</summary>
    public GraphProto Graph { get; }

    /// <inheritdoc cref="ModelFile.Defaults"/>
    public IReadOnlyDictionary<string, TensorProto> Defaults { get; }

    public ReadOptions Options { get; }

    /// <summary>What all executions share, such as the decoded weights and the budget.</summary>
    public GraphCache Cache { get; }

    /// <summary>The version of the ONNX file format.</summary>
    public long IrVersion { get; }

    public bool HasRecurrentNode { get; }

    public DeclaredInput[] Inputs { get; }

    /// <summary>The outputs to compute: those to bound, and any that may hand back state.</summary>
    public string[] Outputs { get; }

    /// <summary>The nodes that the outputs depend on, in the order of execution.</summary>
    public List<NodeProto> Nodes { get; }

    /// <summary>Whether the <c>Output</c> setting names the outputs to bound.</summary>
    public bool ChoosesOutputs => Options.Outputs is { Count: > 0 };

    /// <summary>Whether one of the <see cref="Nodes"/> reads a value of the main graph.</summary>
    public bool Reads(string name) => consumed.Contains(name);

    /// <summary>
    /// Where a setting has made state of an input with a stored default, a caller that leaves it out starts from that. Null
    /// for a default of zeros, which is what a run starts from anyway.
    /// </summary>
    public Interval? StoredStart(Element? input)
    {
        if (input is null || !Defaults.TryGetValue(input.Tensor.Name, out var stored))
        {
            return null;
        }

        var start = Cache.Decode(stored);
        if (start.RealConstants.All(value => value.IsZero))
        {
            return null;
        }

        if (start.Size != input.Tensor.Maps.Length || !start.RealConstants[input.Index].IsFinite)
        {
            throw Refusal.BadSetting(
                $"The stored start of {Refusal.Quote(stored.Name)} is not finite, or does not fit its shape. Give InputShape the "
                    + "sizes that are stored, or export the state without a default.");
        }

        return start.RealConstants[input.Index];
    }

    /// <summary>Executes the graph. The last execution is kept, since a guess that holds is executed again.</summary>
    /// <param name="sizes">Sizes of free axes, or <see cref="Shapes.Time"/> for one symbolic step along any axis.</param>
    /// <param name="observe">A callback that is given what the recurrent nodes did, even if a later node fails.</param>
    public Execution Execute(IReadOnlyDictionary<InputAxis, int> sizes, Action<StateRegistry>? observe = null)
    {
        string shapes = string.Join('\n', Inputs.Select(input => string.Join(',', input.Shape(sizes))));

        // The callback is called only by a new execution, so the kept one cannot serve a caller that gives one.
        if (lastExecution is not null && lastShapes == shapes && observe is null)
        {
            return lastExecution;
        }

        // The memory limit allows for one execution at a time, so the last one is released first.
        lastExecution = null;
        var interpreter = new Interpreter(Cache, MarkedLength(sizes)) { ConsumedNames = consumed };
        try
        {
            var (scope, inputs) = Run(interpreter, sizes);
            lastExecution = new(this, interpreter, inputs, ReadOutputs(scope, interpreter));
            lastShapes = shapes;
            return lastExecution;
        }
        finally
        {
            observe?.Invoke(interpreter.States);
        }
    }

    /// <summary>
    /// Checks that the axes which are marked with <see cref="Shapes.Time"/> are a batch at every size. Here the mark does not
    /// mean time, but only an axis that no operator may work along. Only shapes and constants are worked out: one placeholder
    /// stands for every value that depends on the inputs.
    /// </summary>
    /// <exception cref="NotAStepException">An operator may work along the marked axes.</exception>
    public void Probe(IReadOnlyDictionary<InputAxis, int> sizes)
    {
        var interpreter = new Interpreter(Cache, SymbolicInteger.FreeLength) { ConsumedNames = consumed };

        // The placeholder must look like a computed value. A constant would be folded, and a bare source would pass for a graph
        // input, which MatMul may refuse as a weight without values. So it is a unit. Relu is just a plain choice of one: its
        // value is never used.
        interpreter.Circuit.Placeholder = interpreter.Circuit.Activate(Activation.Relu, interpreter.Circuit.NewSource());
        Run(interpreter, sizes);
    }

    private static double ActivationErrorOf(ReadOptions options) =>
        options.ActivationError ?? throw new ArgumentException("A device needs an ActivationError.", nameof(options));

    /// <summary>The length of the axes that are marked as time, which may be free. Null if none is marked.</summary>
    private SymbolicInteger? MarkedLength(IReadOnlyDictionary<InputAxis, int> sizes)
    {
        foreach (var (axis, size) in sizes)
        {
            if (size == Shapes.Time)
            {
                long? fixedLength = Inputs.First(input => input.Name == axis.Input).Axes[axis.Index].Size;
                return fixedLength ?? SymbolicInteger.FreeLength;
            }
        }

        return null;
    }

    private (Scope Scope, GraphTensor[] Inputs) Run(Interpreter interpreter, IReadOnlyDictionary<InputAxis, int> sizes)
    {
        var scope = new Scope(null, Cache.Opset) { Initializers = Cache.Initializers(Graph) };
        var inputs = new List<GraphTensor>();
        foreach (var input in Inputs)
        {
            var value = input.NewValue(interpreter, input.Shape(sizes));
            scope.Define(input.Name, value);
            if (value is Tensor tensor)
            {
                inputs.Add(new(input.Name, tensor, tensor.Maps(Cache.Budget)));
            }
        }

        interpreter.Run(Nodes, scope);
        return (scope, [.. inputs]);
    }

    private bool IsDeclaredState(ValueInfoProto input) =>
        Options.State is { } pairs && pairs.Any(pair => pair.Input == input.Name);

    private void CheckInputs(List<ValueInfoProto> inputs)
    {
        if (Math.Max(inputs.Count, Graph.Output.Count) > Limits.InputsOrOutputs)
        {
            throw Refusal.OverLimit(
                "The number of graph inputs, or outputs,", Limits.InputsOrOutputs, "Store any weights in the file.");
        }

        foreach (var (name, count) in inputs.CountBy(input => input.Name))
        {
            if (count > 1)
            {
                throw Refusal.Malformed($"The value {Refusal.Quote(name)} is defined twice.");
            }
        }
    }

    /// <summary>Checks that <c>Output</c> and <c>State</c> name tensors that the graph has.</summary>
    private void CheckSettings(string[] inputs, string[] outputs)
    {
        if (Options.Outputs?.Except(outputs).FirstOrDefault() is { } unknown)
        {
            throw Refusal.NoSuch("Output", "output", unknown, outputs);
        }

        var pairs = Options.State ?? [];
        foreach (var pair in pairs)
        {
            if (!inputs.Contains(pair.Input))
            {
                throw Refusal.NoSuch("State", "input", pair.Input, inputs);
            }

            if (!outputs.Contains(pair.Output))
            {
                throw Refusal.NoSuch("State", "output", pair.Output, outputs);
            }
        }

        if (pairs.DistinctBy(pair => pair.Input).Count() != pairs.Count)
        {
            throw Refusal.BadSetting("State names an input twice. Give each input one output.");
        }
    }

    /// <summary>Whether an output must be computed, because it may be bounded or may be fed back.</summary>
    private bool IsWanted(ValueInfoProto output, List<ValueInfoProto> inputs)
    {
        if (!ChoosesOutputs || Options.Outputs!.Contains(output.Name))
        {
            return true;
        }

        if (Options.State is { } declared)
        {
            return declared.Any(pair => pair.Output == output.Name);
        }

        // A single input is the data, so nothing is fed back.
        if (inputs.Count <= 1)
        {
            return false;
        }

        // Beside a recurrent node, the first input is taken for the data unless its name says otherwise.
        var mayBeState = inputs.Where((input, index) => index > 0 || !HasRecurrentNode || StateNames.MayBeState(input.Name));
        return mayBeState.Any(input => GraphSurvey.MayFeed(output, input)) || GraphSurvey.HoldsFinalState(Graph, output.Name);
    }

    /// <summary>The outputs that hold real numbers. Integers are left out, since they cannot depend on a signal.</summary>
    private GraphTensor[] ReadOutputs(Scope scope, Interpreter interpreter)
    {
        var outputs = new List<GraphTensor>();
        foreach (string name in Outputs)
        {
            // Find gives null only within a function. In the main graph it throws for a name that nothing defines.
            var tensor = AsOutputTensor(name, scope.Find(name, Cache)!);
            if (tensor.Data is SymbolicInteger[])
            {
                continue;
            }

            var maps = Array.ConvertAll(tensor.Maps(Cache.Budget), interpreter.EarlierSteps.Resolve);
            Cache.Budget.ChargeWork(maps.Sum(map => WorkPerOutputElement + map.Signals.Length));
            if (!maps.All(Maps.IsFinite))
            {
                throw Refusal.NotFinite($"The output {Refusal.Quote(name)} is infinite.");
            }

            outputs.Add(new(name, tensor, maps));
        }

        return [.. outputs];
    }

    /// <summary>Refuses a value that cannot be an output of the network.</summary>
    private static Tensor AsOutputTensor(string name, Value value)
    {
        if (value is TensorList)
        {
            throw Refusal.Unsupported($"The output {Refusal.Quote(name)} is a sequence.", "Stack it.");
        }

        var tensor = NodeCall.AsTensor(value);

        // HasTime holds for any of the AxisMarks. A lagged or a merged axis does not have one entry for each step.
        if (tensor.HasTime && tensor.Shape[tensor.TimeAxis] != Shapes.Time)
        {
            throw NotAStepException.Merges();
        }

        if (tensor is { IsVariable: true, IsFloat: false, Type: not DataType.Bool })
        {
            throw Refusal.Unsupported(
                $"The output {Refusal.Quote(name)} holds a quantizer's integers, whose unit is not part of the interface.",
                "Export the model with floating-point inputs and outputs, and with its quantizers inside.");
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

        return tensor;
    }
}
