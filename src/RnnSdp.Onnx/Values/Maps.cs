using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// Comparisons of affine maps and of units. A map's weights are intervals, each of which encloses one exact weight.
/// <see cref="Circuit"/> defines the terms.
/// </summary>
internal static class Maps
{
    /// <summary>Compares maps by <see cref="AffineEquality.AreSame(Affine, Affine)"/>.</summary>
    public static IEqualityComparer<Affine> Sameness { get; } =
        EqualityComparer<Affine>.Create((a, b) =>
        AffineEquality.AreSame(a!, b!), Hash);

    /// <summary>Compares units by their kind and by <see cref="AffineEquality.AreSame(Affine, Affine)"/>.</summary>
    public static IEqualityComparer<Unit> UnitSameness { get; } =
        EqualityComparer<Unit>.Create((a, b) => Match(a!, b!, AffineEquality.AreSame), HashOfUnit);

    /// <summary>The signal that a map is, with weight 1 and no bias; otherwise −1.</summary>
    public static int BareSignal(Affine map) => map.BareSignal ?? -1;

    /// <summary>Whether two units have the same kind, function and rule, and their operands match in pairs.</summary>
    public static bool Match(Unit a, Unit b, Func<Affine, Affine, bool> match) =>
        a.GetType() == b.GetType()
        && (a as ActivationUnit)?.Function == (b as ActivationUnit)?.Function
        && (a as RoundingUnit)?.Rule == (b as RoundingUnit)?.Rule
        && a.Operands.Zip(b.Operands, match).All(matches => matches);

    /// <summary>Whether a map is the constant minus infinity, which takes a logit out of a softmax.</summary>
    public static bool IsMask(Affine map) => map.IsConstant && double.IsNegativeInfinity(map.Bias.Hi);

    /// <summary>The map with the largest absolute value of each weight, and of the bias.</summary>
    public static Affine Absolute(Affine map)
    {
        var weights = Array.ConvertAll(map.Weights.ToArray(), weight => (Interval)weight.Magnitude);
        return Affine.Combine(weights, Array.ConvertAll(map.Signals.ToArray(), Affine.Signal)) + map.Bias.Magnitude;
    }

    public static bool IsFinite(Affine map)
    {
        foreach (var weight in map.Weights)
        {
            if (!weight.IsFinite)
            {
                return false;
            }
        }

        return map.Bias.IsFinite;
    }

    private static int HashOfUnit(Unit unit)
    {
        int hash = unit is ActivationUnit activation ? activation.Function.GetHashCode() : 0;
        foreach (var operand in unit.Operands)
        {
            hash = HashCode.Combine(hash, Hash(operand));
        }

        return hash;
    }

    private static int Hash(Affine map)
    {
        // Inexact maps equal only themselves, however many look alike.
        if (!AffineEquality.HasPointWeights(map))
        {
            return map.GetHashCode();
        }

        int hash = map.Bias.Lo.GetHashCode();
        for (int k = 0; k < map.Signals.Length; k++)
        {
            hash = HashCode.Combine(hash, map.Signals[k], map.Weights[k].Lo.GetHashCode());
        }

        return hash;
    }
}
