using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Comparisons, boolean operators and choices. Those of constants, shapes and step numbers are evaluated here, where a boolean
/// is a <see cref="SymbolicInteger"/> that is true when it is positive. Those of signals go to <see cref="Switches"/>.
/// </summary>
internal static class Logic
{
    // These are the positions of a binary operator's inputs.
    private const int A = 0;
    private const int B = 1;

    /// <summary>A round number below 2⁶³, so that a whole float under it converts to a long exactly.</summary>
    private const double LongLimit = 1e18;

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

    /// <summary>The condition of an If or a Loop: one boolean that depends on no signal.</summary>
    public static SymbolicInteger Condition(Value value)
    {
        var tensor = NodeCall.AsTensor(value);
        if (tensor.IsVariable)
        {
            throw Refusal.NotLipschitz("It branches on a value that depends on the inputs");
        }

        if (tensor.Type != DataType.Bool || tensor.HasTime || tensor.IntegerValues.Length != 1)
        {
            throw Refusal.Malformed("A condition must be one boolean.");
        }

        return tensor.IntegerValues[0];
    }

    private static Handler Connective(IntegerOperation operation) => Handler.Of(call => Connect(call, operation), 2);

    private static Handler Comparison(IntegerOperation operation) => Handler.Of(call => Compare(call, operation), 2);

    private static Tensor BooleanInput(NodeCall call, int index)
    {
        var tensor = call.Input(index);
        if (tensor.Type != DataType.Bool)
        {
            throw Refusal.Malformed($"Input {index} must hold booleans.");
        }

        return tensor;
    }

    private static Tensor Not(NodeCall call)
    {
        var x = BooleanInput(call, 0);
        if (x.IsVariable)
        {
            return Switches.Not(call, x);
        }

        return Arithmetic.ZipIntegers(call, x, x, DataType.Bool, (a, _) => SymbolicInteger.Not(a));
    }

    private static Tensor Connect(NodeCall call, IntegerOperation operation)
    {
        var a = BooleanInput(call, A);
        var b = BooleanInput(call, B);
        if (a.IsVariable || b.IsVariable)
        {
            return Switches.Connect(call, a, b);
        }

        return Arithmetic.ZipIntegers(call, a, b, DataType.Bool, operation);
    }

    private static Tensor Compare(NodeCall call, IntegerOperation comparison)
    {
        var a = call.Input(A);
        var b = call.Input(B);
        if (a.Type != b.Type)
        {
            throw Refusal.Malformed($"It cannot compare the types {a.Type} and {b.Type}.");
        }

        if (a.IsVariable || b.IsVariable)
        {
            return Switches.Compare(call, a, b);
        }

        if (a.Data is SymbolicInteger[] || b.Data is SymbolicInteger[])
        {
            return Arithmetic.ZipIntegers(call, AsIntegers(call, a), AsIntegers(call, b), DataType.Bool, comparison);
        }

        // Two real constants compare as the sign of their difference does with 0.
        int[] shape = Shapes.Broadcast(a.Shape, b.Shape);
        var left = FoldedConstants.WithRounded(call.Rearranger.Broadcast(a, shape));
        var right = FoldedConstants.WithRounded(call.Rearranger.Broadcast(b, shape));
        call.Budget.ChargeElements(left.Length);
        return new(DataType.Bool, shape, left.Zip(right, (x, y) => comparison(SignOfDifference(x, y), 0)).ToArray());
    }

    /// <summary>Two constants whose intervals overlap can be ordered only if both are exact.</summary>
    private static int SignOfDifference(Interval a, Interval b)
    {
        if (a.Hi < b.Lo)
        {
            return -1;
        }

        if (a.Lo > b.Hi)
        {
            return 1;
        }

        return FoldedConstants.ExactValue(a).CompareTo(FoldedConstants.ExactValue(b));
    }

    /// <summary>An operand of an integer comparison. It may be real, since Keras compares its step number as a float.</summary>
    private static Tensor AsIntegers(NodeCall call, Tensor tensor)
    {
        call.Budget.ChargeElements(tensor.Size);
        if (tensor.Data is not SymbolicInteger[] integers)
        {
            return tensor with { Data = Array.ConvertAll(tensor.RealConstants, AsInteger) };
        }

        // Of a boolean that depends on the length or the step, only the sign has a meaning, so it cannot be compared.
        if (tensor.Type == DataType.Bool && !integers.All(n => n.IsKnown))
        {
            throw NotAStepException.UsesLengthOrStep();
        }

        return tensor;
    }

    /// <summary>
    /// A real constant that is compared with a length or a step number, which was cast to a float. That comparison is made in
    /// integers, so any other constant than a whole one is refused as a use of the length or the step.
    /// </summary>
    private static SymbolicInteger AsInteger(Interval number)
    {
        bool isWhole = number.IsPoint && double.IsInteger(number.Lo) && number.Magnitude < LongLimit;
        if (!isWhole)
        {
            throw NotAStepException.UsesLengthOrStep();
        }

        return (long)number.Lo;
    }

    /// <summary>X where the condition holds, and Y elsewhere.</summary>
    private static Tensor Where(NodeCall call)
    {
        var condition = BooleanInput(call, 0);
        var x = call.Input(1);
        int[] shapeWithoutY = Shapes.Broadcast(condition.Shape, x.Shape);
        var y = call.Input(2);
        int[] shape = Shapes.Broadcast(shapeWithoutY, y.Shape);
        if (condition.IsVariable)
        {
            return Switches.Where(call, condition, x, y, shape);
        }

        // The elements of X and then those of Y go into one vector, from which each result is taken by its position.
        var booleans = call.Rearranger.Broadcast(condition, shape).IntegerValues;
        int size = booleans.Length;
        var flatX = call.Rearranger.Broadcast(x, shape).Reshape(size);
        var flatY = call.Rearranger.Broadcast(y, shape).Reshape(size);
        var both = call.Rearranger.Concat([flatX, flatY], 0);
        call.Budget.ChargeElements(size);
        return both.Take(shape, [.. booleans.Select((holds, i) => holds.Known > 0 ? i : size + i)]);
    }

    /// <summary>
    /// Runs only the branch that the condition picks. The condition must be the same for every input, length and step.
    /// </summary>
    private static Value[] If(NodeCall call)
    {
        bool holds = Condition(call.Value(0)).Known > 0;
        var branch = call.Graph(holds ? "then_branch" : "else_branch");
        return call.Interpreter.RunSubgraph(branch, call.Scope, [], isBody: false);
    }
}
