using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>The identity right of zero, and another function through the origin left of it.</summary>
internal abstract record RectifierActivation(string Name) : Activation(Name)
{
    public override Interval Values(Interval x)
    {
        if (x.Lo >= 0)
        {
            return x;
        }

        if (x.Hi <= 0)
        {
            return LeftValues(x);
        }

        return LeftValues(new(x.Lo, 0)).Hull(new(0, x.Hi));
    }

    public override Interval Slopes(Interval x)
    {
        if (x.Lo >= 0)
        {
            return 1;
        }

        if (x.Hi <= 0)
        {
            return LeftSlopes(x);
        }

        // The slope of a secant across zero is a weighted mean of one on the left and of 1, so it lies in their hull.
        return LeftSlopes(new(x.Lo, 0)).Hull(1);
    }

    /// <summary>Encloses the values over a range that lies at or below zero.</summary>
    protected abstract Interval LeftValues(Interval x);

    /// <summary>Encloses the slopes over a range that lies at or below zero.</summary>
    protected abstract Interval LeftSlopes(Interval x);
}

/// <summary>x above zero and α·x below.</summary>
internal sealed record LeakyReluActivation(double Alpha) : RectifierActivation(Alpha == 0 ? "Relu" : "LeakyRelu")
{
    public override double Value(double x) => x >= 0 ? x : Alpha * x;

    public override double Slope(double x) => x >= 0 ? 1 : Alpha;

    protected override Interval LeftValues(Interval x) => Alpha * x;

    protected override Interval LeftSlopes(Interval x) => Alpha;
}

/// <summary>x above zero and α·(eˣ − 1) below, where every derivative is α·eˣ.</summary>
internal sealed record EluActivation(double Alpha) : RectifierActivation("Elu")
{
    public override double Value(double x) => x >= 0 ? x : Alpha * (Math.Exp(x) - 1);

    public override double Slope(double x) => x >= 0 ? 1 : Alpha * Math.Exp(x);

    /// <summary>
    /// Elu is not smooth at zero. Right of zero nothing is claimed either, since the slope there is known to be exactly 1.
    /// </summary>
    public override Interval SecondDerivatives(Interval x) => x.Hi < 0 ? LeftSlopes(x) : Interval.Everything;

    public override Interval ThirdDerivatives(Interval x) => SecondDerivatives(x);

    protected override Interval LeftValues(Interval x) => Alpha * (ExpOfNegative(x) - 1);

    protected override Interval LeftSlopes(Interval x) => Alpha * ExpOfNegative(x);

    /// <summary>Encloses eˣ over a range that lies at or below zero.</summary>
    private static Interval ExpOfNegative(Interval x) =>
        new Interval(WithLibraryError(Math.Exp(x.Lo)).Lo, WithLibraryError(Math.Exp(x.Hi)).Hi).Intersect(new(0, 1));
}

/// <summary>The saturation that holds x within [Lo, Hi].</summary>
internal sealed record ClipActivation(double Lo, double Hi) : Activation("Clip")
{
    public override double Value(double x) => Math.Clamp(x, Lo, Hi);

    public override double Slope(double x) => x > Lo && x < Hi ? 1 : 0;

    public override Interval Values(Interval x) => new(Value(x.Lo), Value(x.Hi));

    public override Interval Slopes(Interval x)
    {
        bool isSaturated = x.Hi <= Lo || x.Lo >= Hi || Lo == Hi;
        if (isSaturated)
        {
            return 0;
        }

        bool isWithinLimits = x.Lo >= Lo && x.Hi <= Hi;
        return isWithinLimits ? 1 : new Interval(0, 1);
    }
}
