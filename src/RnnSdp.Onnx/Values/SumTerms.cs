using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// The terms of the sums that one operation builds in a <see cref="Circuit"/>. A map alone does not show how large the rounding
/// error of its sum can be, since equal signals are merged in it and constants are added up. This class keeps their sizes.
/// </summary>
/// <param name="circuit">The circuit.</param>
/// <param name="budget">Is charged for the work.</param>
/// <param name="ruleFor">The rule of the operation's sums, given the number of their terms.</param>
internal sealed class SumTerms(Circuit circuit, ReadingBudget budget, Func<int, RoundingRule> ruleFor)
{
    /// <summary>
    /// Zero times infinity is NaN, so a signal that overflows spoils a sum even under a weight of 0. With this size in place of
    /// that weight, the signal stays in the network and is checked for overflow. The error that it adds is far below an
    /// underflow's.
    /// </summary>
    private const double SizeOfZeroWeight = 1e-100;

    private readonly Dictionary<Affine, Terms> termsOf = new(ReferenceEqualityComparer.Instance);

    /// <summary>The most terms of a sum that was constant, which from then on counts as one term.</summary>
    private int longestConstantSum;

    /// <summary>The rule and the <see cref="RoundingUnit.TermSizes"/> of a finished sum.</summary>
    public (RoundingRule Rule, Affine TermSizes) Of(Affine sum)
    {
        var terms = TermsOf(sum);
        return (ruleFor(terms.Count + longestConstantSum), terms.Sizes);
    }

    /// <summary>
    /// Records the terms of sum = bias + Σ factors[i] · maps[i], and returns the map to go on with. A tensor of constants keeps
    /// only their intervals, and would lose its terms. So a sum that comes out constant gets its error at once.
    /// </summary>
    public Affine Note(Affine sum, ReadOnlySpan<Interval> factors, ReadOnlySpan<Affine> maps, Interval bias)
    {
        var absoluteFactors = new Interval[maps.Length];
        var sizes = new Affine[maps.Length];
        int count = bias.IsZero ? 0 : 1;
        for (int i = 0; i < maps.Length; i++)
        {
            var terms = TermsOf(maps[i]);
            absoluteFactors[i] = terms.Sizes.IsConstant ? factors[i].Magnitude : Math.Max(factors[i].Magnitude, SizeOfZeroWeight);
            sizes[i] = terms.Sizes;
            budget.ChargeWork(1 + terms.Sizes.Signals.Length);

            // To add an exact zero is exact.
            count += factors[i].IsZero ? 0 : terms.Count;
        }

        var total = Affine.Combine(absoluteFactors, sizes) + bias.Magnitude;
        budget.ChargeMap(total.Signals.Length);
        if (!sum.IsConstant)
        {
            termsOf[sum] = new(count, total);
            return sum;
        }

        longestConstantSum = Math.Max(longestConstantSum, count);
        if (!total.IsConstant)
        {
            // Signals have cancelled, and only their rounding is left.
            return circuit.NewUnit(new RoundingUnit(ruleFor(count), sum, total));
        }

        return count == 0 ? sum : WithSumError(sum, ruleFor(count), total.Bias.Magnitude);
    }

    private static Affine WithSumError(Affine constant, RoundingRule rule, double termSizes)
    {
        if (Norms.Up(termSizes * rule.LargestGrowth) > rule.LargestPartialSum)
        {
            throw Refusal.NotFinite("A sum of constants may overflow on the device.");
        }

        double ofResult = rule.RelativeError * constant.Bias.Magnitude;
        return constant + Interval.Around(0, Norms.Up((rule.SumError * termSizes) + ofResult + rule.AbsoluteError));
    }

    /// <summary>A map that the operation did not build is one of its operands, and so a single term.</summary>
    private Terms TermsOf(Affine map)
    {
        if (!termsOf.TryGetValue(map, out var terms))
        {
            bool isZero = map.IsConstant && map.Bias.IsZero;
            terms = new(isZero ? 0 : 1, Maps.Absolute(map));
            termsOf[map] = terms;
        }

        return terms;
    }

    private sealed record Terms(int Count, Affine Sizes);
}
