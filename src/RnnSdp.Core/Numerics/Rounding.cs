using System.Runtime.CompilerServices;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// Directed rounding: an Up operation returns at least the exact result, and a Down operation at most. .NET cannot set the
/// processor's rounding mode. So each operation rounds to nearest, finds its own rounding error exactly, and steps to the next
/// double only when it must. Exact results therefore stay exact, apart from products and quotients near underflow.
/// See Lemma 1 of docs/proof.md.
/// </summary>
internal static class Rounding
{
    /// <summary>The largest relative error of one rounding to nearest: 2⁻⁵³.</summary>
    public const double UnitRoundoff = 1.0 / (1L << 53);

    /// <summary>
    /// The floor for the scales σ in a bound γ·σᵢ·σⱼ on the rounding error of a matrix entry (i, j), as in
    /// <see cref="SchurComplement"/>. With it such a bound exceeds 10⁻²⁹⁶, which covers any underflow.
    /// </summary>
    public const double SmallestScale = 1e-140;

    /// <summary>
    /// The rounding error of a product or quotient is at most 2⁻⁵³ times the result. For a result below this size, that error may
    /// itself underflow. So the computed error is not relied on there, and the result is raised in any case.
    /// </summary>
    private const double Tiny = 1e-280;

    /// <summary>The roundings that <see cref="Gamma"/> allows beyond a sum's own, such as those of the error bound.</summary>
    private const double SpareRoundings = 8;

    /// <summary>This exceeds the factor 1 / (1 − k·u) in <see cref="Gamma"/> for every k that an int can hold.</summary>
    private const double GammaDenominatorBound = 1.001;

    public static double AddUp(double a, double b)
    {
        // Knuth's TwoSum gives the error for which a + b = sum + error holds exactly.
        double sum = a + b;
        double fromB = sum - a;
        double error = (a - (sum - fromB)) + (b - fromB);
        if (double.IsFinite(error))
        {
            return NextUpIf(sum, error > 0);
        }

        // With finite operands something has overflowed, and the next double up is safe. It turns −∞ into the lowest double.
        return double.IsFinite(a) && double.IsFinite(b) ? Math.BitIncrement(sum) : sum;
    }

    public static double AddDown(double a, double b) => -AddUp(-a, -b);

    /// <summary>Zero times infinity is zero: an infinite end stands for ever larger finite numbers.</summary>
    public static double MultiplyUp(double a, double b)
    {
        double product = a * b;
        if (Math.Abs(product) is > Tiny and <= double.MaxValue)
        {
            // A fused multiply-add rounds only once, so it gives the product's error exactly.
            return NextUpIf(product, Math.FusedMultiplyAdd(a, b, -product) > 0);
        }

        if ((a == 0 && !double.IsNaN(b)) || (b == 0 && !double.IsNaN(a)))
        {
            return 0;
        }

        // With finite operands the product is tiny or has overflowed, and the next double up is safe.
        return double.IsFinite(a) && double.IsFinite(b) ? Math.BitIncrement(product) : product;
    }

    public static double MultiplyDown(double a, double b) => -MultiplyUp(-a, b);

    public static double DivideUp(double a, double b)
    {
        double quotient = a / b;

        // Nothing is rounded here: the quotient is zero, infinite or NaN.
        if (a == 0 || !double.IsFinite(a) || !double.IsFinite(b))
        {
            return quotient;
        }

        // The sign of quotient · b − a tells on which side of the exact quotient the rounded one lies.
        double excess = Math.FusedMultiplyAdd(quotient, b, -a);
        bool isExcessReliable = Math.Abs(a) > Tiny && Math.Abs(quotient) > Tiny;
        bool isHighEnough = b > 0 ? excess >= 0 : excess <= 0;
        return isExcessReliable && isHighEnough ? quotient : Math.BitIncrement(quotient);
    }

    public static double DivideDown(double a, double b) => -DivideUp(-a, b);

    public static double SqrtUp(double a)
    {
        double root = Math.Sqrt(a);
        return MultiplyDown(root, root) >= a ? root : Math.BitIncrement(root);
    }

    public static double SqrtDown(double a)
    {
        double root = Math.Sqrt(a);
        return MultiplyUp(root, root) <= a ? root : Math.BitDecrement(root);
    }

    /// <summary>
    /// At least γ_k = k·u / (1 − k·u) for the unit roundoff u, with room for a few more operations. A sum of k products is off by
    /// at most γ_k times the sum of their magnitudes, plus underflow, in any order and with or without fused multiply-add.
    /// </summary>
    public static double Gamma(int k) => (k + SpareRoundings) * UnitRoundoff * GammaDenominatorBound;

    /// <summary>
    /// The next double up if the value is too low, and otherwise the value. One that is too low must be finite and not 0. The
    /// condition holds about half of the time, so a branch on it would often be mispredicted.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double NextUpIf(double value, bool isTooLow)
    {
        // The bits of a double grow with its magnitude, so the way up is +1 for a positive number and −1 for a negative one.
        long bits = BitConverter.DoubleToInt64Bits(value);
        long upward = (bits >> 63) | 1;
        return BitConverter.Int64BitsToDouble(bits + ((isTooLow ? 1 : 0) * upward));
    }
}
