using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>An operation on two integers, or on two constant booleans.</summary>
internal delegate SymbolicInteger IntegerOperation(SymbolicInteger a, SymbolicInteger b);

/// <summary>Arithmetic element by element, with broadcasting: exact on integers, and rounded outward on real numbers.</summary>
internal static class Arithmetic
{
    // These are the positions of a binary operator's inputs.
    private const int A = 0;
    private const int B = 1;

    /// <summary>Below 2⁵³, a double holds every integer.</summary>
    private const double LargestExactInteger = 1L << 53;

    public static Handler? Find(string type) => type switch
    {
        "Add" => Handler.Of(call => Add(call, call.Input(A), call.Input(B)), 2),
        "Sub" => Handler.Of(call => Subtract(call, call.Input(A), call.Input(B)), 2),
        "Mul" => Handler.Of(call => Multiply(call, call.Input(A), call.Input(B)), 2),
        "Div" => Handler.Of(call => Divide(call, call.Input(A), call.Input(B)), 2),
        "Mod" => Handler.Of(Mod, 2, "fmod"),
        "Pow" => Handler.Of(Pow, 2),
        "Neg" => Handler.Of(call => Unary(call, x => call.Circuit.Scale(-1, x), n => 0 - n), 1),
        "Abs" => Handler.Layer(call => Unary(call, x => Abs(call.Circuit, x), n => SymbolicInteger.Max(n, 0 - n)), 1),
        "Sum" => Handler.Of(Sum, OperatorTable.Many),
        "Mean" => Handler.Of(call => Scale(call, (Interval)1 / call.Inputs.Length, Sum(call)), OperatorTable.Many),
        "Max" => Handler.Of(call => call.AllInputs().Aggregate((a, b) => Max(call, a, b)), OperatorTable.Many),
        "Min" => Handler.Of(call => call.AllInputs().Aggregate((a, b) => Min(call, a, b)), OperatorTable.Many),
        _ => null,
    };

    public static Tensor Add(NodeCall call, Tensor left, Tensor right) =>
        Binary(call, left, right, call.Circuit.Add, (a, b) => a + b);

    public static Tensor Multiply(NodeCall call, Tensor left, Tensor right) =>
        Binary(call, left, right, call.Circuit.Multiply, (a, b) => a * b);

    public static Tensor Max(NodeCall call, Tensor left, Tensor right) =>
        Extreme(call, left, right, call.Circuit.Max, SymbolicInteger.Max);

    public static Tensor Min(NodeCall call, Tensor left, Tensor right) =>
        Extreme(call, left, right, call.Circuit.Min, SymbolicInteger.Min);

    public static Tensor Scale(NodeCall call, Interval factor, Tensor source) =>
        Map(call, source, x => call.Circuit.Scale(factor, x));

    /// <summary>|x|, which is a leaky rectifier with the slope −1 below zero.</summary>
    public static Affine Abs(Circuit circuit, Affine x) => circuit.Activate(Activation.LeakyRelu(-1), x);

    /// <summary>Applies a function to each element of a real tensor.</summary>
    public static Tensor Map(NodeCall call, Tensor source, Func<Affine, Affine> function)
    {
        var maps = call.Maps(source);
        return call.Build(source.Type, source.Shape, i => function(maps[i]));
    }

    /// <summary>Applies a function to the pairs of elements of two real tensors.</summary>
    public static Tensor Zip(NodeCall call, Tensor left, Tensor right, Func<Affine, Affine, Affine> function)
    {
        int[] shape = Shapes.Broadcast(left.Shape, right.Shape);
        var a = call.Maps(call.Rearranger.Broadcast(left, shape));
        var b = call.Maps(call.Rearranger.Broadcast(right, shape));
        return call.Build(left.Type, shape, i => function(a[i], b[i]));
    }

    /// <summary>Applies an operation to the pairs of elements of two integer tensors.</summary>
    public static Tensor ZipIntegers(NodeCall call, Tensor left, Tensor right, DataType resultType, IntegerOperation operation)
    {
        int[] shape = Shapes.Broadcast(left.Shape, right.Shape);
        var a = call.Rearranger.Broadcast(left, shape).IntegerValues;
        var b = call.Rearranger.Broadcast(right, shape).IntegerValues;
        call.Budget.ChargeElements(a.Length);
        call.Budget.ChargeWork(a.Length);
        var results = new SymbolicInteger[a.Length];
        for (int i = 0; i < results.Length; i++)
        {
            results[i] = Wrap(operation(a[i], b[i]), resultType);
        }

        return new(resultType, shape, results);
    }

    /// <summary>
    /// What an integer type holds of a result. One that depends on the length or the step is left as it is. Any other wraps
    /// around on overflow.
    /// </summary>
    public static SymbolicInteger Wrap(SymbolicInteger value, DataType type) =>
        value.IsKnown ? DataTypes.Wrap(value.Offset, type) : value;

    private static Tensor Binary(
        NodeCall call, Tensor left, Tensor right, Func<Affine, Affine, Affine> onReals, IntegerOperation onIntegers)
    {
        if (left.Type != right.Type || left.Type == DataType.Bool)
        {
            throw Refusal.Malformed($"It cannot combine the types {left.Type} and {right.Type}.");
        }

        // Integers that depend on a signal are the levels of a quantizer.
        if (!left.IsFloat && (left.IsVariable || right.IsVariable || HasUncertainLevels(left) || HasUncertainLevels(right)))
        {
            throw Quantization.IntegerArithmetic();
        }

        return left.IsFloat ? Zip(call, left, right, onReals) : ZipIntegers(call, left, right, left.Type, onIntegers);
    }

    /// <summary>A maximum or a minimum. Exporters clip the levels of weights, so it takes uncertain levels too.</summary>
    private static Tensor Extreme(
        NodeCall call, Tensor left, Tensor right, Func<Affine, Affine, Affine> onReals, IntegerOperation onIntegers)
    {
        bool areConstantsOfOneType = !left.IsVariable && !right.IsVariable && left.Type == right.Type;
        if (areConstantsOfOneType && (HasUncertainLevels(left) || HasUncertainLevels(right)))
        {
            return Zip(call, AsIntervals(left), AsIntervals(right), onReals);
        }

        return Binary(call, left, right, onReals, onIntegers);

        static Tensor AsIntervals(Tensor levels) => levels.Data is SymbolicInteger[] integers
            ? levels with { Data = Array.ConvertAll(integers, n => (Interval)n.Known) }
            : levels;
    }

    /// <summary>Whether a tensor holds the levels of weights, some of which lie so near a tie that they are intervals.</summary>
    private static bool HasUncertainLevels(Tensor tensor) => !tensor.IsFloat && tensor.Data is Interval[];

    /// <summary>Pairs the input with itself, so that a unary operator has the checks of a binary one.</summary>
    private static Tensor Unary(NodeCall call, Func<Affine, Affine> onReals, Func<SymbolicInteger, SymbolicInteger> onIntegers)
    {
        var x = call.Input(0);
        return Binary(call, x, x, (a, _) => onReals(a), (a, _) => onIntegers(a));
    }

    private static Tensor Sum(NodeCall call) => call.AllInputs().Aggregate((a, b) => Add(call, a, b));

    private static Tensor Subtract(NodeCall call, Tensor left, Tensor right) =>
        Binary(call, left, right, call.Circuit.Subtract, (a, b) => a - b);

    private static Tensor Divide(NodeCall call, Tensor left, Tensor right) =>
        Binary(call, left, right, call.Functions.Divide, Quotient);

    /// <summary>A dividend that depends on the length or the step can be divided only by 1.</summary>
    private static SymbolicInteger Quotient(SymbolicInteger a, SymbolicInteger b) => b == 1 ? a : a.Known / Divisor(b);

    private static Tensor Mod(NodeCall call)
    {
        bool hasSignOfDividend = call.Flag("fmod");
        return Binary(
            call,
            call.Input(A),
            call.Input(B),
            onReals: (_, _) => throw Refusal.Unsupported("It is read for integers only."),
            onIntegers: (a, b) => Remainder(a, b, hasSignOfDividend));
    }

    /// <summary>With fmod=1 a remainder has the sign of the dividend, and otherwise that of the divisor.</summary>
    private static long Remainder(SymbolicInteger a, SymbolicInteger b, bool hasSignOfDividend)
    {
        long remainder = a.Known % Divisor(b);
        if (hasSignOfDividend || remainder == 0 || Math.Sign(remainder) == Math.Sign(b.Known))
        {
            return remainder;
        }

        return remainder + b.Known;
    }

    private static long Divisor(SymbolicInteger b)
    {
        if (b.Known == 0)
        {
            throw Refusal.Malformed("It divides an integer by zero.");
        }

        return b.Known;
    }

    /// <summary>X to the power Y. The exponents may have any type, and are first converted to the kind of the bases.</summary>
    private static Tensor Pow(NodeCall call)
    {
        var y = call.Input(1);
        var x = call.Input(0);
        if (!x.IsFloat)
        {
            if (y.IsFloat)
            {
                call.Budget.ChargeElements(y.Size);
                y = y with { Data = Array.ConvertAll(y.RealConstants, WholeExponent) };
            }

            return ZipIntegers(call, x, y, x.Type, (value, exponent) => IntegerPower(value, exponent, x.Type));
        }

        if (!y.IsFloat)
        {
            // The exponents are copied as real numbers, which the budget must allow.
            call.Budget.ChargeElements(y.Size);
            y = new(DataType.Double, y.Shape, Array.ConvertAll(y.IntegerValues, exponent => (Interval)exponent.Known));
        }

        return Zip(call, x, y, (value, exponent) => RealPower(call.Functions, value, exponent));
    }

    private static SymbolicInteger WholeExponent(Interval exponent)
    {
        bool isWhole = exponent.IsPoint && double.IsInteger(exponent.Lo) && exponent.Magnitude <= int.MaxValue;
        if (!isWhole)
        {
            throw Refusal.Unsupported("An integer's power is read only for a whole exponent.", "Cast the base to a real number.");
        }

        return (long)exponent.Lo;
    }

    /// <summary>Runtimes compute a power in double precision, so it is read only where that is exact and fits the type.</summary>
    private static SymbolicInteger IntegerPower(SymbolicInteger value, SymbolicInteger exponent, DataType type)
    {
        double power = Math.Round(Math.Pow(value.Known, exponent.Known));
        bool isExact = exponent.Known >= 0 && Math.Abs(power) < LargestExactInteger;
        if (!isExact || DataTypes.Wrap((long)power, type) != power)
        {
            throw Refusal.Unsupported(
                "An integer's power overflows, or has a negative exponent.", "Cast the base to a real number.");
        }

        return (long)power;
    }

    /// <summary>
    /// An exponent that is one exact number gives a power. Any other gives exp(exponent · log(value)), which needs a positive
    /// value.
    /// </summary>
    private static Affine RealPower(Functions functions, Affine value, Affine exponent)
    {
        if (exponent.IsConstant && exponent.Bias is { IsPoint: true, IsFinite: true })
        {
            return functions.Power(value, exponent.Bias.Lo);
        }

        return functions.Exp(functions.Circuit.Multiply(exponent, functions.Log(value)));
    }
}
