using RnnSdp.Core;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// The body of a Loop or Scan, with the values that it carries from one iteration to the next, and its scan outputs, to which
/// each iteration adds one tensor.
/// <para>
/// Along the time axis the body runs only once, as a step of induction. Each carried value is assumed to have a general form
/// before iteration i, and the iteration must confirm that form for i + 1. A real tensor is a state of fixed shape, an integer
/// is its start plus i, a list has gained one item in each iteration, and whatever the body only hands on stays as it is.
/// </para>
/// </summary>
internal sealed class LoopBody
{
    /// <summary>The budget's charge, for each node and output, for finding the values that the body only hands on.</summary>
    private const long WorkPerName = 10;

    private readonly NodeCall call;
    private readonly GraphProto graph;
    private readonly int firstCarriedOutput;

    /// <summary>Whether one iteration stands for all.</summary>
    private readonly bool isSymbolic;

    /// <summary>For each carried value, whether the body returns it unchanged, as it does with weights.</summary>
    private readonly bool[] isHandedOn;

    /// <summary>For each carried value that is a state, its port.</summary>
    private readonly StatePort?[] ports;

    private readonly List<Tensor>[] scanOutputs;
    private Value[] carried;

    /// <param name="call">The Loop or Scan.</param>
    /// <param name="firstCarriedInput">The position of the first carried input, of both the node and its body.</param>
    /// <param name="carriedCount">The number of carried values.</param>
    /// <param name="firstCarriedOutput">The position of the body's first carried output.</param>
    public LoopBody(NodeCall call, int firstCarriedInput, int carriedCount, int firstCarriedOutput)
    {
        this.call = call;
        this.firstCarriedOutput = firstCarriedOutput;
        graph = call.Graph("body");
        isSymbolic = call.Interpreter.IsStepping;
        if (graph.Input.Count < firstCarriedInput + carriedCount || graph.Output.Count < firstCarriedOutput + carriedCount)
        {
            throw Refusal.Malformed("Its body has too few inputs or outputs.");
        }

        call.Budget.ChargeWork(WorkPerName * (graph.Node.Count + graph.Output.Count));
        var origins = Graphs.Origins(graph.Node, "Identity");
        scanOutputs = [.. graph.Output.Skip(firstCarriedOutput + carriedCount).Select(_ => new List<Tensor>())];
        isHandedOn = new bool[carriedCount];
        ports = new StatePort?[carriedCount];
        carried = new Value[carriedCount];
        for (int k = 0; k < carriedCount; k++)
        {
            int input = firstCarriedInput + k;
            string outputName = graph.Output[firstCarriedOutput + k].Name;
            isHandedOn[k] = origins.GetValueOrDefault(outputName, outputName) == graph.Input[input].Name;
            var given = call.Value(input);
            if (isHandedOn[k])
            {
                carried[k] = given;
            }
            else if (given is Tensor { IsFloat: true } state)
            {
                var port = call.Interpreter.States.Open(call, $"state{k}", state, input, output: k);
                ports[k] = port;
                carried[k] = port.AsRead;
            }
            else
            {
                carried[k] = isSymbolic ? BeforeAnyIteration(given, k) : given;
            }
        }
    }

    /// <summary>
    /// Runs the body on these values before and after the carried ones, and returns all its outputs. A Loop's leading values are
    /// the iteration number and the condition. A Scan's trailing ones are the current entries of its scan inputs.
    /// </summary>
    public Value[] Iterate(Value[] leading, Value[] trailing)
    {
        var results = call.Interpreter.RunSubgraph(graph, call.Scope, [.. leading, .. carried, .. trailing], isBody: true);

        // A result that is computed from a sequence's last step would let every iteration see that step, which is not causal.
        if (isSymbolic && results.Any(result => result.IsFinal))
        {
            throw SeesLaterSteps();
        }

        int firstScanOutput = firstCarriedOutput + carried.Length;
        var next = results[firstCarriedOutput..firstScanOutput];
        for (int k = 0; k < next.Length; k++)
        {
            if (isSymbolic && !isHandedOn[k])
            {
                next[k] = AfterLastIteration(carried[k], next[k]);
            }
        }

        carried = next;
        for (int k = 0; k < scanOutputs.Length; k++)
        {
            scanOutputs[k].Add(NodeCall.AsTensor(results[firstScanOutput + k]));
        }

        return results;
    }

    /// <summary>
    /// The node's outputs: the carried values, then each scan output stacked along its axis. Both functions take the number of a
    /// scan output, and give its axis and whether it is stacked in reverse.
    /// </summary>
    public Value[] Finish(Func<int, long> axisOf, Func<int, bool> isReversed)
    {
        for (int k = 0; k < ports.Length; k++)
        {
            // A value whose shape has changed cannot be fed back, so its port is left without an end.
            if (ports[k] is { } port && carried[k] is Tensor { IsFloat: true } end && end.Shape.SequenceEqual(port.Start.Shape))
            {
                port.End = call.Maps(end);
            }
        }

        var outputs = new List<Value>(carried);
        for (int k = 0; k < scanOutputs.Length; k++)
        {
            outputs.Add(Stack(scanOutputs[k], axisOf(k), isReversed(k)));
        }

        return [.. outputs];
    }

    /// <summary>The general form of a counter or a list before iteration i.</summary>
    private static Value BeforeAnyIteration(Value given, int carriedIndex) => given switch
    {
        Tensor { Type: DataType.Int32 or DataType.Int64, HasTime: false, IntegerValues: [var start] } counter =>
            counter with { Data = new[] { start + SymbolicInteger.Step } },
        TensorList { Kind: ListKind.Whole, Items: [] } => new TensorList([], ListKind.Growing) { Origin = carriedIndex },
        _ => throw CarriesMore(),
    };

    private static NotAStepException CarriesMore() => new("it carries more than a state of fixed shape and a count of its turns");

    private static NotAStepException SeesLaterSteps() => new("a turn sees later steps");

    /// <summary>
    /// A value may leave a symbolic iteration only if it is the same function at every step. So it must not hold a whole sequence
    /// or its last step, nor depend on the length or the step number.
    /// </summary>
    private static void RequireSameAtEveryStep(Tensor tensor)
    {
        if (tensor.HasTime || tensor.IsFinal)
        {
            throw SeesLaterSteps();
        }

        if (tensor.Data is SymbolicInteger[] integers && !integers.All(n => n.IsKnown))
        {
            throw NotAStepException.UsesLengthOrStep();
        }
    }

    private static bool CountsUpByOne(Tensor before, Tensor after) =>
        before.Data is SymbolicInteger[] and [var count]
        && after.Data is SymbolicInteger[] and [var nextCount]
        && nextCount == count + 1
        && after.Type == before.Type
        && after.Shape.SequenceEqual(before.Shape);

    /// <summary>Checks that the symbolic iteration kept a carried value's form, and returns its value after the loop.</summary>
    private Value AfterLastIteration(Value before, Value after) => (before, after) switch
    {
        (Tensor previous, Tensor next) => TensorAfterLastIteration(previous, next),
        (TensorList previous, TensorList next) => ListAfterLastIteration(previous, next),
        _ => throw CarriesMore(),
    };

    private Tensor TensorAfterLastIteration(Tensor before, Tensor after)
    {
        bool isState = before.IsFloat && after.IsFloat && before.Shape.SequenceEqual(after.Shape);
        if (isState)
        {
            RequireSameAtEveryStep(after);
            return after with { IsFinal = true };
        }

        if (!CountsUpByOne(before, after))
        {
            throw CarriesMore();
        }

        // The counter was start + i before iteration i, so it is start + T after all T iterations.
        var start = before.IntegerValues[0] - SymbolicInteger.Step;
        return before with { Data = new[] { start + call.Length } };
    }

    private TensorList ListAfterLastIteration(TensorList before, TensorList after)
    {
        // The list began the iteration with no stored items. Equal origins show that the body has not swapped two lists.
        bool gainedOneItem = after.Kind == ListKind.Growing && after.Items.Length == 1 && after.Origin == before.Origin;

        // The first edition read a loop with several lists as a window, and its certificates depend on that.
        bool isAllowed = call.Interpreter.Cache.Edition != Edition.First || carried.OfType<TensorList>().Count() == 1;
        if (!gainedOneItem || !isAllowed)
        {
            throw CarriesMore();
        }

        var item = after.Items[0];
        RequireSameAtEveryStep(item);
        return new([item], ListKind.PerStep);
    }

    private Value Stack(List<Tensor> iterations, long axis, bool isReversed)
    {
        if (isSymbolic)
        {
            RequireSameAtEveryStep(iterations[0]);

            // A symbolic Scan is never reversed, since StateRegistry has refused that already.
            return Rearranger.Insert(iterations[0], axis, Shapes.Time);
        }

        if (iterations.Count == 0)
        {
            return new UnsupportedValue(Refusal.Unsupported("It reads the output of a loop that never turns."));
        }

        return call.Rearranger.Stack(isReversed ? [.. Enumerable.Reverse(iterations)] : iterations, axis);
    }
}
