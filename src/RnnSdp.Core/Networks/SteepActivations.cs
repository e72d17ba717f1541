using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>A function that is known by its derivatives. Where a range leaves its domain, nothing is known of it.</summary>
internal abstract record AnalyticActivation(string Name) : Activation(Name)
{
    protected static Interval NotNegative => new(0, double.PositiveInfinity);

    public override Interval Values(Interval x) => Derivatives(0, x);

    public override Interval Slopes(Interval x) => Derivatives(1, x);

    public override Interval SecondDerivatives(Interval x) => Derivatives(2, x);

    public override Interval ThirdDerivatives(Interval x) => Derivatives(3, x);

    /// <summary>Holds x to the power p.</summary>
    protected static Interval Powers(Interval x, double p)
    {
        bool isWhole = double.IsInteger(p), isEven = double.IsEvenInteger(p);
        bool isDefined = x.Lo > 0 || (p >= 0 && (isWhole || x.Lo == 0)) || (isWhole && x.Hi < 0);
        if (p == 0 || !isDefined)
        {
            return p == 0 ? 1 : Interval.Everything;
        }

        // On what is left of the range, the function only rises or only falls.
        x = isEven ? new(x.Mignitude, x.Magnitude) : x;
        var values = p == 1 ? x : Between(Math.Pow(x.Lo, p), Math.Pow(x.Hi, p));
        return x.Lo >= 0 ? values.Intersect(NotNegative) : values;
    }

    /// <summary>
    /// Holds all between two library results. One that overflowed stands for a finite value beyond the largest double.
    /// </summary>
    protected static Interval Between(double a, double b) =>
        Padded(a).Hull(Padded(b)).Hull(Math.Clamp(a, -1e308, 1e308));

    /// <summary>Holds the derivative of an order from 0 to 3.</summary>
    protected abstract Interval Derivatives(int order, Interval x);
}

internal sealed record PowerActivation(double Exponent) : AnalyticActivation("Pow")
{
    public override double Value(double x) => Exponent == 2 ? x * x : Math.Pow(x, Exponent);

    public override double Slope(double x) => Exponent * (Exponent == 2 ? x : Math.Pow(x, Exponent - 1));

    protected override Interval Derivatives(int order, Interval x)
    {
        Interval factor = 1;
        for (int k = 0; k < order; k++)
        {
            factor *= (Interval)Exponent - k;
        }

        // Where the lowered exponent is rounded, the power moves by far less than the library's margin.
        return factor.IsZero ? 0 : factor * Powers(x, Exponent - order);
    }
}

internal sealed record ExpActivation() : AnalyticActivation("Exp")
{
    public override double Value(double x) => Math.Exp(x);

    public override double Slope(double x) => Math.Exp(x);

    protected override Interval Derivatives(int order, Interval x) =>
        Between(Math.Exp(x.Lo), Math.Exp(x.Hi)).Intersect(NotNegative);
}

internal sealed record LogActivation() : AnalyticActivation("Log")
{
    public override double Value(double x) => Math.Log(x);

    public override double Slope(double x) => 1 / x;

    protected override Interval Derivatives(int order, Interval x) =>
        !(x.Lo > 0) ? Interval.Everything
        : order == 0 ? Between(Math.Log(x.Lo), Math.Log(x.Hi))
        : order switch { 1 => 1, 2 => -1, _ => 2 } * Powers(x, -order);
}

/// <summary>sin(x + Quarters · π/2), so 1 is the cosine.</summary>
internal sealed record SineActivation(int Quarters) : AnalyticActivation(Quarters == 0 ? "Sin" : "Cos")
{
    public override double Value(double x) => Wave(Quarters, x);

    public override double Slope(double x) => Wave(Quarters + 1, x);

    protected override Interval Derivatives(int order, Interval x)
    {
        int quarters = Quarters + order;
        if (!(x.Magnitude < 1e9))
        {
            return new(-1, 1);
        }

        // The crests lie at whole turns, and the troughs halfway between.
        var turns = (x / new Interval(Math.Tau, Math.BitIncrement(Math.Tau))) + ((quarters - 1) / 4.0);
        var ends = Between(Wave(quarters, x.Lo), Wave(quarters, x.Hi)) + Interval.Around(0, LibraryError);
        return new(HoldsWhole(turns + 0.5) ? -1 : Math.Max(ends.Lo, -1), HoldsWhole(turns) ? 1 : Math.Min(ends.Hi, 1));

        static bool HoldsWhole(Interval range) => Math.Ceiling(range.Lo) <= range.Hi;
    }

    private static double Wave(int quarters, double x) =>
        (quarters % 2 == 0 ? Math.Sin(x) : Math.Cos(x)) * (quarters % 4 < 2 ? 1 : -1);
}

internal sealed record AtanActivation() : SquashingActivation("Atan", new(-1.5708, 1.5708), 1)
{
    public override double Value(double x) => Math.Atan(x);

    public override double Slope(double x) => 1 / (1 + (x * x));

    public override Interval SecondDerivatives(Interval x) => -2 * x * Slopes(x) * Slopes(x);

    public override Interval ThirdDerivatives(Interval x) => Slopes(x) * Slopes(x) * (6 - (8 * Slopes(x)));
}
