using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>The values that the search may give one signal of the state or the input, and the sizes of its moves.</summary>
/// <param name="Lo">The least value, which is finite.</param>
/// <param name="Hi">The greatest value, which is finite.</param>
/// <param name="Scale">One unit of disturbance; zero if the two runs must agree on this signal.</param>
/// <param name="LengthScale">
/// A move that changes the slopes of the units that read the signal, or else one that crosses half of its range.
/// </param>
/// <param name="Nominal">The middle of the range or, if the range is not finite, its value nearest to zero.</param>
/// <param name="Unsaturated">A value at which the units that read the signal are far from saturation.</param>
internal sealed record SignalDomain(double Lo, double Hi, double Scale, double LengthScale, double Nominal, double Unsaturated)
{
    /// <summary>Stands for an infinite end of a range, so that sums and differences of the ends stay finite.</summary>
    private const double FiniteInfinity = 1e300;

    /// <summary>A range with this half width or more is treated as one without ends.</summary>
    private const double UnboundedHalfWidth = 1e100;

    /// <summary>A signal that no unit reads moves by at most this many scales, so a disturbance is not rounded away.</summary>
    private const double MostScalesPerMove = 1e9;

    /// <summary>The length scale of a narrow range is at least this part of a wide one's. The search divides by it.</summary>
    private const double LeastLengthScale = 1e-7;

    // A float may replace a value within this relative error, some ten float32 spacings, plus this part of the length scale.
    private const double RelativeFloatTolerance = 1e-6;
    private const double AbsoluteFloatTolerance = 1e-20;

    public double HalfWidth { get; } = (0.5 * Hi) - (0.5 * Lo);

    /// <summary>Whether the range has real ends, and not those that stand for infinity.</summary>
    public bool IsBounded => HalfWidth < UnboundedHalfWidth;

    /// <summary>The domain of a signal that has this value in both runs.</summary>
    public static SignalDomain Fixed(double value) =>
        new(Lo: value, Hi: value, Scale: 0, LengthScale: 1, Nominal: value, Unsaturated: value);

    /// <summary>The domains of the state's signals, and then those of the input's.</summary>
    public static SignalDomain[] Of(AllInputsProblem problem, LaneNetwork evaluator)
    {
        var domains = new SignalDomain[problem.Network.FirstUnit];
        for (int signal = 0; signal < domains.Length; signal++)
        {
            domains[signal] = OfSignal(problem, evaluator, signal);
        }

        double[] unsaturated = UnsaturatedPoint.Find(domains, evaluator);
        for (int signal = 0; signal < domains.Length; signal++)
        {
            domains[signal] = domains[signal] with { Unsaturated = unsaturated[signal] };
        }

        return domains;
    }

    /// <summary>A value of the range near this one. If possible it is a float, which a float32 model reads exactly.</summary>
    public double Nearest(double value)
    {
        value = Math.Clamp(value, Lo, Hi);
        float single = (float)value;
        if (single < Lo)
        {
            single = float.BitIncrement(single);
        }
        else if (single > Hi)
        {
            single = float.BitDecrement(single);
        }

        double tolerance = (RelativeFloatTolerance * Math.Abs(value)) + (AbsoluteFloatTolerance * LengthScale);
        bool isNear = Math.Abs(single - value) <= tolerance;
        return isNear && single >= Lo && single <= Hi ? single : value;
    }

    private static SignalDomain OfSignal(AllInputsProblem problem, LaneNetwork evaluator, int signal)
    {
        int stateSize = problem.Network.StateSize;
        bool isState = signal < stateSize;
        Interval range = isState ? problem.StateRange[signal] : problem.InputRange[signal - stateSize];
        double scale = isState ? 1 : problem.InputScale[signal - stateSize];

        // The ends are cut to ±FiniteInfinity. The inner Min and Max keep a range that lies wholly beyond that from becoming
        // empty.
        double lo = Math.Max(range.Lo, Math.Min(-FiniteInfinity, range.Hi));
        double hi = Math.Min(range.Hi, Math.Max(FiniteInfinity, range.Lo));
        double halfWidth = (0.5 * hi) - (0.5 * lo);

        // Activations change their slopes over about one unit of their argument.
        double largeMove = 1 / TypicalWeight(evaluator, signal);
        if (!double.IsNormal(largeMove))
        {
            // No unit reads this signal, so only its scale and its range say what a large move is.
            // The mignitude is the smallest absolute value in the range.
            double extent = range.IsFinite ? halfWidth : range.Mignitude;

            // A signal that is not disturbed has a scale of 0, but a length scale must be positive.
            double unit = scale > 0 ? scale : 1;
            largeMove = Math.Min(Math.Max(unit, extent), MostScalesPerMove * unit);
        }

        double lengthScale = Math.Clamp(halfWidth, LeastLengthScale * largeMove, largeMove);
        double nominal = Math.Clamp(range.IsFinite ? range.Centre : 0, lo, hi);
        bool mustAgree = lo == hi || (isState && problem.InitialState == InitialState.Exact);
        return new(lo, hi, mustAgree ? 0 : scale, lengthScale, nominal, Unsaturated: nominal);
    }

    /// <summary>Σw² / Σ|w| over the weights with which units read a signal. Weights near zero hardly lower this mean.</summary>
    private static double TypicalWeight(LaneNetwork evaluator, int signal)
    {
        var (_, weights, count) = evaluator.OperandsThatRead(signal);
        double squares = 0;
        double magnitudes = 0;
        for (int k = 0; k < count; k++)
        {
            squares += weights[k] * weights[k];
            magnitudes += Math.Abs(weights[k]);
        }

        return squares / magnitudes;
    }
}
