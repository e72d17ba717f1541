using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>
/// One execution of a graph on symbolic values. Shapes and constants are evaluated. Each element that depends on the inputs is
/// an affine map of signals, and each nonlinear operation on it adds a unit to <see cref="Circuit"/>.
/// <para>
/// There are three modes. If no axis is marked, every step is written out. If an axis is marked as time, one symbolic step
/// stands for all steps (<see cref="IsStepping"/>), and an operator that breaks this throws <see cref="NotAStepException"/>.
/// If the marked axis is tried as a batch, only shapes and constants are worked out (<see cref="IsProbing"/>).
/// </para>
/// </summary>
internal sealed class Interpreter
{
    // The budget counts multiplications. These charges for bookkeeping make it stop a file that computes next to nothing in a
    // vast number of nodes, as nested loops or functions can. Only their order of magnitude matters.
    private const int WorkPerNode = 400;
    private const int WorkPerValue = 40;

    /// <summary>How many subgraphs and functions enclose the current node.</summary>
    private int depth;

    /// <summary>How many bodies of a Loop or Scan enclose the current node.</summary>
    private int bodyDepth;

    /// <param name="cache">The file's weights and functions.</param>
    /// <param name="length">The length of the axis that is marked as time; null to write every step out.</param>
    public Interpreter(GraphCache cache, SymbolicInteger? length)
    {
        cache.Budget.BeginExecution();
        Cache = cache;
        Length = length;
        Rearranger = new(cache.Budget);
        Circuit = new(cache.Budget)
        {
            Edition = cache.Edition,
            SpellsOutSoftmax = cache.SpellsOutSoftmax,
            DeviceActivationError = cache.DeviceActivationError,
        };
        EarlierSteps = new(Circuit);
    }

    public GraphCache Cache { get; }

    /// <summary>The length of the marked axis, or null if there is none. <see cref="AxisMarks"/> explains marks.</summary>
    public SymbolicInteger? Length { get; }

    public Circuit Circuit { get; }

    public EarlierSteps EarlierSteps { get; }

    public Rearranger Rearranger { get; }

    public StateRegistry States { get; } = new();

    /// <summary>The labels of the recurrent nodes with clip=0, which runtimes read in different ways.</summary>
    public List<string> ZeroClipNodes { get; } = [];

    /// <summary>The nodes that are listed when the model is described.</summary>
    public OrderedDictionary<NodeProto, Layer> Layers { get; } = new(ReferenceEqualityComparer.Instance);

    /// <summary>The elements of all tensors with a time axis, which a runtime needs again for every step.</summary>
    public long ValuesPerStep { get; private set; }

    /// <summary>Whether a QuantizeLinear node has read a signal.</summary>
    public bool HasQuantizedSignals { get; set; }

    /// <summary>See <see cref="FileMap.Quantizers"/>.</summary>
    public Dictionary<NodeProto, HashSet<QuantizerUse>> Quantizers { get; } = new(ReferenceEqualityComparer.Instance);

    public bool IsInMainGraph => depth == 0;

    /// <summary>
    /// Whether the current node is in the body of a Loop or Scan. A recurrent node there is only part of a step.
    /// </summary>
    public bool IsInBody => bodyDepth > 0;

    /// <summary>Whether a recurrent node here must be read as one symbolic step.</summary>
    public bool IsStepping => Length is not null && !IsInBody && !IsProbing;

    /// <summary>
    /// Whether this execution is a probe, which tries the marked axis as a batch. A probe works out no signals: it only shows
    /// whether some operator works along that axis.
    /// </summary>
    public bool IsProbing => Circuit.Placeholder is not null;

    /// <summary>The names of the values that some node of the main graph reads.</summary>
    public required IReadOnlySet<string> ConsumedNames { get; init; }

    /// <summary>Whether a node's results go nowhere but out of the main graph.</summary>
    public bool IsLast(NodeProto node) => IsInMainGraph && !node.Output.Any(ConsumedNames.Contains);

    /// <summary>Runs nodes in order. An error is given the name of the innermost node that it arose in.</summary>
    public void Run(IEnumerable<NodeProto> nodes, Scope scope)
    {
        foreach (var node in nodes)
        {
            try
            {
                RunNode(node, scope);
            }
            catch (ModelException refusal) when (refusal is { Kind: ModelErrorKind.NotLipschitz, NamesNode: false }
                && Files.Graphs.MakesIndex(nodes, node))
            {
                // With interpolation between its entries, a table is continuous although its index jumps.
                throw NamingNode(node, Refusal.Unsupported(
                    "It makes a table's index from a signal, which is not supported.",
                    "Export the model with the function that the table approximates."));
            }
            catch (ModelException refusal) when (!refusal.NamesNode)
            {
                throw NamingNode(node, refusal);
            }
            catch (OverflowException)
            {
                throw NamingNode(node, Refusal.Malformed("An integer overflows."));
            }
            catch (NotAStepException reason) when (reason.Node is null)
            {
                throw NamingNode(node, reason);
            }
        }
    }

    /// <summary>
    /// Runs a branch of an If, or the body of a Loop or Scan. Either sees the values around it. For a body, <paramref
    /// name="isBody"/> makes <see cref="IsInBody"/> true while it runs.
    /// </summary>
    public Value[] RunSubgraph(GraphProto graph, Scope outer, Value[] inputs, bool isBody)
    {
        var scope = new Scope(outer, outer.Opset, outer.Arguments) { Initializers = Cache.Initializers(graph) };

        // Old files list a subgraph's initializers as further inputs.
        bool furtherInputsAreStored = graph.Input.Skip(inputs.Length).All(input => scope.Initializers.ContainsKey(input.Name));
        if (graph.Input.Count < inputs.Length || !furtherInputsAreStored)
        {
            throw Refusal.Malformed($"A subgraph takes {graph.Input.Count} inputs where it is given {inputs.Length}.");
        }

        string[] inputNames = [.. graph.Input.Select(input => input.Name)];
        string[] outputNames = [.. graph.Output.Select(output => output.Name)];
        if (!isBody)
        {
            return RunNested(graph.Node, scope, inputNames, inputs, outputNames);
        }

        bodyDepth++;
        var outputs = RunNested(graph.Node, scope, inputNames, inputs, outputNames);
        bodyDepth--;
        return outputs;
    }

    private static ModelException NamingNode(NodeProto node, ModelException refusal) =>
        new(refusal.Kind, $"{Refusal.Label(node)}: {refusal.Message}") { NamesNode = true };

    private static NotAStepException NamingNode(NodeProto node, NotAStepException reason) =>
        new($"at {Refusal.Label(node)}, {reason.Message}")
        {
            Node = Refusal.Label(node),
            IsSliding = reason.IsSliding,
            IsMixing = reason.IsMixing,
            IsStretched = reason.IsStretched,
            PicksEarlierSteps = reason.PicksEarlierSteps,
        };

    private void RunNode(NodeProto node, Scope scope)
    {
        Cache.Budget.ChargeWork(WorkPerNode + (WorkPerValue * (node.Input.Count + node.Output.Count + node.Attribute.Count)));

        // A node either calls a function that the model defines, or is a standard operator with a handler.
        var function = Cache.FunctionOf(node);
        var handler = function is null ? Cache.FindOperator(node, scope.Opset, Cache.Graph) : null;
        Value?[] inputs = [.. node.Input.Select(name => name.Length == 0 ? null : scope.Find(name, Cache))];
        var call = new NodeCall(this, node, scope, inputs, scope.AttributesOf(node));
        var outputs = ComputeOutputs(call, function, handler);

        // A shape is the same at every step, so reading that of a last step does not count. A function has no handler, and its
        // outputs are marked by the nodes within it.
        bool readsLastStep = handler is { ReadsShapeOnly: false } && inputs.Any(input => input is { IsFinal: true });
        DefineOutputs(node, scope, outputs, readsLastStep);

        if (outputs is [Tensor { IsVariable: true } first, ..])
        {
            Cache.NoteSignalType(first.Type);
            if (handler is { IsLayer: true })
            {
                // A recurrent node's first output is Y, whose last axis has the hidden size in either layout.
                int? hiddenSize = node.OpType is "RNN" or "GRU" or "LSTM" ? first.Shape[^1] : null;
                Layers[node] = new(node.OpType, Refusal.NameOf(node), first.Size) { Units = hiddenSize };
            }
        }
    }

    /// <summary>Runs the function or the handler, and accounts for rounding that a switch may see.</summary>
    private Value[] ComputeOutputs(NodeCall call, FunctionProto? function, Handler? handler)
    {
        bool leadsToSwitch = Cache.SwitchInputs.Contains(call.Node);
        Circuit.CancelledWeights.IsTracking = leadsToSwitch;
        int cancellationsBefore = Circuit.CancelledWeights.FullCancellations;

        // RunNode looks up a handler exactly when there is no function, so one of the two is given.
        var outputs = handler is null ? RunFunction(function!, call) : handler.Invoke(call);

        // A node that only runs other nodes needs no check, since each of those has had its own.
        bool runsOtherNodes = function is not null || call.Node.OpType is "If" or "Loop" or "Scan";
        if (Circuit.CancelledWeights.FullCancellations > cancellationsBefore && !runsOtherNodes)
        {
            SwitchInputs.RequireNoCancelledElement(call.Node, outputs);
        }

        return leadsToSwitch ? Array.ConvertAll(outputs, SwitchInputs.WidenIfConstant) : outputs;
    }

    private void DefineOutputs(NodeProto node, Scope scope, Value[] outputs, bool readsLastStep)
    {
        for (int i = 0; i < node.Output.Count; i++)
        {
            // An output that the handler does not compute, such as MaxPool's indices, is an error only if something uses it.
            var output = i < outputs.Length
                ? outputs[i]
                : new UnsupportedValue(NamingNode(node, Refusal.Unsupported($"Output {i} is not read.")));
            if (output is Tensor { HasTime: true } sequence)
            {
                ValuesPerStep += sequence.Size;
            }

            if (readsLastStep || output.IsFinal)
            {
                output = MarkFinal(output);
            }

            scope.Define(node.Output[i], output);
        }
    }

    /// <summary>
    /// Whatever is computed from a last step is one too, and must not become a sequence again. That holds even for what looks
    /// constant: the last step and any other are the same symbols, so their difference cancels. See <see cref="Value.IsFinal"/>.
    /// In a probe the "last step" is the last row of the batch, so picking it shows that the axis is no batch.
    /// </summary>
    private Value MarkFinal(Value value)
    {
        if (value is Tensor { HasTime: true } || IsProbing)
        {
            throw new NotAStepException("the last step reaches the steps before it") { IsMixing = IsProbing };
        }

        return value with { IsFinal = true };
    }

    /// <summary>Runs a function that the model defines. Unlike a subgraph, it does not see the values around it.</summary>
    private Value[] RunFunction(FunctionProto function, NodeCall call)
    {
        Cache.Budget.ChargeWork(
            WorkPerValue * (function.Attribute.Count + function.AttributeProto.Count + function.OpsetImport.Count));
        var declared = function.Attribute.Concat(function.AttributeProto.Select(attribute => attribute.Name));
        if (call.Inputs.Length > function.Input.Count || call.Attributes.Keys.Except(declared).Any())
        {
            throw Refusal.Malformed("The function is given an input or an attribute that it does not declare.");
        }

        var arguments = call.Attributes.ToDictionary();
        foreach (var defaultValue in function.AttributeProto)
        {
            arguments.TryAdd(defaultValue.Name, defaultValue);
        }

        // Inputs that the call leaves off the end stay null.
        var inputs = new Value?[function.Input.Count];
        call.Inputs.CopyTo(inputs, 0);

        var scope = new Scope(null, GraphCache.OpsetOf(function.OpsetImport) ?? Cache.Opset, arguments);
        return RunNested(function.Node, scope, [.. function.Input], inputs, [.. function.Output]);
    }

    private Value[] RunNested(IList<NodeProto> nodes, Scope scope, string[] inputNames, Value?[] inputs, string[] outputNames)
    {
        depth++;
        if (depth > Limits.Depth)
        {
            throw Refusal.OverLimit("The depth of subgraphs and function calls", Limits.Depth);
        }

        Cache.Budget.ChargeWork(WorkPerNode + (WorkPerValue * (inputNames.Length + outputNames.Length)));
        for (int i = 0; i < inputs.Length; i++)
        {
            scope.Define(inputNames[i], inputs[i]);
        }

        Run(Cache.NeededNodes(nodes, outputNames), scope);
        depth--;
        return Array.ConvertAll(outputNames, name => scope.Find(name, Cache) ?? throw NodeCall.Missing(Refusal.Clean(name)));
    }
}
