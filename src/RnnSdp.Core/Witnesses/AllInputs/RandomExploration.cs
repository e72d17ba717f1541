using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>
/// The random exploration of Hamelbeck and Schiffer (arXiv 2509.17898). A pair's first point is uniform over the ranges, or
/// within one scale of the nominal value where a range is not finite. Its second point is the first plus Gaussian noise.
/// </summary>
internal static class RandomExploration
{
    /// <summary>The variance of the noise, as in the paper.</summary>
    private const double Variance = 1e-3;

    /// <summary>
    /// The best of at least <paramref name="samples"/> pairs of runs, each as long as the finite horizon. The study in
    /// samples/TankStudy uses it; the gate only takes starts from <see cref="Sample"/>.
    /// </summary>
    public static Witness? Find(AllInputsProblem problem, long samples, int seed, CancellationToken cancellation)
    {
        if (problem.Horizon is not { } length)
        {
            throw new ArgumentException("The horizon must be finite.", nameof(problem));
        }

        var space = new SearchSpace(problem, new Deadline(Timeout.InfiniteTimeSpan, cancellation)) { Random = new(seed) };
        var segment = new FreeSegment(space, length, countsEveryStep: problem.Gain == Gain.Sequence);
        var best = Sample(segment, samples);
        return best is null ? null : MeasuredWitness.Of(segment, best, stretch: Vector8.One)?.Witness;
    }

    /// <summary>The best of so many random pairs; null if no pair's outputs differ.</summary>
    public static CandidatePair? Sample(FreeSegment segment, long samples)
    {
        CandidatePair? best = null;
        for (long drawn = 0; drawn < samples && !segment.Space.Deadline.HasPassed; drawn += LanePair.Pairs)
        {
            var distance = DrawPoints(segment);
            var gain = segment.Respond() / distance;
            for (int lane = 0; lane < LanePair.Pairs; lane++)
            {
                if (double.IsFinite(gain[lane]) && gain[lane] > (best?.Gain ?? 0))
                {
                    best = CandidatePair.InLane(segment.Points, lane, gain[lane]);
                }
            }
        }

        return best;
    }

    /// <summary>Puts random pairs into the segment, and returns the Euclidean distance within each, in scales.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Vector8 DrawPoints(FreeSegment segment)
    {
        var random = segment.Space.Random;
        var squares = Vector8.Zero;
        for (int i = 0; i < segment.Domains.Length; i++)
        {
            var domain = segment.Domains[i];
            double radius = domain.IsBounded ? domain.HalfWidth : domain.Scale;
            var first = Clamp(domain, Vector512.Create(domain.Nominal) + (random.Uniform() * radius));
            var second = Clamp(domain, first + (random.Normal() * (Math.Sqrt(Variance) * domain.Scale)));
            var difference = domain.Scale == 0 ? Vector8.Zero : (second - first) / domain.Scale;
            squares += difference * difference;
            segment.Points[i] = new(first, second);
        }

        return Vector512.Sqrt(squares);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector8 Clamp(SignalDomain domain, Vector8 value) =>
        Vector512.MinNative(Vector512.MaxNative(value, Vector512.Create(domain.Lo)), Vector512.Create(domain.Hi));
}
