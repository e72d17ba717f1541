using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// A computed signal that has a row in the tight pass's ellipsoid. It is a sum of summands, and each summand combines operands.
/// For example, an LSTM's cell state σ(a)·c + σ(b)·tanh(d) is one node with two products, each of two operands.
/// </summary>
/// <param name="Signal">The node's number among the signals of the plan, which are the state, the input and the nodes.</param>
/// <param name="Summands">The terms that add up to its value.</param>
internal sealed record PlanNode(int Signal, PlanSummand[] Summands)
{
    public IEnumerable<Operand> Operands => Summands.SelectMany(summand => summand.Operands);
}

/// <summary>What a summand makes of its operands.</summary>
internal enum SummandKind
{
    /// <summary>Its one operand.</summary>
    Plain,

    /// <summary>The product of its two operands.</summary>
    Product,

    /// <summary>from + gate · (to − from), of the operands gate, from and to.</summary>
    Blend,
}

/// <summary>One term of a <see cref="PlanNode"/>: a weight times a function of some operands.</summary>
internal sealed record PlanSummand(SummandKind Kind, Interval Weight, Operand[] Operands);

/// <summary>
/// The value weight · φ(argument) + bias, where the argument is an affine map of earlier signals. Without a function φ, the value
/// is the argument itself. An operand belongs to just one summand.
/// </summary>
internal sealed class Operand(Affine argument, Activation? function, Interval weight, Interval bias)
{
    /// <summary>An operand that is its argument.</summary>
    public Operand(Affine argument)
        : this(argument, function: null, weight: 1, bias: 0)
    {
    }

    public Affine Argument => argument;

    /// <summary>The argument without its bias, which is all that acts on changes. Each signal has the scale 1 here.</summary>
    public LinearForm LinearPart => field ??= new(argument, _ => 1);

    public Activation? Function => function;

    public Interval Weight => weight;

    public Interval Bias => bias;

    /// <summary>Whether the function is a stair, such as a comparison, and reads only inputs that are not disturbed.</summary>
    public bool IsUndisturbedSwitch { get; init; }

    /// <summary>The operand's place among those of its stage. The <see cref="TightStage"/> sets it.</summary>
    public int Index { get; set; }
}
