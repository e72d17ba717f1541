using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>Holds a function's value and its first three derivatives over a range.</summary>
internal readonly record struct Jet(Interval Value, Interval First, Interval Second, Interval Third)
{
    public static Jet Of(Activation function, Interval x) =>
        new(function.Values(x), function.Slopes(x), function.SecondDerivatives(x), function.ThirdDerivatives(x));

    /// <summary>The chain rule.</summary>
    public Jet Through(Activation outer)
    {
        var f = Of(outer, Value);
        return new(
            f.Value,
            f.First * First,
            (f.Second * First * First) + (f.First * Second),
            (f.Third * First * First * First) + (3 * f.Second * First * Second) + (f.First * Third));
    }
}

/// <summary>
/// x · gate(x) with a gate that rises from 0 to 1. It falls from 0 to one minimum left of the origin, and rises from there.
/// </summary>
internal abstract record SelfGatedActivation(string Name, double Minimum, Interval AllSlopes) : Activation(Name)
{
    /// <summary>The slopes of a wide range are enclosed on this many pieces.</summary>
    private const int Pieces = 8;

    /// <summary>Whether every range gets the slopes of the whole line, as in <see cref="Edition.First"/>.</summary>
    public bool IsCoarse { get; init; }

    public override double Value(double x) => double.IsNegativeInfinity(x) ? 0 : x * Gate(x);

    public override double Slope(double x) => Gate(x) + (x * (Gate(x + 1e-5) - Gate(x - 1e-5)) / 2e-5);

    public override Interval Values(Interval x)
    {
        var ends = Padded(Value(x.Lo)).Hull(Padded(Value(x.Hi))) + Interval.Around(0, LibraryError);
        return x.Lo < 0 && (IsCoarse || (!x.IsPoint && Slopes(x).Contains(0))) ? ends.Hull(Minimum) : ends;
    }

    /// <summary><see cref="Values"/> may reach down to the minimum, which is far too wide for a narrow range.</summary>
    public override Interval ValueAt(Interval x)
    {
        double value = Value(x.Lo);
        return x.IsFinite ? Interval.Around(value, (Math.Abs(value) + 1) * LibraryError) + (AllSlopes * (x - x.Lo)) : Values(x);
    }

    public override Interval Slopes(Interval x)
    {
        if (IsCoarse || !(x.Magnitude < 1e6))
        {
            return AllSlopes;
        }

        int pieces = x.Hi - x.Lo < 0.25 ? 1 : Pieces;
        Interval? slopes = null;
        for (double piece = 1, left = x.Lo; piece <= pieces; piece++)
        {
            var part =
                new Interval(left, left = piece == pieces ? x.Hi : Math.Min(x.Lo + ((x.Hi - x.Lo) * piece / pieces), x.Hi));
            var (whole, middle) = (Derivatives(part), Derivatives(part.Centre));
            var own = whole.First.Intersect(middle.First + (whole.Second * (part - part.Centre)));
            slopes = slopes?.Hull(own) ?? own;
        }

        return slopes!.Value.Intersect(AllSlopes);
    }

    public override Interval SecondDerivatives(Interval x) => Derivatives(x).Second;

    public override Interval ThirdDerivatives(Interval x) => Derivatives(x).Third;

    protected abstract double Gate(double x);

    protected abstract Jet Gates(Interval x);

    /// <summary>(x·g)⁽ᵏ⁾ = k·g⁽ᵏ⁻¹⁾ + x·g⁽ᵏ⁾.</summary>
    private Jet Derivatives(Interval x)
    {
        var g = Gates(x);
        return new(x * g.Value, g.Value + (x * g.First), (2 * g.First) + (x * g.Second), (3 * g.Second) + (x * g.Third));
    }
}

internal sealed record SiluActivation() : SelfGatedActivation("Silu", -0.2785, new(-0.0999, 1.0999))
{
    protected override double Gate(double x) => Sigmoid.Value(x);

    protected override Jet Gates(Interval x) => Jet.Of(Sigmoid, x);
}

internal sealed record GeluActivation() : SelfGatedActivation("Gelu", -0.1700, new(-0.1290, 1.1290))
{
    protected override double Gate(double x) => 0.5 * MathNet.Numerics.SpecialFunctions.Erfc(-x / Math.Sqrt(2));

    protected override Jet Gates(Interval x)
    {
        Interval margin = Interval.Around(0, LibraryError), squares = Square.Values(x);
        var density = Padded(1 / Math.Sqrt(Math.Tau)) * Exp.Values(-0.5 * squares);
        return new(new Interval(Gate(x.Lo), Gate(x.Hi)) + margin, density, -x * density, (squares - 1) * density);
    }
}

internal sealed record TanhGeluActivation() : SelfGatedActivation("Gelu (tanh)", -0.1701, new(-0.1291, 1.1291))
{
    protected override double Gate(double x) => Sigmoid.Value(2 * Math.Sqrt(2 / Math.PI) * (x + (0.044715 * x * x * x)));

    protected override Jet Gates(Interval x)
    {
        Interval a = Padded(2 * Math.Sqrt(2 / Math.PI)), b = a * Padded(0.044715), squares = Square.Values(x);
        return new Jet(x * (a + (b * squares)), a + (3 * b * squares), 6 * b * x, 6 * b).Through(Sigmoid);
    }
}

internal sealed record MishActivation() : SelfGatedActivation("Mish", -0.3089, new(-0.1126, 1.0886))
{
    protected override double Gate(double x) => Math.Tanh(Softplus.Value(x));

    protected override Jet Gates(Interval x) => Jet.Of(Softplus, x).Through(Tanh);
}
