using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// How a function changes when its argument moves by e from a base point: by s·e for some s in All, and also by
/// (s + b·e)·e for some s in Slope and b in Bend.
/// </summary>
internal readonly record struct SectorBound(Interval All, Interval Slope, Interval Bend)
{
    /// <summary>Where Taylor's formula does not serve, slopes are averaged over this many pieces on each side.</summary>
    private const int Pieces = 16;

    public static SectorBound Straight(Interval slope) => new(slope, slope, 0);

    public static SectorBound operator *(Interval factor, SectorBound a) => new(factor * a.All, factor * a.Slope, factor * a.Bend);

    /// <param name="function">The function.</param>
    /// <param name="at">Holds the base point.</param>
    /// <param name="reach">At least |e|.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static SectorBound Of(Activation function, Interval at, double reach)
    {
        var move = new Interval(-reach, reach);
        var all = function.Slopes(at + move);
        if (all.IsPoint)
        {
            return Straight(all);
        }

        // Taylor's remainder is e³/6 times a mean of φ‴, which gives 7/8 of its weight to the nearer half of the way.
        var third = (0.875 * function.ThirdDerivatives(at + (0.5 * move))) + (0.125 * function.ThirdDerivatives(at + move));
        if (!third.IsFinite)
        {
            return Straight(all.Intersect(MeanSlopes(function, at, reach)));
        }

        var slope = function.Slopes(at) + (Squares(reach) * third / 6);
        var bend = 0.5 * function.SecondDerivatives(at);
        all = all.Intersect(slope + (bend * move));
        all = reach < 0.5 ? all : all.Intersect(MeanSlopes(function, at, reach));
        return slope.Radius < all.Radius ? new(all, slope, bend) : Straight(all);
    }

    /// <summary>Holds e² for |e| ≤ reach.</summary>
    public static Interval Squares(double reach) => new(0, Rounding.MultiplyUp(reach, reach));

    /// <summary>
    /// A chord's slope is the mean of the slopes along it. One that ends within a piece lies between two means.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Interval MeanSlopes(Activation function, Interval at, double reach)
    {
        var length = (Interval)reach * (1.0 / Pieces);
        Interval right = 0, left = 0, means = function.Slopes(at);
        for (int piece = 1; piece <= Pieces; piece++)
        {
            var way = new Interval(piece - 1, piece) * length;
            right += function.Slopes(at + way);
            left += function.Slopes(at - way);
            means = means.Hull(right.Hull(left) / piece);
        }

        return means;
    }
}
