using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>An S-shaped function: it rises between two limits, and its slope falls with |x|.</summary>
internal abstract record SquashingActivation(string Name, Interval Limits, double SteepestSlope) : Activation(Name)
{
    public override Interval Values(Interval x) => Rising(x).Intersect(Limits);

    public override Interval Slopes(Interval x) =>
        new Interval(Padded(Slope(x.Magnitude)).Lo, Padded(Slope(x.Mignitude)).Hi).Intersect(new(0, SteepestSlope));
}

internal sealed record TanhActivation() : SquashingActivation("Tanh", new(-1, 1), 1)
{
    public override double Value(double x) => Math.Tanh(x);

    public override double Slope(double x) => 4 * Sigmoid.Slope(2 * x);

    public override Interval SecondDerivatives(Interval x) => -2 * Values(x) * Slopes(x);

    public override Interval ThirdDerivatives(Interval x) => 16 * Sigmoid.ThirdDerivatives(2 * x);
}

internal sealed record SigmoidActivation() : SquashingActivation("Sigmoid", new(0, 1), 0.25)
{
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
        return slopes.Lo < 0.0834 && slopes.Hi > 0.0833 ? ends.Hull(0.0417) : ends;

        static Interval At(Interval slope) => slope * (1 - (6 * slope));
    }
}

internal sealed record SoftsignActivation() : SquashingActivation("Softsign", new(-1, 1), 1)
{
    public override double Value(double x) => double.IsInfinity(x) ? Math.Sign(x) : x / (1 + Math.Abs(x));

    public override double Slope(double x) => 1 / (1 + Math.Abs(x)) / (1 + Math.Abs(x));
}

internal sealed record SoftplusActivation() : Activation("Softplus")
{
    public override double Value(double x) => Math.Max(x, 0) + Math.Log(1 + Math.Exp(-Math.Abs(x)));

    public override double Slope(double x) => Sigmoid.Value(x);

    // 1 + eˣ loses a small eˣ, so the error is absolute.
    public override Interval Values(Interval x) =>
        (Rising(x) + Interval.Around(0, LibraryError)).Intersect(new(0, double.PositiveInfinity));

    public override Interval Slopes(Interval x) => Sigmoid.Values(x);

    public override Interval SecondDerivatives(Interval x) => Sigmoid.Slopes(x);

    public override Interval ThirdDerivatives(Interval x) => Sigmoid.SecondDerivatives(x);
}
