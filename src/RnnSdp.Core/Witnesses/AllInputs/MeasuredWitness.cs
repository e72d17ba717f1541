using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>
/// A <see cref="CandidatePair"/> turned into two runs inside the ranges, with the gain that is left once
/// <see cref="NoisyResponse"/> has taken off the effect of rounding.
/// </summary>
/// <param name="Witness">The runs and their gain.</param>
/// <param name="IsReplayable">Whether single precision is expected to show the same gain, to within 1%.</param>
internal sealed record MeasuredWitness(Witness Witness, bool IsReplayable)
{
    /// <summary>The largest relative error of the response in single precision with which a witness is replayable.</summary>
    private const double ReplayTolerance = 0.01;

    /// <summary>Outputs below this size are well clear of 3.4·10³⁸, where single precision overflows.</summary>
    private const double LargestSingleOutput = 1e30;

    // A width's score is its gain divided by 1 + a·e + b·e², where e is its relative error in single precision. With these
    // a and b, the gain decides while e is under a few tenths of a percent, and e decides beyond that.
    private const double LinearErrorPenalty = 0.3;
    private const double QuadraticErrorPenalty = 100;

    /// <summary>The distance between the two points in each lane, in length scales. Lane 0 keeps the pair's own.</summary>
    private static Vector8 TrialWidths => Vector512.Create(0, 1e-5, 3e-4, 3e-3, 0.02, 0.1, 1, 1000);

    /// <summary>A witness that users can replay comes first, and then the higher gain. A tie goes to the first.</summary>
    public static MeasuredWitness? Better(MeasuredWitness? a, MeasuredWitness? b)
    {
        if (a is null || b is null)
        {
            return a ?? b;
        }

        if (a.IsReplayable != b.IsReplayable)
        {
            return a.IsReplayable ? a : b;
        }

        return b.Witness.Gain > a.Witness.Gain ? b : a;
    }

    /// <summary>
    /// Tries the candidate at eight widths. A narrow pair has nearly the Jacobian's gain, and a wide one suffers less from
    /// rounding. Returns null if the outputs differ by no more than rounding could explain.
    /// </summary>
    public static MeasuredWitness? Of(FreeSegment segment, CandidatePair candidate)
    {
        double width = 0;
        for (int i = 0; i < segment.Domains.Length; i++)
        {
            width = double.Hypot(width, 2 * candidate.Offset[i] / segment.Domains[i].LengthScale);
        }

        var stretch = (TrialWidths / width).WithElement(0, 1);
        return Of(segment, candidate, stretch);
    }

    /// <summary>Tries the candidate with its offset times each lane of <paramref name="stretch"/>.</summary>
    public static MeasuredWitness? Of(FreeSegment segment, CandidatePair candidate, Vector8 stretch)
    {
        SetPoints(segment, candidate, stretch);
        var disturbance = PairDisturbance.Norm(segment);
        var response = segment.Respond();
        var singleError = ErrorInSinglePrecision(segment) / response;
        if (BestLane(response / disturbance, singleError) is not { } lane || Confirm(segment, lane) is not { } witness)
        {
            return null;
        }

        bool isReplayable = singleError[lane] < ReplayTolerance && FitsSingle(witness.First) && FitsSingle(witness.Second);
        return new(witness, isReplayable);
    }

    /// <summary>The lane with the highest score; null if none has a positive one.</summary>
    private static int? BestLane(Vector8 gains, Vector8 singleErrors)
    {
        int? best = null;
        double bestScore = 0;
        for (int lane = 0; lane < LanePair.Pairs; lane++)
        {
            double error = singleErrors[lane];
            double score = gains[lane] / (1 + (LinearErrorPenalty * error) + (QuadraticErrorPenalty * error * error));
            if (double.IsFinite(score) && score > bestScore)
            {
                best = lane;
                bestScore = score;
            }
        }

        return best;
    }

    /// <summary>
    /// Whether the outputs of a run's last step are too small to overflow in single precision. A run that diverges is largest
    /// there. An earlier peak goes unseen, which is tolerable because <see cref="IsReplayable"/> only steers the search.
    /// </summary>
    private static bool FitsSingle(Run run) => Array.TrueForAll(run.Outputs[^1], value => Math.Abs(value) < LargestSingleOutput);

    /// <summary>Puts the stretched pairs into the segment, inside the ranges and as float32 numbers where possible.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SetPoints(FreeSegment segment, CandidatePair candidate, Vector8 stretch)
    {
        Span<double> first = stackalloc double[LanePair.Pairs];
        Span<double> second = stackalloc double[LanePair.Pairs];

        // After a warm-up the state is a computed value that both runs share, so it is not rounded to float32. Its domains
        // are single points, so Lo is that value.
        int fixedCount = segment.WarmUp?.End.Length ?? 0;
        for (int i = 0; i < fixedCount; i++)
        {
            segment.Points[i] = LanePair.All(segment.Domains[i].Lo);
        }

        for (int i = fixedCount; i < segment.Domains.Length; i++)
        {
            var domain = segment.Domains[i];
            for (int lane = 0; lane < LanePair.Pairs; lane++)
            {
                double offset = domain.Scale == 0 ? 0 : candidate.Offset[i] * stretch[lane];

                // The centre moves far enough inside the range for both points to fit. If the pair is wider than the range,
                // Nearest cuts it to the two ends.
                double margin = Math.Min(Math.Abs(offset), domain.HalfWidth);
                double centre = Math.Min(Math.Max(candidate.Centre[i], domain.Lo + margin), domain.Hi - margin);
                first[lane] = domain.Nearest(centre - offset);
                second[lane] = domain.Nearest(centre + offset);
            }

            segment.Points[i] = new(Vector512.Create<double>(first), Vector512.Create<double>(second));
        }
    }

    /// <summary>
    /// Repeats the segment's last forward pass under the noise of single precision. Returns how far that moves the counted
    /// outputs of each pair's first run, plus how far it moves those of the second.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Vector8 ErrorInSinglePrecision(FreeSegment segment)
    {
        LanePair[] exact = segment.CountedOutputs.ToArray();
        segment.Respond(segment.Space.SingleNoise);
        var noisy = segment.CountedOutputs;
        var firstSquares = Vector8.Zero;
        var secondSquares = Vector8.Zero;
        for (int i = 0; i < exact.Length; i++)
        {
            var firstError = (noisy[i].First - exact[i].First) / segment.OutputScale(i);
            var secondError = (noisy[i].Second - exact[i].Second) / segment.OutputScale(i);
            firstSquares += firstError * firstError;
            secondSquares += secondError * secondError;
        }

        return Vector512.Sqrt(firstSquares) + Vector512.Sqrt(secondSquares);
    }

    /// <summary>Makes a witness of one lane's pair, with the gain of a <see cref="NoisyResponse"/>; null if none.</summary>
    private static Witness? Confirm(FreeSegment segment, int lane)
    {
        CopyToAllLanes(segment.Points, lane);

        // The state after a warm-up differs from lane to lane, by the noise that the warm-up has gathered.
        segment.WarmUp?.End.CopyTo(segment.Points, 0);
        segment.Respond(segment.Space.DoubleNoise);
        var response = new NoisyResponse();
        var outputs = segment.CountedOutputs;
        for (int i = 0; i < outputs.Length; i++)
        {
            response.Add(outputs[i], segment.OutputScale(i));
        }

        if (response.SafeGain(PairDisturbance.Norm(segment)[0]) is not { } gain)
        {
            return null;
        }

        var witness = segment.Record().ToWitness(gain, PairDisturbance.Shares(segment));
        if (witness is null || segment.WarmUp is not { } warmUp)
        {
            return witness;
        }

        return witness with { First = warmUp.FollowedBy(witness.First), Second = warmUp.FollowedBy(witness.Second) };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void CopyToAllLanes(LanePair[] pairs, int lane)
    {
        for (int i = 0; i < pairs.Length; i++)
        {
            pairs[i] = LanePair.All(pairs[i].First[lane], pairs[i].Second[lane]);
        }
    }
}
