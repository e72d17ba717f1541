using RnnSdp.Core;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>One execution of a graph on symbolic values.</summary>
internal sealed class Interpreter
{
    private const int WorkPerNode = 400, WorkPerValue = 40;

    private int depth;
    private int bodies;

    /// <param name="library">The file's weights and functions.</param>
    /// <param name="length">The length of the axis that is marked as time; null to write every step out.</param>
    public Interpreter(GraphCache library, SymbolicInteger? length)
    {
        library.Budget.Restart();
        (Library, Length, Rearranger) = (library, length, new(library.Budget));
        Circuit = new(library.Budget) { Edition = library.Edition, SpellsOutSoftmax = library.SpellsOutSoftmax };
        EarlierSteps = new(Circuit);
    }

    public GraphCache Library { get; }

    public SymbolicInteger? Length { get; }

    public Circuit Circuit { get; }

    public EarlierSteps EarlierSteps { get; }

    public Rearranger Rearranger { get; }

    public StateRegistry States { get; } = new();

    public List<string> ZeroClipNodes { get; } = [];

    public OrderedDictionary<NodeProto, Layer> Layers { get; } = new(ReferenceEqualityComparer.Instance);

    /// <summary>The elements of all tensors with a time axis, which a runtime needs again for every step.</summary>
    public long ValuesPerStep { get; private set; }

    public bool IsInMainGraph => depth == 0;

    /// <summary>Within the body of a Loop or Scan, a recurrent node is only part of the step.</summary>
    public bool IsInBody => bodies > 0;

    /// <summary>Whether a recurrent node here must be read as one symbolic step.</summary>
    public bool IsStepping => Length is not null && !IsInBody && !IsProbing;

    /// <summary>Whether the marked axis is tried as a batch. Values are then not worked out.</summary>
    public bool IsProbing => Circuit.Placeholder is not null;

    /// <summary>The values that some node of the main graph reads.</summary>
    public required IReadOnlySet<string> Consumed { get; init; }

    /// <summary>Whether a node's results go nowhere but out of the main graph.</summary>
    public bool IsLast(NodeProto node) => IsInMainGraph && !node.Output.Any(Consumed.Contains);

    public void Run(IEnumerable<NodeProto> nodes, Scope scope)
    {
        foreach (var node in nodes)
        {
            try
            {
                Run(node, scope);
            }
            catch (ModelException refusal) when (refusal is { Kind: ModelErrorKind.NotLipschitz, NamesNode: false }
                && Files.Graphs.MakesIndex(nodes, node))
            {
                // With interpolation between its entries, a table is continuous although its index jumps.
                throw At(node, Refusal.Unsupported(
                    "It makes a table's index from a signal, which is not supported.",
                    "Export the model with the function that the table approximates."));
            }
            catch (ModelException refusal) when (!refusal.NamesNode)
            {
                throw At(node, refusal);
            }
            catch (OverflowException)
            {
                throw At(node, Refusal.Malformed("An integer overflows."));
            }
            catch (NotAStepException reason) when (reason.Node is null)
            {
                throw new NotAStepException($"at {Refusal.Label(node)}, {reason.Message}")
                {
                    Node = Refusal.Label(node),
                    IsSliding = reason.IsSliding,
                    IsMixing = reason.IsMixing,
                    IsStretched = reason.IsStretched,
                    PicksEarlierSteps = reason.PicksEarlierSteps,
                };
            }
        }
    }

    /// <summary>Runs a subgraph, which sees the values around it.</summary>
    public Value[] Run(GraphProto graph, Scope outer, Value[] inputs, bool isBody)
    {
        var scope = new Scope(outer, outer.Opset, outer.Arguments) { Stored = Library.Initializers(graph) };

        // Old files list a subgraph's initializers as further inputs.
        if (graph.Input.Count < inputs.Length
            || graph.Input.Skip(inputs.Length).Any(input => !scope.Stored.ContainsKey(input.Name)))
        {
            throw Refusal.Malformed($"A subgraph takes {graph.Input.Count} inputs where it is given {inputs.Length}.");
        }

        bodies += isBody ? 1 : 0;
        var outputs =
            Enter(graph.Node, scope, [.. graph.Input.Select(v => v.Name)], inputs, [.. graph.Output.Select(v => v.Name)]);
        bodies -= isBody ? 1 : 0;
        return outputs;
    }

    private static ModelException At(NodeProto node, ModelException refusal) =>
        new(refusal.Kind, $"{Refusal.Label(node)}: {refusal.Message}") { NamesNode = true };

    /// <summary>
    /// Whatever is computed from a last step is one too, and must not become a sequence again. That holds even for what looks
    /// constant: the last step and any other are the same symbols, so their difference cancels.
    /// </summary>
    private Value MarkFinal(Value value) => value is Tensor { HasTime: true } || IsProbing
        ? throw new NotAStepException("the last step reaches the steps before it") { IsMixing = IsProbing }
        : value with { IsFinal = true };

    /// <summary>Whether a node only runs other nodes, each of which is checked by itself.</summary>
    private static bool HoldsNodes(NodeProto node, FunctionProto? function) =>
        function is not null || node.OpType is "If" or "Loop" or "Scan";

    private void Run(NodeProto node, Scope scope)
    {
        Library.Budget.Work(WorkPerNode + (WorkPerValue * (node.Input.Count + node.Output.Count + node.Attribute.Count)));
        var function = Library.FunctionOf(node);
        var handler = function is null ? Library.FindOperator(node, scope.Opset, Library.Graph) : null;
        Value?[] inputs = [.. node.Input.Select(name => name.Length == 0 ? null : scope.Find(name, Library))];
        var call = new NodeCall(this, node, scope, inputs, scope.AttributesOf(node));
        bool leadsToSwitch = Library.SwitchInputs.Contains(node);
        Circuit.CancelledWeights.IsTracking = leadsToSwitch;
        int cancellationsBefore = Circuit.CancelledWeights.FullCancellations;
        var outputs = handler is null ? Invoke(function!, call) : handler.Invoke(call);
        if (Circuit.CancelledWeights.FullCancellations > cancellationsBefore && !HoldsNodes(node, function))
        {
            SwitchInputs.RequireNoCancelledElement(node, outputs);
        }

        if (leadsToSwitch)
        {
            outputs = Array.ConvertAll(outputs, SwitchInputs.AsRounded);
        }

        bool isFinal = handler is { ReadsShapeOnly: false } && inputs.Any(input => input is { IsFinal: true });
        for (int i = 0; i < node.Output.Count; i++)
        {
            var output = i < outputs.Length ? outputs[i] : new UnsupportedValue(At(node, Refusal.Unsupported($"Output {i} is not read.")));
            ValuesPerStep += output is Tensor { HasTime: true } sequence ? sequence.Size : 0;
            scope.Define(node.Output[i], isFinal || output.IsFinal ? MarkFinal(output) : output);
        }

        if (outputs is [Tensor { IsVariable: true } first, ..])
        {
            Library.Meet(first.Type);
            if (handler is { IsLayer: true })
            {
                Layers[node] = new(node.OpType, Refusal.NameOf(node), first.Size)
                {
                    Units = node.OpType is "RNN" or "GRU" or "LSTM" ? first.Shape[^1] : null,
                };
            }
        }
    }

    private Value[] Invoke(FunctionProto function, NodeCall call)
    {
        Library.Budget.Work(
            WorkPerValue * (function.Attribute.Count + function.AttributeProto.Count + function.OpsetImport.Count));
        var declared = function.Attribute.Concat(function.AttributeProto.Select(attribute => attribute.Name));
        if (call.Inputs.Length > function.Input.Count || call.Attributes.Keys.Except(declared).Any())
        {
            throw Refusal.Malformed("The function is given an input or an attribute that it does not declare.");
        }

        var arguments = call.Attributes.ToDictionary();
        foreach (var preset in function.AttributeProto)
        {
            arguments.TryAdd(preset.Name, preset);
        }

        var scope = new Scope(null, GraphCache.OpsetOf(function.OpsetImport) ?? Library.Opset, arguments);
        Value?[] inputs = [.. call.Inputs, .. new Value?[function.Input.Count - call.Inputs.Length]];
        return Enter(function.Node, scope, [.. function.Input], inputs, [.. function.Output]);
    }

    private Value[] Enter(IList<NodeProto> nodes, Scope scope, string[] inputNames, Value?[] inputs, string[] outputNames)
    {
        if (++depth > Limits.Depth)
        {
            throw Refusal.OverLimit("The depth of subgraphs and function calls", Limits.Depth);
        }

        Library.Budget.Work(WorkPerNode + (WorkPerValue * (inputNames.Length + outputNames.Length)));
        for (int i = 0; i < inputs.Length; i++)
        {
            scope.Define(inputNames[i], inputs[i]);
        }

        Run(Library.Plan(nodes, outputNames), scope);
        depth--;
        return Array.ConvertAll(outputNames, name => scope.Find(name, Library) ?? throw NodeCall.Missing(Refusal.Clean(name)));
    }
}
