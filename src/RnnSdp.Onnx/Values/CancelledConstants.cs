using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// The size of the constants that went into a map, where they have cancelled. The map of (x + 1000) − 1000 is exactly x, but a
/// runtime has rounded at the size of 1000, and the cross-check must allow for that.
/// </summary>
/// <remarks>
/// The cross-check compares the network with ONNX Runtime, within a tolerance for rounding. <see cref="Circuit"/> defines a map.
/// </remarks>
internal sealed class CancelledConstants
{
    /// <summary>Constants have cancelled if their size is over twice that of the resulting bias. This is 2².</summary>
    private const double SquaredCancellationRatio = 4;

    /// <summary>Constants below about 1 round no worse than signals of ordinary size do, and are not recorded.</summary>
    private const double NegligibleSquaredSize = 1;

    private readonly Dictionary<Affine, double> sizes = new(ReferenceEqualityComparer.Instance);

    /// <summary>The root of the summed squares of the constants that went into a map; 0 if nothing has cancelled.</summary>
    public double In(Affine map) => sizes.Count == 0 ? 0 : sizes.GetValueOrDefault(map);

    /// <summary>Lets a map stand for an equal one too, in which more may have cancelled.</summary>
    public void Merge(Affine kept, Affine dropped)
    {
        if (In(dropped) > In(kept))
        {
            sizes[kept] = In(dropped);
        }
    }

    /// <summary>Records any cancellation in sum = bias + Σ factor · term.</summary>
    public void Note(Affine sum, ReadOnlySpan<Interval> factors, ReadOnlySpan<Affine> terms, Interval bias)
    {
        // The sizes only feed an estimate of the rounding, on which no proof rests, so one end of each interval is enough.
        double squares = bias.Lo * bias.Lo;
        for (int i = 0; i < terms.Length; i++)
        {
            double size = factors[i].Lo * Math.Max(Math.Abs(terms[i].Bias.Lo), In(terms[i]));
            squares += size * size;
        }

        if (squares > NegligibleSquaredSize + (SquaredCancellationRatio * sum.Bias.Lo * sum.Bias.Lo))
        {
            sizes[sum] = Math.Sqrt(squares);
        }
    }
}
