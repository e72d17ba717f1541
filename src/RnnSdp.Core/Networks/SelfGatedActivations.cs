using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>
/// A function x · gate(x) whose gate rises from 0 to 1. It falls from 0 to one minimum left of the origin, and rises from there.
/// </summary>
/// <param name="Name">The function's name in messages.</param>
/// <param name="Minimum">The function's least value, rounded down.</param>
/// <param name="AllSlopes">The slopes over the whole real line, rounded outward.</param>
internal abstract record SelfGatedActivation(string Name, double Minimum, Interval AllSlopes) : Activation(Name)
{
    /// <summary>
    /// Interval arithmetic overestimates more on a wider range, so a wide one is cut into this many pieces. The value is
    /// empirical, and trades tightness against time.
    /// </summary>
    private const int Pieces = 8;

    /// <summary>A range narrower than this is enclosed in one piece. The value makes the same trade.</summary>
    private const double MinWidthToSplit = 0.25;

    /// <summary>
    /// A range that extends this far gets the slopes of the whole line. This keeps infinity and overflow out of the formulas.
    /// </summary>
    private const double MaxArgument = 1e6;

    /// <summary>
    /// The step of the central difference in <see cref="Slope"/>. It is about the cube root of the unit roundoff, which
    /// balances the truncation error against the rounding error.
    /// </summary>
    private const double DifferenceStep = 1e-5;

    /// <summary>Whether every range gets the slopes of the whole line, as in <see cref="Edition.First"/>.</summary>
    public bool IsCoarse { get; init; }

    public override double Value(double x) => double.IsNegativeInfinity(x) ? 0 : x * Gate(x);

    public override double Slope(double x)
    {
        double gateChange = Gate(x + DifferenceStep) - Gate(x - DifferenceStep);
        return Gate(x) + (x * gateChange / (2 * DifferenceStep));
    }

    public override Interval Values(Interval x)
    {
        // An absolute error is allowed too, because a gate near 0 may lose its relative accuracy, as Mish's softplus does.
        var ends = WithLibraryError(Value(x.Lo)).Hull(WithLibraryError(Value(x.Hi))) + Interval.Around(0, LibraryError);
        return MayContainMinimum(x) ? ends.Hull(Minimum) : ends;
    }

    /// <summary>
    /// Encloses the values by the mean value theorem, from the range's lower end. <see cref="Values"/> may extend down to the
    /// minimum, which is far too wide for a narrow range.
    /// </summary>
    public override Interval ValueAt(Interval x)
    {
        if (!x.IsFinite)
        {
            return Values(x);
        }

        double value = Value(x.Lo);

        // The 1 adds the same absolute allowance as in Values.
        var atLowerEnd = Interval.Around(value, (Math.Abs(value) + 1) * LibraryError);
        return atLowerEnd + (AllSlopes * (x - x.Lo));
    }

    public override Interval Slopes(Interval x)
    {
        // NaN fails this comparison, and so gets the slopes that always hold.
        bool isModerate = x.Magnitude < MaxArgument;
        if (IsCoarse || !isModerate)
        {
            return AllSlopes;
        }

        double width = x.Hi - x.Lo;
        int pieces = width < MinWidthToSplit ? 1 : Pieces;
        double left = x.Lo;
        Interval slopes = default;
        for (int piece = 1; piece <= pieces; piece++)
        {
            double right = piece == pieces ? x.Hi : Math.Min(x.Lo + (width * piece / pieces), x.Hi);
            var pieceSlopes = SlopesOfPiece(new(left, right));
            slopes = piece == 1 ? pieceSlopes : slopes.Hull(pieceSlopes);
            left = right;
        }

        return slopes.Intersect(AllSlopes);
    }

    public override Interval SecondDerivatives(Interval x) => Derivatives(x).Second;

    public override Interval ThirdDerivatives(Interval x) => Derivatives(x).Third;

    /// <summary>The gate's value in plain floating point.</summary>
    protected abstract double Gate(double x);

    /// <summary>Encloses the gate and its derivatives over a range.</summary>
    protected abstract Jet GateJet(Interval x);

    /// <summary>Whether the range may hold the function's minimum, which lies left of the origin at a slope of zero.</summary>
    private bool MayContainMinimum(Interval x) => x.Lo < 0 && (IsCoarse || (!x.IsPoint && Slopes(x).Contains(0)));

    /// <summary>Encloses φ′ directly and by the mean value form φ′(c) + φ″·(x − c) around the centre c, and takes both.</summary>
    private Interval SlopesOfPiece(Interval piece)
    {
        var overPiece = Derivatives(piece);
        var atCentre = Derivatives(piece.Centre);
        var meanValueForm = atCentre.First + (overPiece.Second * (piece - piece.Centre));
        return overPiece.First.Intersect(meanValueForm);
    }

    /// <summary>Encloses the function's derivatives by the product rule for the gate g: (x·g)⁽ᵏ⁾ = k·g⁽ᵏ⁻¹⁾ + x·g⁽ᵏ⁾.</summary>
    private Jet Derivatives(Interval x)
    {
        var g = GateJet(x);
        return new(
            Value: x * g.Value,
            First: g.Value + (x * g.First),
            Second: (2 * g.First) + (x * g.Second),
            Third: (3 * g.Second) + (x * g.Third));
    }
}

/// <summary>x·σ(x), with the sigmoid σ.</summary>
internal sealed record SiluActivation() : SelfGatedActivation("Silu", Minimum: -0.2785, AllSlopes: new(-0.0999, 1.0999))
{
    protected override double Gate(double x) => Sigmoid.Value(x);

    protected override Jet GateJet(Interval x) => Jet.Of(Sigmoid, x);
}

/// <summary>x·Φ(x), with the standard normal distribution function Φ.</summary>
internal sealed record GeluActivation() : SelfGatedActivation("Gelu", Minimum: -0.1700, AllSlopes: new(-0.1290, 1.1290))
{
    protected override double Gate(double x) => 0.5 * MathNet.Numerics.SpecialFunctions.Erfc(-x / Math.Sqrt(2));

    protected override Jet GateJet(Interval x)
    {
        // Φ′ is the normal density d = exp(−x²/2) / √(2π). So Φ″ = −x·d, and Φ‴ = (x² − 1)·d.
        var values = new Interval(Gate(x.Lo), Gate(x.Hi)) + Interval.Around(0, LibraryError);
        var squares = Square.Values(x);
        var density = WithLibraryError(1 / Math.Sqrt(Math.Tau)) * Exp.Values(-0.5 * squares);
        return new(values, density, -x * density, (squares - 1) * density);
    }
}

/// <summary>
/// Gelu's approximation with the gate ½·(1 + tanh(u)), where u = √(2/π)·(x + 0.044715·x³). That gate equals the sigmoid of 2·u.
/// </summary>
internal sealed record TanhGeluActivation()
    : SelfGatedActivation("Gelu (tanh)", Minimum: -0.1701, AllSlopes: new(-0.1291, 1.1291))
{
    /// <summary>The coefficient of x³, which is part of the operator's definition.</summary>
    private const double CubicCoefficient = 0.044715;

    protected override double Gate(double x) =>
        Sigmoid.Value(2 * Math.Sqrt(2 / Math.PI) * (x + (CubicCoefficient * x * x * x)));

    protected override Jet GateJet(Interval x)
    {
        // The sigmoid's argument is a·x + b·x³.
        var a = WithLibraryError(2 * Math.Sqrt(2 / Math.PI));
        var b = a * WithLibraryError(CubicCoefficient);
        var squares = Square.Values(x);
        var argument = new Jet(x * (a + (b * squares)), a + (3 * b * squares), 6 * b * x, 6 * b);
        return argument.Through(Sigmoid);
    }
}

/// <summary>x·tanh(softplus(x)).</summary>
internal sealed record MishActivation() : SelfGatedActivation("Mish", Minimum: -0.3089, AllSlopes: new(-0.1126, 1.0886))
{
    protected override double Gate(double x) => Math.Tanh(Softplus.Value(x));

    protected override Jet GateJet(Interval x) => Jet.Of(Softplus, x).Through(Tanh);
}
