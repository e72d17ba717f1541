using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Comparisons and choices, by constants, shapes and step numbers. <see cref="Switches"/> has those by signals.
/// </summary>
internal static class Logic
{
    public static Handler? Find(string type) => type switch
    {
        "Less" => Comparison(SymbolicInteger.Less),
        "Greater" => Comparison((a, b) => SymbolicInteger.Less(b, a)),
        "LessOrEqual" => Comparison((a, b) => SymbolicInteger.Not(SymbolicInteger.Less(b, a))),
        "GreaterOrEqual" => Comparison((a, b) => SymbolicInteger.Not(SymbolicInteger.Less(a, b))),
        "Equal" => Comparison(SymbolicInteger.Equal),
        "And" => Connective(SymbolicInteger.And),
        "Or" => Connective(SymbolicInteger.Or),
        "Xor" => Connective((a, b) => a.Known ^ b.Known),
        "Not" => Handler.Of(Not, 1),
        "Where" => Handler.Of(Where, 3),
        "If" => new(If, 1, "then_branch", "else_branch"),
        _ => null,
    };

    public static SymbolicInteger Truth(Value value) =>
        NodeCall.AsTensor(value).IsVariable ? throw Refusal.NotLipschitz("It branches on a value that depends on the inputs")
        : NodeCall.AsTensor(value) is { Type: DataType.Bool, HasTime: false, Counts: [var truth] } ? truth
        : throw Refusal.Malformed("A condition must be one boolean.");

    private static Tensor Truths(NodeCall call, int index) =>
        call[index].Type == DataType.Bool ? call[index] : throw Refusal.Malformed($"Input {index} must hold booleans.");

    private static Tensor Not(NodeCall call) =>
        Truths(call, 0).IsVariable
            ? Switches.Not(call)
            : Arithmetic.Zip(call, call[0], call[0], DataType.Bool, (a, _) => SymbolicInteger.Not(a));

    private static Handler Connective(Func<SymbolicInteger, SymbolicInteger, SymbolicInteger> function) => Handler.Of(
        call => Truths(call, 0).IsVariable | Truths(call, 1).IsVariable
            ? Switches.Connect(call)
            : Arithmetic.Zip(call, call[0], call[1], DataType.Bool, function),
        2);

    private static Handler Comparison(Func<SymbolicInteger, SymbolicInteger, SymbolicInteger> function) => Handler.Of(call => Compare(call, function), 2);

    private static Tensor Compare(NodeCall call, Func<SymbolicInteger, SymbolicInteger, SymbolicInteger> function)
    {
        if (call[0].Type != call[1].Type)
        {
            throw Refusal.Malformed($"It cannot compare the types {call[0].Type} and {call[1].Type}.");
        }

        if (call[0].IsVariable || call[1].IsVariable)
        {
            return Switches.Compare(call);
        }

        if (call[0].Data is SymbolicInteger[] || call[1].Data is SymbolicInteger[])
        {
            return Arithmetic.Zip(call, AsCounts(call, call[0]), AsCounts(call, call[1]), DataType.Bool, function);
        }

        // Two real constants compare as the sign of their difference does with 0.
        int[] shape = Shapes.Broadcast(call[0].Shape, call[1].Shape);
        var a = Constants.AsRounded(call.Rearranger.Broadcast(call[0], shape));
        var b = Constants.AsRounded(call.Rearranger.Broadcast(call[1], shape));
        call.Budget.Elements(a.Length);
        return new(DataType.Bool, shape, a.Zip(b, (x, y) => function(Order(x, y), 0)).ToArray());
    }

    private static int Order(Interval a, Interval b) =>
        a.Hi < b.Lo ? -1 : a.Lo > b.Hi ? 1 : Constants.Point(a).CompareTo(Constants.Point(b));

    /// <summary>Keras compares its step number as a float.</summary>
    private static Tensor AsCounts(NodeCall call, Tensor tensor)
    {
        call.Budget.Elements(tensor.Size);
        return tensor.Data is SymbolicInteger[] counts
            ? tensor.Type != DataType.Bool || counts.All(count => count.IsKnown) ? tensor : throw NotAStepException.UsesCount()
            : tensor with { Data = Array.ConvertAll(tensor.Numbers, Whole) };

        static SymbolicInteger Whole(Interval number) =>
            number.IsPoint && double.IsInteger(number.Lo) && number.Magnitude < 1e18 ? (long)number.Lo
                : throw NotAStepException.UsesCount();
    }

    private static Tensor Where(NodeCall call)
    {
        int[] shape = Shapes.Broadcast(Shapes.Broadcast(Truths(call, 0).Shape, call[1].Shape), call[2].Shape);
        if (call[0].IsVariable)
        {
            return Switches.Where(call, shape);
        }

        var truths = call.Rearranger.Broadcast(call[0], shape).Counts;
        var both = call.Rearranger.Concat([Flat(call[1]), Flat(call[2])], 0);
        call.Budget.Elements(truths.Length);
        return both.Take(shape, [.. truths.Select((truth, i) => truth.Known > 0 ? i : truths.Length + i)]);

        Tensor Flat(Tensor source) => call.Rearranger.Broadcast(source, shape).Reshape(truths.Length);
    }

    private static Value[] If(NodeCall call) =>
        call.Interpreter.Run(
            call.Graph(Truth(call.Value(0)).Known > 0 ? "then_branch" : "else_branch"), call.Scope, [], isBody: false);
}
