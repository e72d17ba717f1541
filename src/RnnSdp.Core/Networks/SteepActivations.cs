using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>
/// A function with a closed formula for each derivative, from which all its enclosures come. Over a range that leaves the
/// function's domain, each enclosure is the whole real line.
/// </summary>
internal abstract record AnalyticActivation(string Name) : Activation(Name)
{
    protected static Interval NotNegative => new(0, double.PositiveInfinity);

    public override Interval Values(Interval x) => Derivatives(0, x);

    public override Interval Slopes(Interval x) => Derivatives(1, x);

    public override Interval SecondDerivatives(Interval x) => Derivatives(2, x);

    public override Interval ThirdDerivatives(Interval x) => Derivatives(3, x);

    /// <summary>Encloses x to the power p.</summary>
    protected static Interval Powers(Interval x, double p)
    {
        if (p == 0)
        {
            return 1;
        }

        if (!IsPowerDefined(x, p))
        {
            return Interval.Everything;
        }

        // An even power depends on |x| alone. After this step, any power is monotonic over the range.
        if (double.IsEvenInteger(p))
        {
            x = new(x.Mignitude, x.Magnitude);
        }

        var values = p == 1 ? x : Between(Math.Pow(x.Lo, p), Math.Pow(x.Hi, p));
        return x.Lo >= 0 ? values.Intersect(NotNegative) : values;
    }

    /// <summary>Encloses everything between two library results.</summary>
    protected static Interval Between(double a, double b) => WithLibraryError(a).Hull(WithLibraryError(b));

    /// <summary>Encloses the derivative of an order from 0 (the value itself) to 3.</summary>
    protected abstract Interval Derivatives(int order, Interval x);

    /// <summary>A negative base needs a whole exponent, and a base of zero needs an exponent that is not negative.</summary>
    private static bool IsPowerDefined(Interval x, double p)
    {
        if (x.Lo > 0)
        {
            return true;
        }

        if (double.IsInteger(p))
        {
            return p >= 0 || x.Hi < 0;
        }

        return p >= 0 && x.Lo == 0;
    }
}

/// <summary>x to a constant power p. Its derivative of order k is p·(p − 1)·…·(p − k + 1) times x to the power p − k.</summary>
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

        // Exponent − order may be rounded. That moves the power by far less than the LibraryError that Powers allows.
        return factor.IsZero ? 0 : factor * Powers(x, Exponent - order);
    }
}

/// <summary>eˣ, which is its own derivative of every order.</summary>
internal sealed record ExpActivation() : AnalyticActivation("Exp")
{
    public override double Value(double x) => Math.Exp(x);

    public override double Slope(double x) => Math.Exp(x);

    protected override Interval Derivatives(int order, Interval x) =>
        Between(Math.Exp(x.Lo), Math.Exp(x.Hi)).Intersect(NotNegative);
}

/// <summary>The natural logarithm, with the derivatives 1/x, −1/x² and 2/x³.</summary>
internal sealed record LogActivation() : AnalyticActivation("Log")
{
    public override double Value(double x) => Math.Log(x);

    public override double Slope(double x) => 1 / x;

    protected override Interval Derivatives(int order, Interval x)
    {
        // NaN fails this comparison, and so counts as outside the domain.
        bool isInDomain = x.Lo > 0;
        if (!isInDomain)
        {
            return Interval.Everything;
        }

        return order switch
        {
            0 => Between(Math.Log(x.Lo), Math.Log(x.Hi)),
            1 => Powers(x, -1),
            2 => -1 * Powers(x, -2),
            3 => 2 * Powers(x, -3),
            _ => throw new ArgumentOutOfRangeException(nameof(order)),
        };
    }
}

/// <summary>
/// sin(x + Quarters · π/2), which is the sine for 0 quarter turns and the cosine for 1. Each derivative adds one quarter turn.
/// </summary>
internal sealed record SineActivation(int Quarters) : AnalyticActivation(Quarters == 0 ? "Sin" : "Cos")
{
    /// <summary>Beyond this size the library's argument reduction is not relied on, and the enclosure is [−1, 1].</summary>
    private const double MaxArgument = 1e9;

    public override double Value(double x) => ShiftedSine(Quarters, x);

    public override double Slope(double x) => ShiftedSine(Quarters + 1, x);

    protected override Interval Derivatives(int order, Interval x)
    {
        // NaN fails this comparison, and so gets the enclosure that always holds.
        bool isModerate = x.Magnitude < MaxArgument;
        if (!isModerate)
        {
            return new(-1, 1);
        }

        // The phase is counted in turns from a maximum. So maxima lie at whole turns, and minima halfway between. Math.Tau is 2π
        // rounded down, so a full turn lies between it and the next double.
        int quarters = Quarters + order;
        var fullTurn = new Interval(Math.Tau, Math.BitIncrement(Math.Tau));
        var turns = (x / fullTurn) + ((quarters - 1) / 4.0);

        // The ends get an absolute error besides the relative one. Near a zero of the sine, an error in the library's argument
        // reduction does not shrink with the result.
        var ends = Between(ShiftedSine(quarters, x.Lo), ShiftedSine(quarters, x.Hi)) + Interval.Around(0, LibraryError);
        double lo = ContainsInteger(turns + 0.5) ? -1 : Math.Max(ends.Lo, -1);
        double hi = ContainsInteger(turns) ? 1 : Math.Min(ends.Hi, 1);
        return new(lo, hi);
    }

    private static bool ContainsInteger(Interval range) => Math.Ceiling(range.Lo) <= range.Hi;

    /// <summary>sin(x + quarters · π/2), as sin, cos, −sin or −cos of x, so that no multiple of π is rounded.</summary>
    private static double ShiftedSine(int quarters, double x)
    {
        double value = quarters % 2 == 0 ? Math.Sin(x) : Math.Cos(x);
        int sign = quarters % 4 < 2 ? 1 : -1;
        return value * sign;
    }
}
