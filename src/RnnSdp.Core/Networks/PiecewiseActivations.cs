using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>The identity right of zero, and another function through the origin left of it.</summary>
internal abstract record RectifierActivation(string Name) : Activation(Name)
{
    public override Interval Values(Interval x) =>
        x.Lo >= 0 ? x : x.Hi <= 0 ? LeftValues(x) : LeftValues(new(x.Lo, 0)).Hull(new(0, x.Hi));

    public override Interval Slopes(Interval x) =>
        x.Lo >= 0 ? 1 : x.Hi <= 0 ? LeftSlopes(x) : LeftSlopes(new(x.Lo, 0)).Hull(1);

    protected abstract Interval LeftValues(Interval x);

    protected abstract Interval LeftSlopes(Interval x);
}

internal sealed record LeakyReluActivation(double Alpha) : RectifierActivation(Alpha == 0 ? "Relu" : "LeakyRelu")
{
    public override double Value(double x) => x >= 0 ? x : Alpha * x;

    public override double Slope(double x) => x >= 0 ? 1 : Alpha;

    protected override Interval LeftValues(Interval x) => Alpha * x;

    protected override Interval LeftSlopes(Interval x) => Alpha;
}

internal sealed record EluActivation(double Alpha) : RectifierActivation("Elu")
{
    public override double Value(double x) => x >= 0 ? x : Alpha * (Math.Exp(x) - 1);

    public override double Slope(double x) => x >= 0 ? 1 : Alpha * Math.Exp(x);

    public override Interval SecondDerivatives(Interval x) => x.Hi < 0 ? LeftSlopes(x) : Interval.Everything;

    public override Interval ThirdDerivatives(Interval x) => SecondDerivatives(x);

    protected override Interval LeftValues(Interval x) => Alpha * (Decay(x) - 1);

    protected override Interval LeftSlopes(Interval x) => Alpha * Decay(x);

    private static Interval Decay(Interval x) =>
        new Interval(Padded(Math.Exp(x.Lo)).Lo, Padded(Math.Exp(x.Hi)).Hi).Intersect(new(0, 1));
}

internal sealed record ClipActivation(double Lo, double Hi) : Activation("Clip")
{
    public override double Value(double x) => Math.Clamp(x, Lo, Hi);

    public override double Slope(double x) => x > Lo && x < Hi ? 1 : 0;

    public override Interval Values(Interval x) => new(Value(x.Lo), Value(x.Hi));

    public override Interval Slopes(Interval x) =>
        x.Hi <= Lo || x.Lo >= Hi || Lo == Hi ? 0 : x.Lo >= Lo && x.Hi <= Hi ? 1 : new Interval(0, 1);
}
