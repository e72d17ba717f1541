using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// Knows the few maps that a runtime computes from its inputs without rounding. A switch on one of them may lie on its very
/// threshold, as in <c>gear == 3</c>. Maps are told apart by reference, since folding can make a rounded one look exact.
/// </summary>
internal sealed class Exactness
{
    private readonly HashSet<Affine> exact = new(ReferenceEqualityComparer.Instance);

    /// <summary>
    /// The results of one operation on exact values. Their rounding keeps their sign, so they compare with 0 as the exact results
    /// do.
    /// </summary>
    private readonly HashSet<Affine> roundedOnce = new(ReferenceEqualityComparer.Instance);

    /// <summary>Records an input or a state, which a runtime is given and does not compute.</summary>
    public void NoteSource(Affine source) => exact.Add(source);

    /// <summary>Records sum = a + b.</summary>
    public void NoteSum(Affine sum, Affine a, Affine b)
    {
        if (IsExact(a) && IsExact(b))
        {
            roundedOnce.Add(sum);
        }
    }

    /// <summary>Records multiple = factor · a.</summary>
    public void NoteMultiple(Affine multiple, Interval factor, Affine a)
    {
        if (!IsExact(a) || !IsStored(factor))
        {
            return;
        }

        // Doubling, halving or negating a number changes none of its digits, unless it underflows.
        if (double.IsPow2(Math.Abs(factor.Lo)))
        {
            exact.Add(multiple);
        }
        else
        {
            roundedOnce.Add(multiple);
        }
    }

    /// <summary>Whether a runtime computes a map without any rounding.</summary>
    public bool IsExact(Affine map) => map.IsConstant ? IsStored(map.Bias) : exact.Contains(map);

    /// <summary>Whether a runtime finds two maps in the same order as exact arithmetic does.</summary>
    public bool ComparesExactly(Affine a, Affine b) =>
        (IsExact(a) && IsExact(b)) || (roundedOnce.Contains(a) && IsZero(b)) || (IsZero(a) && roundedOnce.Contains(b));

    private static bool IsZero(Affine map) => map.IsConstant && map.Bias.IsZero;

    /// <summary>
    /// Whether a constant is exactly a float32. Any other is taken to be folded from several, and so rounded by a runtime.
    /// </summary>
    private static bool IsStored(Interval constant) => constant.IsPoint && constant.Lo == (float)constant.Lo;
}
