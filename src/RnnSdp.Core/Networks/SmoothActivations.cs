using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>An S-shaped function: it rises between two limits, and its slope falls with |x|.</summary>
internal abstract record SquashingActivation(string Name, Interval Limits, double SteepestSlope) : Activation(Name)
{
    public override Interval Values(Interval x) => IncreasingValues(x).Intersect(Limits);

    public override Interval Slopes(Interval x)
    {
        double smallest = WithLibraryError(Slope(x.Magnitude)).Lo;
        double largest = WithLibraryError(Slope(x.Mignitude)).Hi;
        return new Interval(smallest, largest).Intersect(new(0, SteepestSlope));
    }
}

/// <summary>
/// The hyperbolic tangent. It equals 2·σ(2·x) − 1, so its derivatives follow from those of the sigmoid σ. That of order k is 2ᵏ⁺¹
/// times the sigmoid's at 2·x, which gives the factors 4 and 16.
/// </summary>
internal sealed record TanhActivation() : SquashingActivation("Tanh", Limits: new(-1, 1), SteepestSlope: 1)
{
    public override double Value(double x) => Math.Tanh(x);

    public override double Slope(double x) => 4 * Sigmoid.Slope(2 * x);

    /// <summary>tanh′ = 1 − tanh², so tanh″ = −2·tanh·tanh′.</summary>
    public override Interval SecondDerivatives(Interval x) => -2 * Values(x) * Slopes(x);

    public override Interval ThirdDerivatives(Interval x) => 16 * Sigmoid.ThirdDerivatives(2 * x);
}

/// <summary>The logistic function σ(x) = 1 / (1 + e⁻ˣ).</summary>
internal sealed record SigmoidActivation() : SquashingActivation("Sigmoid", Limits: new(0, 1), SteepestSlope: 0.25)
{
    /// <summary>The slope 1/12, at which the third derivative is largest, rounded down.</summary>
    private const double PeakSlopeBelow = 0.0833;

    /// <summary>The same slope, rounded up.</summary>
    private const double PeakSlopeAbove = 0.0834;

    /// <summary>The largest third derivative, 1/24, rounded up.</summary>
    private const double MaxThirdDerivative = 0.0417;

    public override double Value(double x) => 1 / (1 + Math.Exp(-x));

    // Unlike σ·(1 − σ), this form cancels nothing in the tails.
    public override double Slope(double x)
    {
        double tail = Math.Exp(-Math.Abs(x));
        return tail / ((1 + tail) * (1 + tail));
    }

    public override Interval SecondDerivatives(Interval x) => Slopes(x) * (1 - (2 * Values(x)));

    /// <summary>σ‴ = s·(1 − 6s) in the slope s: a parabola whose top, 1/24, lies at s = 1/12.</summary>
    public override Interval ThirdDerivatives(Interval x)
    {
        var slopes = Slopes(x);
        var ends = At(slopes.Lo).Hull(At(slopes.Hi));
        bool mayContainPeak = slopes.Lo < PeakSlopeAbove && slopes.Hi > PeakSlopeBelow;
        return mayContainPeak ? ends.Hull(MaxThirdDerivative) : ends;

        static Interval At(Interval slope) => slope * (1 - (6 * slope));
    }
}

/// <summary>x / (1 + |x|).</summary>
internal sealed record SoftsignActivation() : SquashingActivation("Softsign", Limits: new(-1, 1), SteepestSlope: 1)
{
    public override double Value(double x) => double.IsInfinity(x) ? Math.Sign(x) : x / (1 + Math.Abs(x));

    public override double Slope(double x) => 1 / (1 + Math.Abs(x)) / (1 + Math.Abs(x));
}

/// <summary>The arc tangent. Its limits are ±π/2, rounded outward.</summary>
internal sealed record AtanActivation() : SquashingActivation("Atan", Limits: new(-1.5708, 1.5708), SteepestSlope: 1)
{
    public override double Value(double x) => Math.Atan(x);

    public override double Slope(double x) => 1 / (1 + (x * x));

    /// <summary>In the slope s = 1 / (1 + x²), the second derivative is −2·x·s².</summary>
    public override Interval SecondDerivatives(Interval x) => -2 * x * Slopes(x) * Slopes(x);

    /// <summary>In the slope s, the third derivative (6·x² − 2)·s³ is s²·(6 − 8·s), since x² = 1/s − 1.</summary>
    public override Interval ThirdDerivatives(Interval x) => Slopes(x) * Slopes(x) * (6 - (8 * Slopes(x)));
}

/// <summary>log(1 + eˣ), evaluated in a form that cannot overflow. Its derivative is the sigmoid.</summary>
internal sealed record SoftplusActivation() : Activation("Softplus")
{
    public override double Value(double x) => Math.Max(x, 0) + Math.Log(1 + Math.Exp(-Math.Abs(x)));

    public override double Slope(double x) => Sigmoid.Value(x);

    // Rounding 1 + eˣ loses a small eˣ altogether, so an absolute error is allowed besides the relative one.
    public override Interval Values(Interval x) =>
        (IncreasingValues(x) + Interval.Around(0, LibraryError)).Intersect(new(0, double.PositiveInfinity));

    public override Interval Slopes(Interval x) => Sigmoid.Values(x);

    public override Interval SecondDerivatives(Interval x) => Sigmoid.Slopes(x);

    public override Interval ThirdDerivatives(Interval x) => Sigmoid.SecondDerivatives(x);
}
