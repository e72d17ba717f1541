using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// The size of the constants that went into a map, where they have cancelled. The map is exact, but a runtime has rounded at that
/// size, and the cross-check must allow for it.
/// </summary>
internal sealed class CancelledConstants
{
    private readonly Dictionary<Affine, double> sizes = new(ReferenceEqualityComparer.Instance);

    /// <summary>0 if nothing has cancelled.</summary>
    public double In(Affine map) => sizes.Count == 0 ? 0 : sizes.GetValueOrDefault(map);

    /// <summary>Returns the sum, which is bias + Σ factor · term.</summary>
    public Affine Note(Affine sum, ReadOnlySpan<Interval> factors, ReadOnlySpan<Affine> terms, Interval bias)
    {
        double squares = bias.Lo * bias.Lo;
        for (int i = 0; i < terms.Length; i++)
        {
            double size = factors[i].Lo * Math.Max(Math.Abs(terms[i].Bias.Lo), In(terms[i]));
            squares += size * size;
        }

        if (squares > 1 + (4 * sum.Bias.Lo * sum.Bias.Lo))
        {
            sizes[sum] = Math.Sqrt(squares);
        }

        return sum;
    }
}
