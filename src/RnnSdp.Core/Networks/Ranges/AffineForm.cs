using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// One row of a zonotope: a value that equals offset + Σ generatorₖ · εₖ, for noise symbols εₖ in [−1, 1] that all
/// quantities of a run share, and that also lies in a plain interval.
/// </summary>
internal sealed class AffineForm
{
    /// <summary>More than the underflow of all products in one row of generators.</summary>
    private const double Underflow = 1e-300;

    private readonly double[] generators;
    private readonly double size;
    private readonly Interval offset;

    private AffineForm(Interval offset, double[] generators, Interval range)
    {
        size = SizeUp(generators);
        bool isUseful = offset.IsFinite && double.IsFinite(size);
        (this.offset, this.generators, size) = isUseful ? (offset, generators, size) : (range, [], 0);
        Range = range.Intersect(this.offset + new Interval(-size, size));
    }

    /// <summary>Holds the value.</summary>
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
        Interval offset = bias, range = bias;
        double error = symbols > 0 ? Underflow : 0, gamma = Gamma(terms.Length);
        for (int k = 0; k < terms.Length; k++)
        {
            var (weight, term) = (weights[k], terms[k]);
            range += weight * term.Range;
            offset += weight * term.offset;
            Vectors.AddScaled(generators, weight.Centre, term.generators);
            error = AddUp(error, MultiplyUp(AddUp(weight.Radius, MultiplyUp(gamma, weight.Magnitude)), term.size));
        }

        return new(offset + new Interval(-error, error), generators, range);
    }

    /// <summary>The same value, known also to lie in <paramref name="range"/>.</summary>
    public AffineForm AlsoWithin(Interval range) => new(offset, generators, range.Intersect(Range));

    /// <summary>Moves the offset's uncertainty to a symbol that no quantity uses yet, so that later sums can cancel it.</summary>
    public AffineForm WithSymbol(int symbol)
    {
        if (!offset.IsFinite)
        {
            return Range.IsFinite ? Within(Range).WithSymbol(symbol) : this;
        }

        var extended = new double[symbol + 1];
        generators.CopyTo(extended, 0);
        extended[symbol] = offset.Radius;
        return new(offset.Centre, extended, Range);
    }

    /// <summary>Gives up the oldest symbols; the others move down. All quantities of a run must do so together.</summary>
    public AffineForm Forgetting(int symbols)
    {
        int count = Math.Min(symbols, generators.Length);
        double lost = SizeUp(generators.AsSpan(0, count));
        return new(offset + new Interval(-lost, lost), generators[count..], Range);
    }

    private static double SizeUp(ReadOnlySpan<double> values) =>
        MultiplyUp(Vectors.Size(values), AddUp(1, Gamma(values.Length)));
}
