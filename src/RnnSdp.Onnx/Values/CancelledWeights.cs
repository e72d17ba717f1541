using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// For a map in which terms of one signal were added up, the sum of their absolute weights. In 1.0001·g − g the weight is 0.0001,
/// but a runtime rounds at the size of 2·g.
/// </summary>
internal sealed class CancelledWeights(ReadingBudget budget)
{
    private readonly Dictionary<Affine, Affine> absoluteSums = new(ReferenceEqualityComparer.Instance);

    /// <summary>
    /// Whether sums are recorded. That is worth the work only on the way to a switch: a piecewise constant unit such as a
    /// comparison, which rounding could flip.
    /// </summary>
    public bool IsTracking { get; set; }

    /// <summary>
    /// How many sums have become constant because all their signals cancelled. A runtime is left with a rounding error there,
    /// which no map of the network holds. So when a node raises this count, the interpreter checks its results for such
    /// constants.
    /// </summary>
    public int FullCancellations { get; private set; }

    /// <summary>The map with the summed absolute weights; zero if no terms of one signal were added up.</summary>
    public Affine In(Affine map) => absoluteSums.GetValueOrDefault(map, Affine.Zero);

    /// <summary>Notes a sum, which is a constant plus Σ factor · term.</summary>
    public void Note(Affine sum, ReadOnlySpan<Interval> factors, ReadOnlySpan<Affine> terms)
    {
        if (!IsTracking)
        {
            return;
        }

        Affine[] parts = terms.ToArray();

        // The sum has fewer signals than its terms have together if one occurs in several terms, or has dropped out.
        bool mergesTerms = parts.Sum(part => part.Signals.Length) > sum.Signals.Length;
        if (!mergesTerms && !parts.Any(absoluteSums.ContainsKey))
        {
            return;
        }

        var absoluteSum = Affine.Combine(Magnitudes(factors), Array.ConvertAll(parts, AbsoluteSumOf));
        budget.ChargeMap(absoluteSum.Signals.Length);
        absoluteSums[sum] = absoluteSum;
        if (sum.IsConstant && !absoluteSum.IsConstant)
        {
            FullCancellations++;
        }
    }

    /// <summary>Lets a map stand for an equal one too, in which other terms may have been added up.</summary>
    public void Merge(Affine kept, Affine dropped)
    {
        if (absoluteSums.TryGetValue(dropped, out var ofDropped) && !AffineEquality.LookAlike(ofDropped, In(kept)))
        {
            absoluteSums[kept] = In(kept) + ofDropped;
            budget.ChargeMap(absoluteSums[kept].Signals.Length);
        }
    }

    private static Interval[] Magnitudes(ReadOnlySpan<Interval> numbers) =>
        Array.ConvertAll(numbers.ToArray(), number => (Interval)number.Magnitude);

    /// <summary>The recorded sum or, for a map in which nothing was added up, the map with its absolute weights.</summary>
    private Affine AbsoluteSumOf(Affine map)
    {
        if (!absoluteSums.TryGetValue(map, out var absoluteSum))
        {
            absoluteSum = Affine.Combine(Magnitudes(map.Weights), Array.ConvertAll(map.Signals.ToArray(), Affine.Signal));
        }

        return absoluteSum;
    }
}
