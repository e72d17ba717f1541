using static Onnx.TensorProto.Types;

namespace RnnSdp.Tests.Devices;

/// <summary>A number that a <see cref="Machine"/> has computed.</summary>
/// <param name="Value">The number.</param>
/// <param name="Id">Its place among the machine's results; −1 if it depends on no input.</param>
internal readonly record struct Scalar(double Value, int Id = -1)
{
    public bool IsConstant => Id < 0;
}

/// <summary>The order in which a machine adds up the terms of a sum. A bias is the last term.</summary>
internal enum SumOrder
{
    Forward,
    Backward,
    BiasFirst,
    LargestFirst,
    Shuffled,
    Pairwise,
}

/// <summary>
/// The arithmetic of an emulated device. This class does the exact operations and notes their derivatives, and a subclass decides
/// what errors follow them. The results of a graph get the same IDs in every run.
/// </summary>
internal abstract class Machine
{
    private readonly List<(int Result, int Operand, double Derivative)> edges = [];
    private int count;

    public SumOrder Order { get; init; }

    /// <summary>Whether a product within a sum is left unrounded, as in a fused multiply-add.</summary>
    public bool Fuses { get; init; }

    /// <summary>Whether a quantizer multiplies by its scale's reciprocal, and does not divide.</summary>
    public bool UsesReciprocals { get; init; }

    /// <summary>Whether a recurrent node rounds each operation of a gate's equation to its type, or only the whole sum.</summary>
    public bool RoundsWithinGates { get; init; }

    protected Random Random { get; } = new(1);

    /// <summary>The nearest number of a type.</summary>
    public static double Nearest(double value, DataType type) => type switch
    {
        DataType.Float16 => (double)(Half)value,
        DataType.Float => (float)value,
        _ => throw new ArgumentOutOfRangeException(nameof(type)),
    };

    /// <summary>Rounds a result to a floating-point type.</summary>
    public abstract Scalar Round(Scalar exact, DataType type);

    /// <summary>Rounds a quantizer's quotient to a whole number.</summary>
    public abstract Scalar RoundToLevel(Scalar quotient);

    /// <summary>Gives the value of a transcendental function its error.</summary>
    public abstract Scalar Approximate(Scalar exact);

    public Scalar Input(double value) => new(value, count++);

    public Scalar Add(Scalar a, Scalar b) => Result(a.Value + b.Value, a, 1, b, 1);

    public Scalar Subtract(Scalar a, Scalar b) => Result(a.Value - b.Value, a, 1, b, -1);

    public Scalar Multiply(Scalar a, Scalar b) => Result(a.Value * b.Value, a, b.Value, b, a.Value);

    public Scalar Divide(Scalar a, Scalar b) => Result(a.Value / b.Value, a, 1 / b.Value, b, -a.Value / (b.Value * b.Value));

    public Scalar Sqrt(Scalar a) => Result(Math.Sqrt(a.Value), a, 0.5 / Math.Sqrt(a.Value));

    public Scalar Clip(Scalar a, double lowest, double highest) =>
        Result(Math.Clamp(a.Value, lowest, highest), a, a.Value >= lowest && a.Value <= highest ? 1 : 0);

    public Scalar Exp(Scalar a) => Approximate(Result(Math.Exp(a.Value), a, Math.Exp(a.Value)));

    public Scalar Tanh(Scalar a)
    {
        double value = Math.Tanh(a.Value);
        return Approximate(Result(value, a, 1 - (value * value)));
    }

    public Scalar Sigmoid(Scalar a)
    {
        double value = 1 / (1 + Math.Exp(-a.Value));
        return Approximate(Result(value, a, value * (1 - value)));
    }

    /// <summary>A product that is a term of a sum.</summary>
    public Scalar Term(Scalar a, Scalar b) => Fuses ? Multiply(a, b) : Round(Multiply(a, b), DataType.Float);

    /// <summary>Adds terms up in the machine's order, and rounds each partial sum to a type.</summary>
    public Scalar Sum(IEnumerable<Scalar> terms, DataType type = DataType.Float)
    {
        Scalar[] ordered = [.. terms];
        if (!ordered.All(term => term.IsConstant))
        {
            // With an ID for each term, every partial sum gets one too, so the order does not change the IDs of later results.
            ordered = Array.ConvertAll(ordered, term => term.IsConstant ? Input(term.Value) : term);
        }

        if (ordered.Length == 1)
        {
            // A fused product is rounded by the addition that follows it, and here none does.
            return Fuses ? Round(ordered[0], type) : ordered[0];
        }

        switch (Order)
        {
            case SumOrder.Backward:
                Array.Reverse(ordered);
                break;
            case SumOrder.BiasFirst:
                ordered = [ordered[^1], .. ordered[..^1]];
                break;
            case SumOrder.LargestFirst:
                ordered = [.. ordered.OrderByDescending(term => Math.Abs(term.Value))];
                break;
            case SumOrder.Shuffled:
                Random.Shuffle(ordered);
                break;
            case SumOrder.Pairwise:
                int half = ordered.Length / 2;
                Scalar[][] halves = [ordered[..half], ordered[half..]];
                ordered = Array.ConvertAll(halves, part => part.Length == 1 ? part[0] : Sum(part, type));
                break;
        }

        return ordered.Aggregate((sum, term) => Round(Add(sum, term), type));
    }

    /// <summary>
    /// The reverse pass: the derivative of a weighted sum of results by each result, in the order of their IDs.
    /// </summary>
    public double[] Derivatives(IEnumerable<(Scalar Result, double Weight)> objective)
    {
        double[] derivatives = new double[count];
        foreach (var (result, weight) in objective.Where(term => !term.Result.IsConstant))
        {
            derivatives[result.Id] += weight;
        }

        foreach (var (result, operand, derivative) in Enumerable.Reverse(edges))
        {
            derivatives[operand] += derivatives[result] * derivative;
        }

        return derivatives;
    }

    private Scalar Result(double value, Scalar a, double byA) => Result(value, a, byA, new Scalar(0), 0);

    private Scalar Result(double value, Scalar a, double byA, Scalar b, double byB)
    {
        if (a.IsConstant && b.IsConstant)
        {
            return new(value);
        }

        var result = Input(value);
        if (!a.IsConstant)
        {
            edges.Add((result.Id, a.Id, byA));
        }

        if (!b.IsConstant)
        {
            edges.Add((result.Id, b.Id, byB));
        }

        return result;
    }
}

/// <summary>Computes as a reference does: in doubles, and with a quantizer's clip alone.</summary>
internal sealed class ExactMachine : Machine
{
    public override Scalar Round(Scalar exact, DataType type) => exact;

    public override Scalar RoundToLevel(Scalar quotient) => quotient;

    public override Scalar Approximate(Scalar exact) => exact;
}

/// <summary>Rounds to nearest in float32 and float16. Its functions err at random, as a table would.</summary>
internal sealed class RoundingMachine(double activationError) : Machine
{
    public override Scalar Round(Scalar exact, DataType type) => exact with { Value = Nearest(exact.Value, type) };

    public override Scalar RoundToLevel(Scalar quotient) => quotient with { Value = Math.Round(quotient.Value) };

    public override Scalar Approximate(Scalar exact) =>
        exact with { Value = exact.Value + (Random.Next(-1, 2) * activationError) };
}

/// <summary>Makes every error as large as it may be, and to the side that raises an objective.</summary>
/// <param name="activationError">The error of a transcendental function.</param>
/// <param name="derivatives">The objective's derivative by each result, from an earlier run with the same settings.</param>
internal sealed class AdversarialMachine(double activationError, double[] derivatives) : Machine
{
    public override Scalar Round(Scalar exact, DataType type)
    {
        // A constant has only one nearest number, and so does a result that overflows.
        double nearest = Nearest(exact.Value, type);
        if (exact.IsConstant || double.IsInfinity(nearest))
        {
            return exact with { Value = nearest };
        }

        // Rounding to nearest errs by at most u / (1 + u) of the exact result, where u is the unit roundoff.
        double roundoff = Math.ScaleB(1, type == DataType.Float16 ? -11 : -24);
        return Push(exact, Math.Abs(exact.Value) * roundoff / (1 + roundoff));
    }

    public override Scalar RoundToLevel(Scalar quotient) => Push(quotient, 0.5);

    public override Scalar Approximate(Scalar exact) => Push(exact, activationError);

    private Scalar Push(Scalar exact, double error)
    {
        bool pushesDown = !exact.IsConstant && derivatives[exact.Id] < 0;
        return exact with { Value = exact.Value + (pushesDown ? -error : error) };
    }
}
