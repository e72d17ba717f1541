using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// How a unit's value can differ between two runs. For an activation, Δ = First · Δargument. For a product,
/// Δ = First · Δleft + Second · Δright. For a blend, Δ = Δfrom + First · Δgate + Second · Δ(to − from).
/// </summary>
internal readonly record struct UnitSlopes(Interval First, Interval Second);

/// <summary>Encloses the value and the partials of one unit, from enclosures of the signals before it.</summary>
internal static class UnitRanges
{
    /// <summary>The error of an activation's chord is bounded on this many pieces.</summary>
    private const int Pieces = 64;

    /// <param name="unit">The unit.</param>
    /// <param name="signals">The signals before it.</param>
    /// <param name="linearise">Whether to keep the value's linear dependence on the operands, or only its range.</param>
    public static (AffineForm Value, UnitSlopes Partials) Enclose(Unit unit, AffineForm[] signals, bool linearise)
    {
        AffineForm[] x = [.. unit.Operands.Select(operand => AffineForm.Of(operand, signals))];
        switch (unit)
        {
            case ActivationUnit { Function: var function }:
                return (Activate(function, x[0], linearise), new(function.Slopes(x[0].Range), 0));

            // a₂b₂ − a₁b₁ = b₁ · Δa + a₂ · Δb.
            case ProductUnit:
                return (Multiply(x[0], x[1], linearise), new(x[1].Range, x[0].Range));

            case BlendUnit:
                var (gate, from, to) = (x[0], x[1], x[2]);
                var way = AffineForm.Combine([1, -1], [to, from], 0);
                var value = AffineForm.Combine([1, 1], [from, Multiply(gate, way, linearise)], 0);
                return (value.AlsoWithin(Blend(gate.Range, from.Range, to.Range)), new(way.Range, gate.Range));

            default:
                throw new NotSupportedException($"No ranges are defined for {unit.GetType().Name}.");
        }
    }

    /// <summary>φ(x) = k·x + (φ(x) − k·x), with the chord's slope k.</summary>
    private static AffineForm Activate(Activation function, AffineForm x, bool linearise)
    {
        var (range, values) = (x.Range, function.Values(x.Range));
        double chord = (function.Value(range.Hi) - function.Value(range.Lo)) / (range.Hi - range.Lo);
        if (!linearise || !double.IsFinite(range.Hi - range.Lo) || !double.IsFinite(chord) || !function.Slopes(range).IsFinite)
        {
            return AffineForm.Within(values);
        }

        double left = range.Lo;
        Interval atLeft = OffChord(left), error = atLeft;
        for (int piece = 1; piece <= Pieces; piece++)
        {
            double right = piece == Pieces ? range.Hi : Math.Min(left + ((range.Hi - range.Lo) / Pieces), range.Hi);
            var atRight = OffChord(right);

            // A function whose slopes lie within r of a middle one strays from its own chord by at most r · width / 2.
            double stray = (function.Slopes(new(left, right)).Radius * ((Interval)right - left) * 0.5).Hi;
            error = error.Hull(atLeft.Hull(atRight) + new Interval(-stray, stray));
            (left, atLeft) = (right, atRight);
        }

        return AffineForm.Combine([chord], [x], error).AlsoWithin(values);

        Interval OffChord(double point) => function.Values(point) - ((Interval)chord * point);
    }

    /// <summary>a·b = b₀·a + a₀·b − a₀·b₀ + (a − a₀)(b − b₀), around the centres a₀ and b₀.</summary>
    private static AffineForm Multiply(AffineForm a, AffineForm b, bool linearise)
    {
        var values = a.Range * b.Range;
        if (!linearise || !a.Range.IsFinite || !b.Range.IsFinite)
        {
            return AffineForm.Within(values);
        }

        Interval a0 = a.Range.Centre, b0 = b.Range.Centre;
        return AffineForm.Combine([b0, a0], [a, b], ((a.Range - a0) * (b.Range - b0)) - (a0 * b0)).AlsoWithin(values);
    }

    /// <summary>A blend is linear in its gate, so it is extreme at the gate's ends.</summary>
    private static Interval Blend(Interval gate, Interval from, Interval to)
    {
        var between = new Interval(0, 1).Contains(gate) ? from.Hull(to) : Interval.Everything;
        return gate.IsFinite ? At(gate.Lo).Hull(At(gate.Hi)).Intersect(between) : between;

        Interval At(Interval z) => ((1 - z) * from) + (z * to);
    }
}
