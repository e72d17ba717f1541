using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

internal enum Stairs
{
    /// <summary>1 above zero, and otherwise 0.</summary>
    Positive,

    /// <summary>0 below zero, and otherwise 1.</summary>
    NotNegative,
    Sign,
    Floor,
    Ceil,

    /// <summary>Ties go to the even number.</summary>
    Round,
}

/// <summary>
/// A function that rises in jumps. Over a range without one it is a constant, and over any other it has no slope.
/// </summary>
internal sealed record StairActivation(Stairs Kind) : Activation(Kind.ToString())
{
    public override double Value(double x) => double.IsNaN(x) ? x : Kind switch
    {
        Stairs.Positive => x > 0 ? 1 : 0,
        Stairs.NotNegative => x >= 0 ? 1 : 0,
        Stairs.Sign => Math.Sign(x),
        Stairs.Floor => Math.Floor(x),
        Stairs.Ceil => Math.Ceiling(x),
        _ => Math.Round(x),
    };

    public override double Slope(double x) => 0;

    public override Interval Values(Interval x) => new(Value(x.Lo), Value(x.Hi));

    public override Interval Slopes(Interval x) => Values(x).IsPoint ? 0 : Interval.Everything;
}
