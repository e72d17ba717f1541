using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>
/// Raises the gain of eight pairs of runs at once, by gradient ascent. <see cref="UnrolledNetwork"/> defines a point.
/// </summary>
/// <remarks>
/// A pair is a centre, and a direction in which its two points lie a small width apart. Backpropagation gives a gradient at each
/// point. Their mean is a step of the power method for the direction. Their difference is the gradient for the centre, which the
/// Adam optimiser follows. The Jacobian of a piecewise linear network is constant between its kinks and gives the centre no
/// gradient, so the kinks are smoothed at first.
/// <para>
/// Each lane has settings of its own, so that one ascent tries both bold and cautious ones. All settings are empirical. Lengths
/// are in units of each signal's <see cref="SignalDomain.LengthScale"/>.
/// </para>
/// </remarks>
internal sealed class PairAscent(FreeSegment segment)
{
    /// <summary>The lane that takes small steps and never smooths a kink, for a pair that is good already.</summary>
    public const int CautiousLane = LanePair.Pairs - 1;

    // Adam's β₁, β₂ and ε. The two averages are shorter than is usual in training, since an ascent has few iterations.
    private const double MeanDecay = 0.85;
    private const double VarianceDecay = 0.95;
    private const double AdamEpsilon = 1e-4;

    // The learning rate and the width shrink to these parts of their first values, so that an ascent converges.
    private const double FinalRate = 0.02;
    private const double FinalWidth = 0.01;

    /// <summary>The factor on the learning rate in a network with kinks, where a long step easily crosses one.</summary>
    private const double RateWithKinks = 0.4;

    /// <summary>The smoothing of kinks fades out over this part of an ascent.</summary>
    private const double SmoothedPart = 0.8;

    /// <summary>This many last iterations are never smoothed, so that even a short ascent sees the real network.</summary>
    private const int UnsmoothedIterations = 3;

    /// <summary>A start keeps this much of the random direction, so the power method can find a mode that it lacks.</summary>
    private const double RandomAdmixture = 1e-3;

    // Beyond this many states, all of them together move only as far as the few of the second constant would.
    private const int ManyStates = 1024;
    private const double EquivalentStates = 16;

    private readonly SignalDomain[] domains = segment.Domains;
    private readonly Vector8[] centre = new Vector8[segment.Domains.Length];

    /// <summary>The direction from each pair's first point to its second, in the signals' disturbance scales.</summary>
    private readonly Vector8[] direction = new Vector8[segment.Domains.Length];

    private readonly Vector8[] adamMean = new Vector8[segment.Domains.Length];
    private readonly Vector8[] adamVariance = new Vector8[segment.Domains.Length];
    private readonly LanePair[] gradient = new LanePair[segment.Domains.Length];
    private readonly LanePair[] bestPoints = new LanePair[segment.Domains.Length];
    private Vector8 bestGain;

    /// <summary>How far from the unsaturated point each lane's random centre may lie.</summary>
    private static Vector8 StartSpreads => Vector512.Create(0.1, 0.5, 0.25, 1.5, 1, 0.25, 1, 0.03);

    /// <summary>A mask of lanes 4 and 6, whose random centres lie anywhere in the ranges instead.</summary>
    private static Vector8 StartsAnywhere => Vector512.Create(0L, 0, 0, 0, -1, 0, -1, 0).AsDouble();

    /// <summary>Each lane's learning rate for Adam at the start of an ascent.</summary>
    private static Vector8 FirstRates => Vector512.Create(0.05, 0.1, 0.1, 0.2, 0.1, 0.15, 0.1, 0.03);

    /// <summary>The distance between each lane's two points at the start of an ascent.</summary>
    private static Vector8 FirstWidths => Vector512.Create(0.1, 0.03, 0.3, 0.1, 0.03, 0.1, 0.3, 0.01);

    /// <summary>The width over which each lane smooths kinks at first, in the units of an activation's argument.</summary>
    private static Vector8 FirstSmoothing => Vector512.Create(1, 0.3, 0.1, 1, 0.03, 0.3, 0.1, 0);

    /// <summary>A factor on all moves. Thousands of states that each made a usual move would saturate every unit.</summary>
    private double Damping
    {
        get
        {
            int states = segment.Space.Problem.Network.StateSize;
            return states > ManyStates ? EquivalentStates / states : 1;
        }
    }

    /// <summary>Puts a random pair in each lane.</summary>
    public void Randomize()
    {
        var random = segment.Space.Random;

        // Random moves add up in their squares, so they need only the root of the damping that the gradient's moves get.
        var spread = StartSpreads * Math.Sqrt(Damping);
        for (int i = 0; i < domains.Length; i++)
        {
            var domain = domains[i];
            var draw = random.Uniform();
            double radius = domain.IsBounded ? domain.HalfWidth : domain.LengthScale;
            var anywhere = Vector512.Create(domain.Nominal) + (draw * radius);
            var nearUnsaturated = Vector512.Create(domain.Unsaturated) + (draw * spread * domain.LengthScale);
            centre[i] = Vector512.ConditionalSelect(StartsAnywhere, anywhere, nearUnsaturated);
            direction[i] = domain.Scale == 0 ? Vector8.Zero : random.Uniform();
        }
    }

    /// <summary>Replaces the pair in a lane, and moves its centre at random by up to <paramref name="jitter"/>.</summary>
    public void StartFrom(int lane, CandidatePair start, double jitter)
    {
        // The start's direction is scaled to a largest entry of 1, which is the size of the random direction that Randomize has
        // left in the lane. A start without any offset keeps that random direction.
        double largestOffset = 0;
        for (int i = 0; i < domains.Length; i++)
        {
            if (domains[i].Scale != 0)
            {
                largestOffset = Math.Max(largestOffset, Math.Abs(start.Offset[i]) / domains[i].Scale);
            }
        }

        for (int i = 0; i < domains.Length; i++)
        {
            var domain = domains[i];
            double draw = segment.Space.Random.Uniform()[0];
            centre[i] = centre[i].WithElement(lane, start.Centre[i] + (jitter * domain.LengthScale * draw));
            if (largestOffset > 0 && domain.Scale > 0)
            {
                double given = start.Offset[i] / domain.Scale / largestOffset;
                direction[i] = direction[i].WithElement(lane, given + (RandomAdmixture * direction[i][lane]));
            }
        }
    }

    /// <summary>Runs the ascent, and returns the best pair that each lane met, with the highest gain first.</summary>
    public CandidatePair[] Ascend(int iterations)
    {
        Array.Clear(adamMean);
        Array.Clear(adamVariance);

        // Any gain beats this one, so the first iteration gives every lane a best pair. It runs even after the deadline.
        bestGain = -Vector8.One;
        for (int iteration = 0; iteration < iterations; iteration++)
        {
            if (iteration > 0 && segment.Space.Deadline.HasPassed)
            {
                break;
            }

            Iterate(iteration, iterations);
        }

        var found = new CandidatePair[LanePair.Pairs];
        for (int lane = 0; lane < found.Length; lane++)
        {
            found[lane] = CandidatePair.InLane(bestPoints, lane, Math.Max(bestGain[lane], 0));
        }

        Array.Sort(found, (a, b) => b.Gain.CompareTo(a.Gain));
        return found;
    }

    /// <summary>A mask of lanes. A bitwise and with it sets the other lanes of a vector to zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector8 IsPositiveAndFinite(Vector8 x) =>
        Vector512.GreaterThan(x, Vector8.Zero) & Vector512.LessThan(x, Vector512.Create(double.PositiveInfinity));

    private void Iterate(int iteration, int iterations)
    {
        var evaluator = segment.Space.Evaluator;
        double progress = (double)iteration / iterations;
        var disturbance = SetPoints(FirstWidths * Math.Pow(FinalWidth, progress));

        bool smooths = evaluator.HasKinks && iteration < iterations - UnsmoothedIterations;
        double smoothingLeft = smooths ? Math.Max(0, 1 - (progress / SmoothedPart)) : 0;
        var smoothing = FirstSmoothing * smoothingLeft;
        evaluator.SmoothingWidth = smoothing;
        var response = segment.Respond();
        evaluator.SmoothingWidth = Vector8.Zero;

        // The gain of a smoothed lane is not that of the real network, and counts as zero.
        var isRealNetwork = Vector512.Equals(smoothing, Vector8.Zero);
        KeepIfBetter((response / disturbance) & isRealNetwork);

        segment.Differentiate(gradient);
        UpdateDirection();
        var firstRate = FirstRates * (evaluator.HasKinks ? RateWithKinks : 1) * Damping;
        double rateLeft = FinalRate + ((1 - FinalRate) * (1 - progress) * (1 - progress));
        UpdateCentre(response, firstRate * rateLeft, iteration + 1);
    }

    /// <summary>Sets each pair's two points this far apart, and returns the norm of the disturbance between them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Vector8 SetPoints(Vector8 width)
    {
        var squaredLength = Vector8.Zero;
        for (int i = 0; i < domains.Length; i++)
        {
            var entry = direction[i] * (domains[i].Scale / domains[i].LengthScale);
            squaredLength += entry * entry;
        }

        var factor = width / Vector512.Sqrt(squaredLength);
        var points = segment.Points;
        for (int i = 0; i < domains.Length; i++)
        {
            var domain = domains[i];
            var offset = direction[i] * factor * (0.5 * domain.Scale);

            // The centre is kept far enough inside the range for both points to fit.
            var margin = Vector512.MinNative(Vector512.Abs(offset), Vector512.Create(domain.HalfWidth));
            var inside = Vector512.MaxNative(centre[i], Vector512.Create(domain.Lo) + margin);
            inside = Vector512.MinNative(inside, Vector512.Create(domain.Hi) - margin);
            centre[i] = inside;
            points[i] = new(inside - offset, inside + offset);
        }

        return factor * segment.Space.Norm.Of(direction);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void KeepIfBetter(Vector8 gain)
    {
        gain &= IsPositiveAndFinite(gain);
        var isBetter = Vector512.GreaterThan(gain, bestGain);
        bestGain = Vector512.ConditionalSelect(isBetter, gain, bestGain);
        var points = segment.Points;
        for (int i = 0; i < bestPoints.Length; i++)
        {
            bestPoints[i].First = Vector512.ConditionalSelect(isBetter, points[i].First, bestPoints[i].First);
            bestPoints[i].Second = Vector512.ConditionalSelect(isBetter, points[i].Second, bestPoints[i].Second);
        }
    }

    /// <summary>
    /// Takes a step of the power method along each pair's mean gradient. A lane without one stays as it is. For a narrow pair
    /// with the Jacobian J and the direction d, that gradient is nearly a multiple of JᵀJ·d. Under Energy, repeating the step so
    /// turns d towards the disturbance that J amplifies most.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void UpdateDirection()
    {
        // The gradient is divided by its 1-norm, since in a saturated network its squares may underflow.
        var oneNorm = Vector8.Zero;
        for (int i = 0; i < domains.Length; i++)
        {
            oneNorm += Vector512.Abs(gradient[i].First + gradient[i].Second) * domains[i].Scale;
        }

        var factor = Vector8.One / oneNorm;
        var hasGradient = IsPositiveAndFinite(factor);
        for (int i = 0; i < domains.Length; i++)
        {
            var entry = (gradient[i].First + gradient[i].Second) * domains[i].Scale * factor;
            direction[i] = Vector512.ConditionalSelect(hasGradient, entry, direction[i]);
        }

        // Under Energy the gradient is the best direction already, and SetPoints gives it its length.
        if (segment.Space.Norm.IsPeak)
        {
            segment.Space.Norm.AlignWith(direction, direction);
        }
    }

    /// <summary>Takes step number <paramref name="count"/> of Adam on the logarithm of the gain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void UpdateCentre(Vector8 response, Vector8 rate, int count)
    {
        double biasCorrection = Math.Sqrt(1 - Math.Pow(VarianceDecay, count)) / (1 - Math.Pow(MeanDecay, count));
        rate *= biasCorrection;
        var inverseResponse = Vector8.One / response;
        for (int i = 0; i < domains.Length; i++)
        {
            double lengthScale = domains[i].LengthScale;

            // The centre moves both points, and leaves the disturbance as it is. So the slope of log(gain) is that of the
            // response, divided by the response. The first point's gradient is stored with the opposite sign.
            var slope = (gradient[i].Second - gradient[i].First) * inverseResponse * lengthScale;

            // A slope that is NaN, or whose square overflows, counts as zero, since it would spoil Adam's averages for good.
            slope &= IsPositiveAndFinite(slope * slope);
            adamMean[i] = (adamMean[i] * MeanDecay) + (slope * (1 - MeanDecay));
            adamVariance[i] = (adamVariance[i] * VarianceDecay) + (slope * slope * (1 - VarianceDecay));
            centre[i] += rate * lengthScale * adamMean[i] / (Vector512.Sqrt(adamVariance[i]) + Vector512.Create(AdamEpsilon));
        }
    }
}
