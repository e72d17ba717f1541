using System.Runtime.CompilerServices;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// Directed rounding. Each operation finds its own rounding error exactly and steps to the next double only when it must,
/// so exact results stay exact.
/// </summary>
internal static class Rounding
{
    /// <summary>The largest relative error of one rounding to nearest: 2⁻⁵³.</summary>
    public const double UnitRoundoff = 1.0 / (1L << 53);

    /// <summary>No scale is taken smaller than this, so γ times the product of two scales covers any underflow.</summary>
    public const double SmallestScale = 1e-140;

    /// <summary>Below this size the error of a product or quotient may itself underflow.</summary>
    private const double Tiny = 1e-280;

    public static double AddUp(double a, double b)
    {
        double sum = a + b, fromB = sum - a, error = (a - (sum - fromB)) + (b - fromB);
        return double.IsFinite(error) ? Raised(sum, error > 0)
            : double.IsFinite(a) && double.IsFinite(b) ? Math.BitIncrement(sum)
            : sum;
    }

    public static double AddDown(double a, double b) => -AddUp(-a, -b);

    /// <summary>Zero times infinity is zero: an infinite end stands for ever larger finite numbers.</summary>
    public static double MultiplyUp(double a, double b)
    {
        double product = a * b;
        if (Math.Abs(product) is > Tiny and <= double.MaxValue)
        {
            return Raised(product, Math.FusedMultiplyAdd(a, b, -product) > 0);
        }

        if ((a == 0 && !double.IsNaN(b)) || (b == 0 && !double.IsNaN(a)))
        {
            return 0;
        }

        return double.IsFinite(a) && double.IsFinite(b) ? Math.BitIncrement(product) : product;
    }

    public static double MultiplyDown(double a, double b) => -MultiplyUp(-a, b);

    public static double DivideUp(double a, double b)
    {
        double quotient = a / b;
        if (a == 0 || !double.IsFinite(a) || !double.IsFinite(b))
        {
            return quotient;
        }

        double excess = Math.FusedMultiplyAdd(quotient, b, -a);
        bool isAbove = Math.Abs(a) > Tiny && Math.Abs(quotient) > Tiny && (b > 0 ? excess >= 0 : excess <= 0);
        return isAbove ? quotient : Math.BitIncrement(quotient);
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
    /// At least γ_k = k·u / (1 − k·u), with room for a few more operations. A sum of k products is off by at most γ_k times
    /// the sum of their sizes, plus underflow, in any order and with or without fused multiply-add.
    /// </summary>
    public static double Gamma(int k) => (k + 8.0) * UnitRoundoff * 1.001;

    /// <summary>The next double up, if asked for, of a finite one other than 0. A branch here would be a coin toss.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Raised(double value, bool isTooLow)
    {
        long bits = BitConverter.DoubleToInt64Bits(value);
        return BitConverter.Int64BitsToDouble(bits + ((isTooLow ? 1 : 0) * ((bits >> 63) | 1)));
    }
}
