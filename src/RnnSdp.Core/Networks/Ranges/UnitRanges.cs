using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// Encloses the value and the slopes of one unit, from enclosures of the signals before it. See Lemma 6 of docs/proof.md.
/// </summary>
internal static class UnitRanges
{
    /// <summary>
    /// An activation's distance from its secant is bounded on this many pieces of the range. For a smooth function the excess of
    /// that bound falls with the square of this number, and the time grows in proportion to it.
    /// </summary>
    private const int Pieces = 64;

    /// <summary>Encloses a unit's value as an affine form, and its slopes as intervals.</summary>
    /// <param name="unit">The unit.</param>
    /// <param name="signals">The signals before it.</param>
    /// <param name="linearise">Whether to keep the value's linear dependence on the operands, or only its range.</param>
    public static (AffineForm Value, UnitSlopes Slopes) Enclose(Unit unit, AffineForm[] signals, bool linearise) => unit switch
    {
        ActivationUnit activation => EncloseActivation(activation, signals, linearise),
        ProductUnit product => EncloseProduct(product, signals, linearise),
        BlendUnit blend => EncloseBlend(blend, signals, linearise),
        _ => throw new NotSupportedException($"No ranges are defined for {unit.GetType().Name}."),
    };

    private static (AffineForm, UnitSlopes) EncloseActivation(ActivationUnit unit, AffineForm[] signals, bool linearise)
    {
        var argument = AffineForm.Of(unit.Argument, signals);
        var slopes = new UnitSlopes(unit.Function.Slopes(argument.Range), 0);
        return (Activate(unit.Function, argument, linearise), slopes);
    }

    private static (AffineForm, UnitSlopes) EncloseProduct(ProductUnit unit, AffineForm[] signals, bool linearise)
    {
        var left = AffineForm.Of(unit.Left, signals);
        var right = AffineForm.Of(unit.Right, signals);

        // Since a₂·b₂ − a₁·b₁ = b₁·Δa + a₂·Δb, each factor's slope lies in the range of the other factor.
        var slopes = new UnitSlopes(right.Range, left.Range);
        return (Multiply(left, right, linearise), slopes);
    }

    private static (AffineForm, UnitSlopes) EncloseBlend(BlendUnit unit, AffineForm[] signals, bool linearise)
    {
        var gate = AffineForm.Of(unit.Gate, signals);
        var from = AffineForm.Of(unit.From, signals);
        var to = AffineForm.Of(unit.To, signals);
        var difference = AffineForm.Combine([1, -1], [to, from], 0);
        var value = AffineForm.Combine([1, 1], [from, Multiply(gate, difference, linearise)], 0);
        var slopes = new UnitSlopes(difference.Range, gate.Range);
        return (value.AlsoWithin(BlendRange(gate.Range, from.Range, to.Range)), slopes);
    }

    /// <summary>Encloses φ(x) as k·x + (φ(x) − k·x), where k is the slope of the secant over the range of x.</summary>
    private static AffineForm Activate(Activation function, AffineForm x, bool linearise)
    {
        var range = x.Range;
        var values = function.Values(range);
        double width = range.Hi - range.Lo;
        double secantSlope = (function.Value(range.Hi) - function.Value(range.Lo)) / width;

        // Any finite k is sound, because the remainder is enclosed for that very k. A range of one point gives 0/0. The
        // remainder's bound needs finite slopes, which a switch that may flip does not have.
        if (!linearise || !double.IsFinite(width) || !double.IsFinite(secantSlope) || !function.Slopes(range).IsFinite)
        {
            return AffineForm.Within(values);
        }

        var remainder = EncloseRemainder(function, range, secantSlope);
        return AffineForm.Combine([secantSlope], [x], remainder).AlsoWithin(values);
    }

    /// <summary>Encloses φ(x) − slope·x over a finite range, piece by piece.</summary>
    private static Interval EncloseRemainder(Activation function, Interval range, double slope)
    {
        double pieceWidth = (range.Hi - range.Lo) / Pieces;
        double left = range.Lo;
        var atLeft = RemainderAt(left);
        var remainder = atLeft;
        for (int piece = 1; piece <= Pieces; piece++)
        {
            double right = piece == Pieces ? range.Hi : Math.Min(left + pieceWidth, range.Hi);
            var atRight = RemainderAt(right);

            // A function whose slopes lie within r of a middle one deviates from its own secant by at most r · width / 2. The
            // remainder's slopes are those of φ less a constant, so they have the same r. Its secant stays between its values at
            // the piece's ends.
            double deviation = (function.Slopes(new(left, right)).Radius * ((Interval)right - left) * 0.5).Hi;
            remainder = remainder.Hull(atLeft.Hull(atRight) + new Interval(-deviation, deviation));
            left = right;
            atLeft = atRight;
        }

        return remainder;

        Interval RemainderAt(double point) => function.Values(point) - ((Interval)slope * point);
    }

    /// <summary>Encloses a·b as b₀·a + a₀·b + (a − a₀)·(b − b₀) − a₀·b₀, around the centres a₀ and b₀.</summary>
    private static AffineForm Multiply(AffineForm a, AffineForm b, bool linearise)
    {
        var values = a.Range * b.Range;
        if (!linearise || !a.Range.IsFinite || !b.Range.IsFinite)
        {
            return AffineForm.Within(values);
        }

        Interval a0 = a.Range.Centre;
        Interval b0 = b.Range.Centre;
        var remainder = ((a.Range - a0) * (b.Range - b0)) - (a0 * b0);
        return AffineForm.Combine([b0, a0], [a, b], remainder).AlsoWithin(values);
    }

    /// <summary>Encloses (1 − gate)·from + gate·to.</summary>
    private static Interval BlendRange(Interval gate, Interval from, Interval to)
    {
        bool isConvexCombination = new Interval(0, 1).Contains(gate);
        var limits = isConvexCombination ? from.Hull(to) : Interval.Everything;
        if (!gate.IsFinite)
        {
            return limits;
        }

        // A blend is linear in its gate, so it is extreme at the gate's ends.
        return BlendAt(gate.Lo).Hull(BlendAt(gate.Hi)).Intersect(limits);

        Interval BlendAt(Interval z) => ((1 - z) * from) + (z * to);
    }
}
