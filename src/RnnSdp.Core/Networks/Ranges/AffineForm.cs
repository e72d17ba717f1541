using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// An enclosure of one value in affine arithmetic: offset + Σ generatorₖ · εₖ, with an interval as the offset and unknown noise
/// symbols εₖ in [−1, 1]. All forms of a <see cref="ReachableSet"/> share the symbols, so together they are a zonotope, and
/// correlated parts cancel: for x = ε₀, the form of x − x is about 0, where intervals give [−2, 2]. A plain interval is carried
/// along too, so that the form is never the looser of the two. See Lemma 6 of docs/proof.md.
/// </summary>
internal sealed class AffineForm
{
    /// <summary>More than the underflow of all products in one row of generators.</summary>
    private const double Underflow = 1e-300;

    /// <summary>The coefficient of each noise symbol. Symbols beyond the end of the array have the coefficient 0.</summary>
    private readonly double[] generators;
    private readonly Interval offset;

    /// <summary>At least Σ |generatorₖ|, which is the most that the symbols can add to the offset.</summary>
    private readonly double generatorRadius;

    private AffineForm(Interval offset, double[] generators, Interval range)
    {
        double radius = RadiusOf(generators);
        if (offset.IsFinite && double.IsFinite(radius))
        {
            this.offset = offset;
            this.generators = generators;
            generatorRadius = radius;
        }
        else
        {
            // A form that is not finite says nothing, so the plain interval takes its place.
            this.offset = range;
            this.generators = [];
            generatorRadius = 0;
        }

        Range = range.Intersect(this.offset + new Interval(-generatorRadius, generatorRadius));
    }

    /// <summary>Encloses the value.</summary>
    public Interval Range { get; }

    /// <summary>A value of which only the range is known.</summary>
    public static AffineForm Within(Interval range) => new(range, [], range);

    /// <summary>The value of an affine map.</summary>
    public static AffineForm Of(Affine map, AffineForm[] signals)
    {
        var terms = new AffineForm[map.Signals.Length];
        for (int k = 0; k < terms.Length; k++)
        {
            terms[k] = signals[map.Signals[k]];
        }

        return Combine(map.Weights, terms, map.Bias);
    }

    /// <summary>bias + Σ weight · term. What rounding does to the generators widens the offset.</summary>
    public static AffineForm Combine(ReadOnlySpan<Interval> weights, ReadOnlySpan<AffineForm> terms, Interval bias)
    {
        int symbols = 0;
        foreach (var term in terms)
        {
            symbols = Math.Max(symbols, term.generators.Length);
        }

        var generators = new double[symbols];
        var offset = bias;
        var range = bias;
        double error = symbols > 0 ? Underflow : 0;
        double gamma = Gamma(terms.Length);
        for (int k = 0; k < terms.Length; k++)
        {
            var weight = weights[k];
            var term = terms[k];
            range += weight * term.Range;
            offset += weight * term.offset;
            Vectors.AddScaled(generators, weight.Centre, term.generators);

            // The generators were scaled by the weight's centre alone, and their sum is rounded.
            double weightError = AddUp(weight.Radius, MultiplyUp(gamma, weight.Magnitude));
            error = AddUp(error, MultiplyUp(weightError, term.generatorRadius));
        }

        return new(offset + new Interval(-error, error), generators, range);
    }

    /// <summary>The same value, known also to lie in <paramref name="range"/>.</summary>
    public AffineForm AlsoWithin(Interval range) => new(offset, generators, range.Intersect(Range));

    /// <summary>Moves the offset's uncertainty to a symbol that no form uses yet, so that later sums can cancel it.</summary>
    public AffineForm WithSymbol(int symbol)
    {
        // An offset that is not finite has no radius that a generator could hold.
        if (!offset.IsFinite)
        {
            return Range.IsFinite ? Within(Range).WithSymbol(symbol) : this;
        }

        var extended = new double[symbol + 1];
        generators.CopyTo(extended, 0);
        extended[symbol] = offset.Radius;
        return new(offset.Centre, extended, Range);
    }

    /// <summary>
    /// Moves the oldest symbols' part into the offset, and renumbers the other symbols from 0. All forms that share the symbols
    /// must do so together.
    /// </summary>
    public AffineForm WithoutOldestSymbols(int symbols)
    {
        int count = Math.Min(symbols, generators.Length);
        double droppedRadius = RadiusOf(generators.AsSpan(0, count));
        return new(offset + new Interval(-droppedRadius, droppedRadius), generators[count..], Range);
    }

    /// <summary>Σ |valueₖ|, raised past the rounding error of that sum.</summary>
    private static double RadiusOf(ReadOnlySpan<double> values) =>
        MultiplyUp(Vectors.OneNorm(values), AddUp(1, Gamma(values.Length)));
}
