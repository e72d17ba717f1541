using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// A local sector bound of a function φ, with a Taylor expansion beside it. For a base point x and a change e of the argument,
/// both of these hold:
/// <code>
/// φ(x + e) − φ(x) = s·e           for some s in Secants,
/// φ(x + e) − φ(x) = s·e + b·e²    for some s in FirstOrder and b in SecondOrder.
/// </code>
/// See Lemma 19 of docs/proof.md.
/// </summary>
/// <param name="Secants">Holds the slope of every secant from the base point.</param>
/// <param name="FirstOrder">Holds φ′(x) plus Taylor's third-order remainder divided by e.</param>
/// <param name="SecondOrder">Holds φ″(x) / 2.</param>
internal readonly record struct SectorBound(Interval Secants, Interval FirstOrder, Interval SecondOrder)
{
    /// <summary>
    /// From this radius on, Taylor's formula is loose for functions such as tanh, which change their shape over a distance of
    /// about 1. Enclosures that cost more are then tried too. Any value is sound.
    /// </summary>
    public const double WideRadius = 0.5;

    /// <summary>
    /// Mean slopes are taken over this many pieces on each side. More pieces are tighter, and each costs two enclosures of φ′.
    /// It is a power of two, so that its inverse is exact.
    /// </summary>
    private const int Pieces = 16;

    /// <summary>
    /// Taylor's remainder is e³/6 times the mean of φ‴(x + t·e) over 0 ≤ t ≤ 1 with the density 3(1 − t)². That density gives
    /// this weight to t ≤ ½.
    /// </summary>
    private const double NearHalfWeight = 7.0 / 8;

    /// <summary>A plain sector bound, which has no second-order term.</summary>
    public static SectorBound OfSecants(Interval secants) => new(secants, secants, 0);

    public static SectorBound operator *(Interval factor, SectorBound bound) =>
        new(factor * bound.Secants, factor * bound.FirstOrder, factor * bound.SecondOrder);

    /// <summary>Bounds a function around each point of an interval.</summary>
    /// <param name="function">The function φ.</param>
    /// <param name="basePoint">Holds the base point x.</param>
    /// <param name="radius">At least |e|.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static SectorBound Of(Activation function, Interval basePoint, double radius)
    {
        // By the mean value theorem, each secant's slope is a slope of φ somewhere in the range.
        var change = new Interval(-radius, radius);
        var secants = function.Slopes(basePoint + change);
        if (secants.IsPoint)
        {
            return OfSecants(secants);
        }

        // The mean of φ‴ (see NearHalfWeight) is split at t = ½. The range over all of the way stands in for the far half.
        var thirdOverNearHalf = function.ThirdDerivatives(basePoint + (0.5 * change));
        var thirdOverAll = function.ThirdDerivatives(basePoint + change);
        var meanThird = (NearHalfWeight * thirdOverNearHalf) + ((1 - NearHalfWeight) * thirdOverAll);
        if (!meanThird.IsFinite)
        {
            // Taylor's formula does not apply across a kink, such as that of ReLU.
            return OfSecants(secants.Intersect(MeanSlopes(function, basePoint, radius)));
        }

        var firstOrder = function.Slopes(basePoint) + (Squares(radius) * meanThird / 6);
        var secondOrder = 0.5 * function.SecondDerivatives(basePoint);
        secants = secants.Intersect(firstOrder + (secondOrder * change));
        bool isNarrow = radius < WideRadius;
        if (!isNarrow)
        {
            secants = secants.Intersect(MeanSlopes(function, basePoint, radius));
        }

        // A second-order term is of use only if it leaves less uncertainty in the slope.
        return firstOrder.Radius < secants.Radius ? new(secants, firstOrder, secondOrder) : OfSecants(secants);
    }

    /// <summary>Holds e² for |e| ≤ radius.</summary>
    public static Interval Squares(double radius) => new(0, Rounding.MultiplyUp(radius, radius));

    /// <summary>
    /// Holds the slope of every secant from the base point. That slope is the mean of φ′ along the secant. The loop encloses the
    /// means over 1, 2, … whole pieces, and a secant that ends within a piece lies between two of those enclosures.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Interval MeanSlopes(Activation function, Interval basePoint, double radius)
    {
        var pieceLength = (Interval)radius * (1.0 / Pieces);
        var means = function.Slopes(basePoint);
        Interval sumToRight = 0;
        Interval sumToLeft = 0;
        for (int piece = 1; piece <= Pieces; piece++)
        {
            var distance = new Interval(piece - 1, piece) * pieceLength;
            sumToRight += function.Slopes(basePoint + distance);
            sumToLeft += function.Slopes(basePoint - distance);
            means = means.Hull(sumToRight.Hull(sumToLeft) / piece);
        }

        return means;
    }
}
