using RnnSdp.Core;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>What is worked out once for a file, however often its graphs are executed.</summary>
internal sealed class GraphCache(ModelProto model, ReadingBudget budget)
{
    public const int OldestOpset = 7;

    private readonly Dictionary<TensorProto, Tensor> tensors = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<object, List<NodeProto>> plans = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<GraphProto, Dictionary<string, TensorProto>> stores = new(ReferenceEqualityComparer.Instance);

    public ReadingBudget Budget => budget;

    public GraphProto Graph => model.Graph;

    public SwitchInputs SwitchInputs { get; } = new(model);

    /// <summary>The handler of a node, by its opset and the main graph. It throws for one that is not read.</summary>
    public required Func<NodeProto, long, GraphProto, Handler> FindOperator { get; init; }

    public Edition Edition { get; init; }

    public bool SpellsOutSoftmax { get; init; }

    /// <summary>
    /// Whether a symbolic step may read the last few steps of a sequence. It is tried only where nothing else works.
    /// </summary>
    public bool KeepsEarlierSteps { get; set; }

    /// <summary>The version of the standard operators in the main graph; 0 if it names none.</summary>
    public long Opset { get; } = OpsetOf(model.OpsetImport) ?? 0;

    /// <summary>The coarsest relative precision of any floating-point value that was met.</summary>
    public double Precision { get; private set; }

    public static bool IsStandard(string domain) => domain is "" or "ai.onnx";

    public static long? OpsetOf(IEnumerable<OperatorSetIdProto> imports) =>
        imports.Where(import => IsStandard(import.Domain)).Select(import => import.Version).Distinct().ToArray() switch
        {
            [] => null,
            [long version] => version,
            _ => throw Refusal.Malformed("The standard operators are imported in more than one version."),
        };

    public void Meet(DataType type) => Precision = Math.Max(Precision, DataTypes.Precision(type));

    public Tensor Decode(TensorProto proto) =>
        tensors.TryGetValue(proto, out var tensor) ? tensor : tensors[proto] = TensorDecoder.Decode(proto, budget);

    /// <summary>The function that a node calls, if the model defines one.</summary>
    public FunctionProto? FunctionOf(NodeProto node)
    {
        budget.Work(4L * model.Functions.Count);
        var found =
            model.Functions.Where(f => f.Name == node.OpType && f.Domain == node.Domain && f.Overload == node.Overload).ToList();
        return found.Count <= (IsStandard(node.Domain) ? 0 : 1) ? found.FirstOrDefault()
            : throw Refusal.Malformed("A function is defined twice, or in the domain of the standard operators.");
    }

    /// <summary>The nodes that the outputs of a subgraph or a function depend on.</summary>
    public List<NodeProto> Plan(IList<NodeProto> nodes, IEnumerable<string> outputs) =>
        plans.TryGetValue(nodes, out var plan) ? plan : plans[nodes] = Graphs.Needed(nodes, outputs);

    public Dictionary<string, TensorProto> Initializers(GraphProto graph)
    {
        if (stores.TryGetValue(graph, out var store))
        {
            return store;
        }

        if (graph.SparseInitializer.Count > 0)
        {
            throw Refusal.Unsupported("The graph has sparse initializers.", "Export it with dense weights.");
        }

        store = [];
        var twice = graph.Initializer.FirstOrDefault(tensor => !store.TryAdd(tensor.Name, tensor))?.Name
            ?? graph.Node.SelectMany(node => node.Output).FirstOrDefault(name => name.Length > 0 && store.ContainsKey(name));
        return twice is null ? stores[graph] = store
            : throw Refusal.Malformed($"The value {Refusal.Quote(twice)} is defined twice.");
    }
}
