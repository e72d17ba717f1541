using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// Gives the results of one node's operations the errors that they have on a device: a signal becomes a
/// <see cref="RoundingUnit"/>, and a constant a wider interval. In an exact reading every method returns the exact result.
/// </summary>
/// <param name="circuit">The circuit that the node builds in.</param>
/// <param name="node">The node's label.</param>
/// <param name="type">The floating-point type that the node rounds to.</param>
internal sealed class NodeRounding(Circuit circuit, string node, DataType type)
{
    /// <summary>
    /// A function without a bound cannot keep to an absolute error where its values are large, so it also gets this many
    /// roundings in the accumulator. That is 4 units in the last place, which common math libraries keep to.
    /// </summary>
    private const int RoundingsOfUnboundedFunction = 8;

    /// <summary>
    /// A term of a sum is rounded in its own product, and in one with a factor such as Gemm's alpha or a mean's 1 / n.
    /// </summary>
    private const int RoundingsOfTerm = 2;

    private readonly RoundingRules rules = new(node, type);

    /// <summary>At least the error of one result that underflows.</summary>
    public double Underflow => rules.Result().AbsoluteError;

    private double ActivationError => circuit.DeviceActivationError ?? 0;

    /// <summary>The result of an operation that is rounded so many times.</summary>
    public Affine Result(Affine exact, int roundings = 1)
    {
        if (circuit.IsOnDevice && exact.IsConstant && roundings == 1 && exact.Bias.IsFinite)
        {
            return Affine.Constant(Functions.RequireFinite(RoundingRules.Constant(exact.Bias, type)));
        }

        return Apply(rules.Result(roundings), exact);
    }

    /// <summary>
    /// Returns a float32 attribute that multiplies a signal. A device may round it to the node's type, for which the rules allow
    /// one unit roundoff. A factor that underflows or overflows there errs by more, and is refused.
    /// </summary>
    public double Factor(double factor)
    {
        double error = Math.Abs(DataTypes.Round(factor, type) - factor);
        if (circuit.IsOnDevice && error > DataTypes.UnitRoundoff(type) * Math.Abs(factor))
        {
            throw Refusal.Unsupported(
                $"An activation's parameter is too small or too large for the type {type}.", "Export that node in float32.");
        }

        return factor;
    }

    /// <summary>The result of a transcendental function whose values stay near [−1, 1], such as tanh.</summary>
    public Affine BoundedFunction(Affine exact) => Apply(rules.Result() with { FunctionError = ActivationError }, exact);

    /// <summary>The result of any other transcendental function.</summary>
    public Affine Function(Affine exact) =>
        Apply(rules.Result(inAccumulator: RoundingsOfUnboundedFunction) with { FunctionError = ActivationError }, exact);

    /// <summary>
    /// The result of a softmax over n logits, or of its logarithm. A device subtracts the largest logit, so the exponentials are
    /// at most 1 and their sum is at least 1. Errors of up to e in each then move a result by at most (n + 1)·e / (1 − n·e), for
    /// which this allows 2·(n + 1)·e. Besides the function's error, e holds the rounding of the subtraction and of the sum.
    /// </summary>
    public Affine Softmax(Affine exact, int logits)
    {
        const int RoundingsInError = 2;
        double amplification = 2 * (logits + 1.0);
        var rule = rules.Result(inAccumulator: RoundingsOfUnboundedFunction);
        double rounding = amplification * RoundingsInError * rules.AccumulatorRoundoff;
        double functionError = Norms.Up(amplification * ActivationError);
        return Apply(rule with { FunctionError = functionError, AbsoluteError = Norms.Up(rule.AbsoluteError + rounding) }, exact);
    }

    /// <summary>The result of a sum of products, in any order.</summary>
    /// <param name="build">Builds the exact sum. It must not call this method again.</param>
    /// <param name="inType">How often partial results are rounded to the node's type.</param>
    /// <param name="otherTerms">The sizes of terms that the exact sum does not show, as in <see cref="RoundingUnit"/>.</param>
    public Affine Sum(Func<Affine> build, int inType = 0, Affine? otherTerms = null) =>
        Sums(() => [build()], inType, inAccumulator: 0, otherTerms)[0];

    /// <summary>Like <see cref="Sum"/>, for many sums that are built together.</summary>
    /// <param name="build">Builds the exact sums.</param>
    /// <param name="inType">How often partial results are rounded to the node's type.</param>
    /// <param name="inAccumulator">Roundings to allow for besides those of the terms.</param>
    /// <param name="otherTerms">The sizes of terms that each sum has and does not show.</param>
    public Affine[] Sums(Func<Affine[]> build, int inType, int inAccumulator, Affine? otherTerms = null)
    {
        if (!circuit.IsOnDevice)
        {
            return build();
        }

        var terms = circuit.BeginSums(count => rules.Sum(count, RoundingsOfTerm + inAccumulator, inType));
        var sums = build();
        circuit.EndSums();
        return Array.ConvertAll(sums, sum =>
        {
            var (rule, sizes) = terms.Of(sum);
            return Apply(rule, sum, otherTerms is null ? sizes : sizes + otherTerms);
        });
    }

    /// <summary>(1 − gate) · from + gate · to. A device computes it in that form, which is the specification's.</summary>
    public Affine Blend(Affine gate, Affine from, Affine to)
    {
        if (!circuit.IsOnDevice)
        {
            return circuit.Blend(gate, from, to);
        }

        var complement = Result(circuit.Subtract(Affine.Constant(1), gate));
        var kept = Result(circuit.Multiply(complement, from));
        var added = Result(circuit.Multiply(gate, to));
        return Result(circuit.Add(kept, added));
    }

    /// <summary>The result of an operation with a rule of its own.</summary>
    public Affine Apply(RoundingRule rule, Affine exact) => Apply(rule, exact, Affine.Zero);

    private Affine Apply(RoundingRule rule, Affine exact, Affine termSizes)
    {
        if (!circuit.IsOnDevice || Maps.IsMask(exact))
        {
            return exact;
        }

        if (exact.IsConstant && termSizes.IsConstant)
        {
            return Affine.Constant(WithErrors(rule, exact.Bias, termSizes.Bias.Magnitude));
        }

        // Equal operations need not make equal errors, so each gets a unit of its own.
        return circuit.NewUnit(new RoundingUnit(rule, exact, termSizes));
    }

    private static Interval WithErrors(RoundingRule rule, Interval exact, double termSizes)
    {
        // A zero that comes from no cancellation and no function stays exact, so that pruned weights stay out of the network.
        if (exact.IsZero && termSizes == 0 && rule.FunctionError == 0)
        {
            return exact;
        }

        var summed = exact + Interval.Around(0, Norms.Up((rule.SumError * termSizes) + rule.FunctionError));
        var rounded = summed + Interval.Around(0, Norms.Up((rule.RelativeError * summed.Magnitude) + rule.AbsoluteError));
        bool isInRange = rounded.Magnitude <= rule.LargestResult;
        if (!isInRange)
        {
            throw Refusal.NotFinite("A constant may overflow on the device.");
        }

        return rounded;
    }
}
