using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>A signal that the checker follows: the sum of its summands.</summary>
internal sealed record PlanNode(int Signal, Summand[] Summands)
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

/// <summary>A weight times a function of some operands.</summary>
internal sealed record Summand(SummandKind Kind, Interval Weight, Operand[] Operands);

/// <summary>weight · φ(argument) + bias, or, without a function, the argument itself. It belongs to one summand.</summary>
internal sealed class Operand(Affine argument, Activation? function, Interval weight, Interval bias)
{
    public Operand(Affine argument)
        : this(argument, null, 1, 0)
    {
    }

    public Affine Argument => argument;

    /// <summary>The argument's weights.</summary>
    public LinearForm Row => field ??= new(argument, _ => 1);

    public Activation? Function => function;

    public Interval Weight => weight;

    public Interval Bias => bias;

    /// <summary>Whether it is a switch that undisturbed inputs alone throw.</summary>
    public bool IsSteadySwitch { get; init; }

    /// <summary>Its place among the operands of its stage.</summary>
    public int Index { get; set; }
}
