using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Arithmetic element by element, with broadcasting: exact on integers, and rounded outward on real numbers.</summary>
internal static class Arithmetic
{
    public static Handler? Find(string type) => type switch
    {
        "Add" => Handler.Of(call => Add(call, call[0], call[1]), 2),
        "Sub" => Handler.Of(call => Zip(call, call[0], call[1], call.Circuit.Subtract, (a, b) => a - b), 2),
        "Mul" => Handler.Of(call => Multiply(call, call[0], call[1]), 2),
        "Div" => Handler.Of(call => Zip(call, call[0], call[1], call.Functions.Divide, Divide), 2),
        "Mod" => Handler.Of(Mod, 2, "fmod"),
        "Pow" => Handler.Of(Pow, 2),
        "Neg" => Handler.Of(call => Map(call, a => call.Circuit.Scale(-1, a), a => 0 - a), 1),
        "Abs" => Handler.Layer(call =>
            Map(call, a => call.Circuit.Activate(Activation.LeakyRelu(-1), a), a => SymbolicInteger.Max(a, 0 - a)), 1),
        "Sum" => Handler.Of(Sum, OperatorTable.Many),
        "Mean" => Handler.Of(call => Scale(call, (Interval)1 / call.Inputs.Length, Sum(call)), OperatorTable.Many),
        "Max" => Handler.Of(call => call.Tensors().Aggregate((a, b) => Max(call, a, b)), OperatorTable.Many),
        "Min" => Handler.Of(call => call.Tensors().Aggregate((a, b) => Min(call, a, b)), OperatorTable.Many),
        _ => null,
    };

    public static Tensor Add(NodeCall call, Tensor left, Tensor right) => Zip(call, left, right, call.Circuit.Add, (a, b) => a + b);

    public static Tensor Multiply(NodeCall call, Tensor left, Tensor right) =>
        Zip(call, left, right, call.Circuit.Multiply, (a, b) => a * b);

    public static Tensor Max(NodeCall call, Tensor left, Tensor right) => Zip(call, left, right, call.Circuit.Max, SymbolicInteger.Max);

    public static Tensor Min(NodeCall call, Tensor left, Tensor right) => Zip(call, left, right, call.Circuit.Min, SymbolicInteger.Min);

    public static Tensor Scale(NodeCall call, Interval factor, Tensor source) =>
        Map(call, source, a => call.Circuit.Scale(factor, a));

    public static Tensor Map(NodeCall call, Tensor source, Func<Affine, Affine> function)
    {
        var maps = call.Maps(source);
        return call.Build(source.Type, source.Shape, i => function(maps[i]));
    }

    /// <summary>Applies a function to the pairs of two real tensors.</summary>
    public static Tensor Zip(NodeCall call, Tensor left, Tensor right, Func<Affine, Affine, Affine> function)
    {
        int[] shape = Shapes.Broadcast(left.Shape, right.Shape);
        Affine[] a = call.Maps(call.Rearranger.Broadcast(left, shape)), b = call.Maps(call.Rearranger.Broadcast(right, shape));
        return call.Build(left.Type, shape, i => function(a[i], b[i]));
    }

    /// <summary>Applies a function to the pairs of two integer tensors.</summary>
    public static Tensor Zip(NodeCall call, Tensor left, Tensor right, DataType type, Func<SymbolicInteger, SymbolicInteger, SymbolicInteger> function)
    {
        int[] shape = Shapes.Broadcast(left.Shape, right.Shape);
        SymbolicInteger[] a = call.Rearranger.Broadcast(left, shape).Counts, b = call.Rearranger.Broadcast(right, shape).Counts;
        call.Budget.Elements(a.Length);
        call.Budget.Work(a.Length);
        return new(type, shape, a.Zip(b, function).Select(n => n.IsKnown ? DataTypes.Wrap(n.Offset, type) : n).ToArray());
    }

    private static Tensor Zip(
        NodeCall call, Tensor left, Tensor right, Func<Affine, Affine, Affine> real, Func<SymbolicInteger, SymbolicInteger, SymbolicInteger> whole) =>
        left.Type != right.Type || left.Type == DataType.Bool
            ? throw Refusal.Malformed($"It cannot combine the types {left.Type} and {right.Type}.")
            : left.IsFloat ? Zip(call, left, right, real) : Zip(call, left, right, left.Type, whole);

    private static Tensor Map(NodeCall call, Func<Affine, Affine> real, Func<SymbolicInteger, SymbolicInteger> whole) =>
        Zip(call, call[0], call[0], (a, _) => real(a), (a, _) => whole(a));

    private static Tensor Sum(NodeCall call) => call.Tensors().Aggregate((a, b) => Add(call, a, b));

    private static SymbolicInteger Divide(SymbolicInteger a, SymbolicInteger b) => b == 1 ? a : a.Known / Divisor(b);

    /// <summary>With fmod=1 a remainder has the sign of the dividend, and otherwise that of the divisor.</summary>
    private static Tensor Mod(NodeCall call)
    {
        bool followsDividend = call.Flag("fmod");
        return Zip(call, call[0], call[1], (_, _) => throw Refusal.Unsupported("It is read for integers only."), (a, b) =>
        {
            long rest = a.Known % Divisor(b);
            return followsDividend || rest == 0 || Math.Sign(rest) == Math.Sign(b.Known) ? rest : rest + b.Known;
        });
    }

    private static long Divisor(SymbolicInteger b) => b.Known != 0 ? b.Known : throw Refusal.Malformed("It divides an integer by zero.");

    private static Tensor Pow(NodeCall call)
    {
        var exponents = call[1];
        if (!call[0].IsFloat)
        {
            var whole = exponents.IsFloat
                ? exponents with { Data = Array.ConvertAll(exponents.Numbers, WholeExponent) }
                : exponents;
            return Zip(call, call[0], whole, call[0].Type, (a, b) => WholePower(a, b, call[0].Type));
        }

        call.Budget.Elements(exponents.Size);
        var real = exponents.IsFloat ? exponents
            : new(DataType.Double, exponents.Shape, Array.ConvertAll(exponents.Counts, count => (Interval)count.Known));
        return Zip(call, call[0], real, (a, b) => Pow(call.Functions, a, b));
    }

    private static SymbolicInteger WholeExponent(Interval exponent) =>
        exponent.IsPoint && double.IsInteger(exponent.Lo) && exponent.Magnitude <= int.MaxValue
            ? (long)exponent.Lo
            : throw Refusal.Unsupported(
                "An integer's power is read only for a whole exponent.", "Cast the base to a real number.");

    /// <summary>Runtimes compute it in double precision, so it is read only where that is exact and fits the type.</summary>
    private static SymbolicInteger WholePower(SymbolicInteger value, SymbolicInteger exponent, DataType type)
    {
        const double LargestExact = 1L << 53;
        double power = Math.Round(Math.Pow(value.Known, exponent.Known));
        return exponent.Known >= 0 && Math.Abs(power) < LargestExact && DataTypes.Wrap((long)power, type) == power
            ? (long)power
            : throw Refusal.Unsupported(
                "An integer's power overflows, or has a negative exponent.", "Cast the base to a real number.");
    }

    private static Affine Pow(Functions f, Affine a, Affine b) =>
        b.IsConstant && b.Bias is { IsPoint: true, IsFinite: true }
            ? f.Power(a, b.Bias.Lo)
            : f.Exp(f.Circuit.Multiply(b, f.Log(a)));
}
