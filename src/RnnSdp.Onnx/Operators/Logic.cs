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
        "Less" => Comparison(Count.Less),
        "Greater" => Comparison((a, b) => Count.Less(b, a)),
        "LessOrEqual" => Comparison((a, b) => Count.Not(Count.Less(b, a))),
        "GreaterOrEqual" => Comparison((a, b) => Count.Not(Count.Less(a, b))),
        "Equal" => Comparison(Count.Equal),
        "And" => Connective(Count.And),
        "Or" => Connective(Count.Or),
        "Xor" => Connective((a, b) => a.Known ^ b.Known),
        "Not" => Handler.Of(Not, 1),
        "Where" => Handler.Of(Where, 3),
        "If" => new(If, 1, "then_branch", "else_branch"),
        _ => null,
    };

    public static Count Truth(Value value) =>
        Call.AsTensor(value).IsVariable ? throw Refusal.NotLipschitz("It branches on a value that depends on the inputs")
        : Call.AsTensor(value) is { Type: DataType.Bool, HasTime: false, Counts: [var truth] } ? truth
        : throw Refusal.Malformed("A condition must be one boolean.");

    private static Tensor Truths(Call call, int index) =>
        call[index].Type == DataType.Bool ? call[index] : throw Refusal.Malformed($"Input {index} must hold booleans.");

    private static Tensor Not(Call call) =>
        Truths(call, 0).IsVariable
            ? Switches.Not(call)
            : Arithmetic.Zip(call, call[0], call[0], DataType.Bool, (a, _) => Count.Not(a));

    private static Handler Connective(Func<Count, Count, Count> function) => Handler.Of(
        call => Truths(call, 0).IsVariable | Truths(call, 1).IsVariable
            ? Switches.Connect(call)
            : Arithmetic.Zip(call, call[0], call[1], DataType.Bool, function),
        2);

    private static Handler Comparison(Func<Count, Count, Count> function) => Handler.Of(call => Compare(call, function), 2);

    private static Tensor Compare(Call call, Func<Count, Count, Count> function)
    {
        if (call[0].Type != call[1].Type)
        {
            throw Refusal.Malformed($"It cannot compare the types {call[0].Type} and {call[1].Type}.");
        }

        if (call[0].IsVariable || call[1].IsVariable)
        {
            return Switches.Compare(call);
        }

        if (call[0].Data is Count[] || call[1].Data is Count[])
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
    private static Tensor AsCounts(Call call, Tensor tensor)
    {
        call.Budget.Elements(tensor.Size);
        return tensor.Data is Count[] counts
            ? tensor.Type != DataType.Bool || counts.All(count => count.IsKnown) ? tensor : throw NotAStepException.UsesCount()
            : tensor with { Data = Array.ConvertAll(tensor.Numbers, Whole) };

        static Count Whole(Interval number) =>
            number.IsPoint && double.IsInteger(number.Lo) && number.Magnitude < 1e18 ? (long)number.Lo
                : throw NotAStepException.UsesCount();
    }

    private static Tensor Where(Call call)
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

    private static Value[] If(Call call) =>
        call.Interpreter.Run(
            call.Graph(Truth(call.Value(0)).Known > 0 ? "then_branch" : "else_branch"), call.Scope, [], isBody: false);
}
