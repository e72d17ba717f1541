using RnnSdp.Core;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>
/// What all executions of one file share: the decoded weights, the order of the nodes, the budget and the reader's options. The
/// reader executes a graph many times, with other sizes of its axes, and works these out only once. The budget, a
/// <see cref="ReadingBudget"/>, limits the work and the memory that a file may cost.
/// </summary>
internal sealed class GraphCache(ModelProto model, ReadingBudget budget)
{
    /// <summary>An opset is a version of ONNX's standard operators. Before opset 7, broadcasting followed other rules.</summary>
    public const int OldestOpset = 7;

    /// <summary>The budget's charge for comparing a node's name, domain and overload with those of one function.</summary>
    private const long WorkPerFunction = 4;

    private readonly Dictionary<TensorProto, Tensor> decoded = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<object, List<NodeProto>> neededNodes = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<GraphProto, Dictionary<string, TensorProto>> initializers =
        new(ReferenceEqualityComparer.Instance);

    public ReadingBudget Budget => budget;

    /// <summary>The main graph.</summary>
    public GraphProto Graph => model.Graph;

    public SwitchInputs SwitchInputs { get; } = new(model);

    /// <summary>
    /// Finds the handler of a node, given its opset and the main graph, and throws if there is none. It is handed in because
    /// the operators depend on this folder, which therefore cannot name them.
    /// </summary>
    public required Func<NodeProto, long, GraphProto, Handler> FindOperator { get; init; }

    /// <summary>The rules to read by. An older edition rebuilds the network that an older certificate is for.</summary>
    public Edition Edition { get; init; }

    /// <summary>Whether a softmax becomes units, and may stand anywhere. Otherwise it must come last.</summary>
    public bool SpellsOutSoftmax { get; init; }

    /// <summary>Whether a quantizer on a signal is read. Otherwise it is refused.</summary>
    public bool ReadsQuantizedSignals { get; init; }

    /// <inheritdoc cref="Circuit.DeviceActivationError"/>
    public double? DeviceActivationError { get; init; }

    /// <summary>
    /// Whether a symbolic step may read the final few steps of a sequence, as a Slice of the last three does. They are kept as
    /// delayed state. The reader tries this only if nothing else works.
    /// </summary>
    public bool KeepsEarlierSteps { get; set; }

    /// <summary>The version of the standard operators in the main graph; 0 if it names none.</summary>
    public long Opset { get; } = OpsetOf(model.OpsetImport) ?? 0;

    /// <summary>Among the floating-point types of all signals so far, the one with the largest unit roundoff.</summary>
    public DataType CoarsestType { get; private set; } = DataType.Double;

    /// <summary>Whether an operator's domain, which is its namespace, is that of the ONNX standard.</summary>
    public static bool IsStandard(string domain) => domain is "" or "ai.onnx";

    /// <summary>The imported version of the standard operators. Null if they are not imported.</summary>
    public static long? OpsetOf(IEnumerable<OperatorSetIdProto> imports)
    {
        long? version = null;
        foreach (var import in imports)
        {
            if (!IsStandard(import.Domain))
            {
                continue;
            }

            if (version is not null && version != import.Version)
            {
                throw Refusal.Malformed("The standard operators are imported in more than one version.");
            }

            version = import.Version;
        }

        return version;
    }

    /// <summary>Notes the type of a signal, for <see cref="CoarsestType"/>.</summary>
    public void NoteSignalType(DataType type) => CoarsestType = DataTypes.Coarser(CoarsestType, type);

    /// <summary>The values of a tensor that the file stores. Each is decoded and charged to the budget only once.</summary>
    public Tensor Decode(TensorProto proto)
    {
        if (!decoded.TryGetValue(proto, out var tensor))
        {
            tensor = TensorDecoder.Decode(proto, budget);
            decoded[proto] = tensor;
        }

        return tensor;
    }

    /// <summary>The function that a node calls, if the model defines one.</summary>
    public FunctionProto? FunctionOf(NodeProto node)
    {
        budget.ChargeWork(WorkPerFunction * model.Functions.Count);
        FunctionProto? found = null;
        foreach (var function in model.Functions)
        {
            if (function.Name != node.OpType || function.Domain != node.Domain || function.Overload != node.Overload)
            {
                continue;
            }

            if (found is not null || IsStandard(node.Domain))
            {
                throw Refusal.Malformed("A function is defined twice, or in the domain of the standard operators.");
            }

            found = function;
        }

        return found;
    }

    /// <summary>The nodes that the outputs of a subgraph or a function depend on.</summary>
    public List<NodeProto> NeededNodes(IList<NodeProto> nodes, IEnumerable<string> outputs)
    {
        if (!neededNodes.TryGetValue(nodes, out var needed))
        {
            needed = Graphs.Needed(nodes, outputs);
            neededNodes[nodes] = needed;
        }

        return needed;
    }

    /// <summary>The tensors that a graph stores, by name.</summary>
    public Dictionary<string, TensorProto> Initializers(GraphProto graph)
    {
        if (!initializers.TryGetValue(graph, out var byName))
        {
            byName = IndexInitializers(graph);
            initializers[graph] = byName;
        }

        return byName;
    }

    private static Dictionary<string, TensorProto> IndexInitializers(GraphProto graph)
    {
        if (graph.SparseInitializer.Count > 0)
        {
            throw Refusal.Unsupported("The graph has sparse initializers.", "Export it with dense weights.");
        }

        var byName = new Dictionary<string, TensorProto>();
        foreach (var tensor in graph.Initializer)
        {
            if (!byName.TryAdd(tensor.Name, tensor))
            {
                throw Scope.DefinedTwice(tensor.Name);
            }
        }

        foreach (string name in graph.Node.SelectMany(node => node.Output))
        {
            if (name.Length > 0 && byName.ContainsKey(name))
            {
                throw Scope.DefinedTwice(name);
            }
        }

        return byName;
    }
}
