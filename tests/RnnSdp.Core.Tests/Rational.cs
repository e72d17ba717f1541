using System.Numerics;

namespace RnnSdp.Core.Tests;

/// <summary>Exact arithmetic, as the oracle for everything that rounds.</summary>
internal readonly struct Rational
{
    private readonly BigInteger numerator;
    private readonly BigInteger denominatorLessOne;

    private Rational(BigInteger top, BigInteger bottom)
    {
        var common = BigInteger.GreatestCommonDivisor(top, bottom) * bottom.Sign;
        (numerator, denominatorLessOne) = (top / common, (bottom / common) - 1);
    }

    public int Sign => numerator.Sign;

    private BigInteger Denominator => denominatorLessOne + 1;

    public static implicit operator Rational(double value)
    {
        if (value == 0)
        {
            return default;
        }

        int exponent = Math.ILogB(value) - 52;
        var digits = new BigInteger(Math.ScaleB(value, -exponent));
        return exponent >= 0 ? new(digits << exponent, 1) : new(digits, BigInteger.One << -exponent);
    }

    public static Rational operator +(Rational a, Rational b) =>
        new((a.numerator * b.Denominator) + (b.numerator * a.Denominator), a.Denominator * b.Denominator);

    public static Rational operator -(Rational a, Rational b) => a + (-1 * b);

    public static Rational operator *(Rational a, Rational b) => new(a.numerator * b.numerator, a.Denominator * b.Denominator);

    public static Rational operator /(Rational a, Rational b) => new(a.numerator * b.Denominator, a.Denominator * b.numerator);

    /// <summary>eˣ to about 150 digits, in fixed point: halve, sum the series, square back.</summary>
    public static Rational Exp(double x)
    {
        const int Bits = 600, Halvings = 12;
        Rational size = Math.Abs(x);
        BigInteger one = BigInteger.One << Bits, small = (size.numerator << (Bits - Halvings)) / size.Denominator, sum =
            one, term = one;
        for (int k = 1; !term.IsZero; k++)
        {
            term = (term * small >> Bits) / k;
            sum += term;
        }

        for (int k = 0; k < Halvings; k++)
        {
            sum = sum * sum >> Bits;
        }

        return x >= 0 ? new(sum, one) : new(one, sum);
    }

    /// <summary>Whether a symmetric matrix is positive semidefinite, by elimination.</summary>
    public static bool IsSemidefinite(Rational[,] matrix)
    {
        var m = (Rational[,])matrix.Clone();
        for (int k = 0, n = m.GetLength(0); k < n; k++)
        {
            if (m[k, k].Sign < 0 || (m[k, k].Sign == 0 && Enumerable.Range(k, n - k).Any(j => m[k, j].Sign != 0)))
            {
                return false;
            }

            for (int i = k + 1; i < n && m[k, k].Sign > 0; i++)
            {
                var factor = m[k, i] / m[k, k];
                for (int j = i; j < n; j++)
                {
                    m[i, j] -= factor * m[k, j];
                }
            }
        }

        return true;
    }

    public bool IsIn(Core.Numerics.Interval range) =>
        (double.IsNegativeInfinity(range.Lo) || (double.IsFinite(range.Lo) && (this - range.Lo).Sign >= 0))
        && (double.IsPositiveInfinity(range.Hi) || (double.IsFinite(range.Hi) && (this - range.Hi).Sign <= 0));
}
