using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// The real numbers from Lo to Hi, where either end may be infinite. Arithmetic rounds outward, so a result contains the exact
/// result for any choice of operands from the intervals. NaN propagates. A double converts to the interval of that one point.
/// See Lemma 1 of docs/proof.md.
/// </summary>
internal readonly record struct Interval(double Lo, double Hi)
{
    /// <summary>The whole real line, which is the enclosure of a value about which nothing is known.</summary>
    public static Interval Everything => new(double.NegativeInfinity, double.PositiveInfinity);

    public bool IsPoint => Lo == Hi;

    public bool IsZero => Lo == 0 && Hi == 0;

    public bool IsFinite => double.IsFinite(Lo) && double.IsFinite(Hi);

    /// <summary>A double near the middle. The interval lies within <see cref="Radius"/> of it.</summary>
    public double Centre => IsPoint ? Lo : (0.5 * Lo) + (0.5 * Hi);

    /// <summary>At least the distance from <see cref="Centre"/> to either end.</summary>
    public double Radius => IsPoint ? 0 : Math.Max(AddUp(Hi, -Centre), AddUp(Centre, -Lo));

    /// <summary>The largest absolute value.</summary>
    public double Magnitude => Math.Max(Math.Abs(Lo), Math.Abs(Hi));

    /// <summary>The smallest absolute value.</summary>
    public double Mignitude => Contains(0) ? 0 : Math.Min(Math.Abs(Lo), Math.Abs(Hi));

    public static implicit operator Interval(double point) => new(point, point);

    public static Interval operator -(Interval a) => new(-a.Hi, -a.Lo);

    public static Interval operator +(Interval a, Interval b) => new(AddDown(a.Lo, b.Lo), AddUp(a.Hi, b.Hi));

    public static Interval operator -(Interval a, Interval b) => a + -b;

    public static Interval operator *(Interval a, Interval b)
    {
        if (a.IsPoint)
        {
            return b.Times(a.Lo);
        }

        if (b.IsPoint)
        {
            return a.Times(b.Lo);
        }

        // A product is linear in a, so it is extreme at the ends of a.
        return b.Times(a.Lo).Hull(b.Times(a.Hi));
    }

    /// <summary>A divisor that may be zero gives <see cref="Everything"/>.</summary>
    public static Interval operator /(Interval a, Interval b) =>
        b.Contains(0) ? Everything : a * new Interval(DivideDown(1, b.Hi), DivideUp(1, b.Lo));

    public static Interval Around(double centre, double radius) => new(AddDown(centre, -radius), AddUp(centre, radius));

    public bool Contains(Interval other) => Lo <= other.Lo && other.Hi <= Hi;

    /// <summary>The smallest interval that contains both.</summary>
    public Interval Hull(Interval other) => new(Math.Min(Lo, other.Lo), Math.Max(Hi, other.Hi));

    /// <summary>Combines two enclosures of the same value.</summary>
    public Interval Intersect(Interval other) => new(Math.Max(Lo, other.Lo), Math.Min(Hi, other.Hi));

    public Interval Sqrt() => new(SqrtDown(Lo), SqrtUp(Hi));

    public override string ToString() => FormattableString.Invariant($"[{Lo:R}, {Hi:R}]");

    private Interval Times(double factor)
    {
        if (factor == 1)
        {
            return this;
        }

        if (factor >= 0)
        {
            return new(MultiplyDown(Lo, factor), MultiplyUp(Hi, factor));
        }

        return new(MultiplyDown(Hi, factor), MultiplyUp(Lo, factor));
    }
}
