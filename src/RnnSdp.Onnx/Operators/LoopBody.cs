using RnnSdp.Core;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// The body of a Loop or Scan, with the values that it carries from turn to turn and those that it emits. For one symbolic
/// turn, each carried value is taken to be what it must be before any turn, and the turn must then confirm that: real tensors
/// are state, integers count the turns, lists gain one item, and whatever the body only hands on stays as it is.
/// </summary>
internal sealed class LoopBody
{
    private readonly NodeCall call;
    private readonly GraphProto graph;
    private readonly int firstResult;
    private readonly bool isSymbolic;
    private readonly bool[] isHandedOn;
    private readonly StatePort?[] ports;
    private readonly List<Tensor>[] emitted;
    private Value[] carried;

    /// <param name="call">The Loop or Scan.</param>
    /// <param name="firstCarried">The first carried input, of both the node and its body.</param>
    /// <param name="count">The number of carried values.</param>
    /// <param name="firstResult">The body's first carried output.</param>
    public LoopBody(NodeCall call, int firstCarried, int count, int firstResult)
    {
        (this.call, graph, this.firstResult, isSymbolic) = (call, call.Graph("body"), firstResult, call.Interpreter.IsStepping);
        if (graph.Input.Count < firstCarried + count || graph.Output.Count < firstResult + count)
        {
            throw Refusal.Malformed("Its body has too few inputs or outputs.");
        }

        call.Budget.Work(10L * (graph.Node.Count + graph.Output.Count));
        var origins = Graphs.Origins(graph.Node, "Identity");
        isHandedOn = [.. graph.Output.Skip(firstResult).Take(count)
            .Select((output, k) => origins.GetValueOrDefault(output.Name, output.Name) == graph.Input[firstCarried + k].Name)];
        emitted = [.. graph.Output.Skip(firstResult + count).Select(_ => new List<Tensor>())];
        (ports, carried) = (new StatePort?[count], new Value[count]);
        for (int k = 0; k < count; k++)
        {
            var given = call.Value(firstCarried + k);
            if (!isHandedOn[k] && given is Tensor { IsFloat: true } real)
            {
                ports[k] = call.Interpreter.States.Open(call, $"state{k}", real, firstCarried + k, k);
            }

            carried[k] = ports[k]?.Start ?? (isSymbolic && !isHandedOn[k] ? BeforeAnyTurn(given, k) : given);
        }
    }

    /// <summary>Runs the body on these values before and after the carried ones, and returns all its outputs.</summary>
    public Value[] Turn(Value[] leading, Value[] trailing)
    {
        var results = call.Interpreter.Run(graph, call.Scope, [.. leading, .. carried, .. trailing], isBody: true);
        if (isSymbolic && results.Any(result => result.IsFinal))
        {
            throw SeesLaterSteps();
        }

        var next = results[firstResult..(firstResult + carried.Length)];
        carried = isSymbolic ? [.. next.Select((value, k) => isHandedOn[k] ? value : AfterLastTurn(carried[k], value))] : next;
        for (int k = 0; k < emitted.Length; k++)
        {
            emitted[k].Add(NodeCall.AsTensor(results[firstResult + carried.Length + k]));
        }

        return results;
    }

    /// <summary>The node's outputs: the carried values, then each emitted one stacked along its axis.</summary>
    public Value[] Finish(Func<int, long> axisOf, Func<int, bool> isReversed)
    {
        foreach (var (port, value) in ports.Zip(carried))
        {
            port?.End = value is Tensor { IsFloat: true } end && end.Shape.SequenceEqual(port.Start.Shape) ? call.Maps(end) : [];
        }

        return [.. carried, .. emitted.Select<List<Tensor>, Value>((turns, k) =>
            isSymbolic ? Rearranger.Insert(OfOneStep(turns[0]), axisOf(k), Shapes.Time)
            : turns.Count == 0 ? new UnsupportedValue(Refusal.Unsupported("It reads the output of a loop that never turns."))
            : call.Rearranger.Stack(isReversed(k) ? [.. Enumerable.Reverse(turns)] : turns, axisOf(k)))];
    }

    private static Value BeforeAnyTurn(Value given, int place) => given switch
    {
        Tensor { Type: DataType.Int32 or DataType.Int64, HasTime: false, Counts: [var start] } counter =>
            counter with { Data = new[] { start + SymbolicInteger.Step } },
        TensorList { Kind: ListKind.Whole, Items: [] } => new TensorList([], ListKind.Growing) { Origin = place },
        _ => throw CarriesMore(),
    };

    private static NotAStepException CarriesMore() => new("it carries more than a state of fixed shape and a count of its turns");

    private static NotAStepException SeesLaterSteps() => new("a turn sees later steps");

    /// <summary>A value may leave a symbolic turn only if it is the same function at every step.</summary>
    private static Tensor OfOneStep(Tensor tensor) =>
        tensor.HasTime || tensor.IsFinal ? throw SeesLaterSteps()
        : tensor.Data is SymbolicInteger[] counts && !counts.All(count => count.IsKnown) ? throw NotAStepException.UsesCount()
        : tensor;

    private Value AfterLastTurn(Value before, Value after) => (before, after) switch
    {
        (Tensor { IsFloat: true } a, Tensor { IsFloat: true } b) when a.Shape.SequenceEqual(b.Shape) =>
            OfOneStep(b) with { IsFinal = true },
        (Tensor { Data: SymbolicInteger[] and [var a] } counter, Tensor { Data: SymbolicInteger[] and [var b] } next)
            when b == a + 1 && next.Type == counter.Type && next.Shape.SequenceEqual(counter.Shape) =>
            counter with { Data = new[] { a - SymbolicInteger.Step + call.Length } },
        (TensorList list, TensorList { Kind: ListKind.Growing, Items: [var item] } longer)
            when longer.Origin == list.Origin
                && (call.Interpreter.Library.Edition != Edition.First || carried.Count(value => value is TensorList) == 1) =>
            new TensorList([OfOneStep(item)], ListKind.PerStep),
        _ => throw CarriesMore(),
    };
}
