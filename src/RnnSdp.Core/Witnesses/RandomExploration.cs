using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// The paper's random exploration: points uniform over the ranges, or within one unit of rest where a range is not finite,
/// each against itself plus Gaussian noise of variance 10⁻³.
/// </summary>
internal static class RandomExploration
{
    private const double Variance = 1e-3;

    /// <summary>The best of at least <paramref name="samples"/> pairs of runs, as long as the finite horizon.</summary>
    public static Witness? Find(AllInputsProblem problem, long samples, int seed, CancellationToken cancellation)
    {
        int length = problem.Horizon ?? throw new ArgumentException("The horizon must be finite.", nameof(problem));
        var space = new SearchSpace(problem, new Deadline(Timeout.InfiniteTimeSpan, cancellation)) { LaneRandom = new(seed) };
        var window = new Window(space, length, problem.Gain == Gain.Sequence);
        return Sample(window, samples) is { } best ? Measurement.Of(window, best, Lanes.One)?.Witness : null;
    }

    /// <summary>Null if no pair's outputs differ.</summary>
    public static Candidate? Sample(Window window, long samples)
    {
        Candidate? best = null;
        for (long drawn = 0; drawn < samples && !window.Space.Deadline.HasPassed; drawn += LanePair.Pairs)
        {
            var distance = Draw(window);
            var gain = window.Run() / distance;
            for (int lane = 0; lane < LanePair.Pairs; lane++)
            {
                if (double.IsFinite(gain[lane]) && gain[lane] > (best?.Gain ?? 0))
                {
                    best = Candidate.InLane(window.Points, lane, gain[lane]);
                }
            }
        }

        return best;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Lanes Draw(Window window)
    {
        var draws = window.Space.LaneRandom;
        var squares = Lanes.Zero;
        for (int i = 0; i < window.Channels.Length; i++)
        {
            var channel = window.Channels[i];
            double radius = channel.IsBounded ? channel.HalfWidth : channel.Scale;
            var first = Inside(channel, Vector512.Create(channel.Rest) + (draws.Uniform() * radius));
            var second = Inside(channel, first + (draws.Normal() * (Math.Sqrt(Variance) * channel.Scale)));
            var difference = channel.Scale == 0 ? Lanes.Zero : (second - first) / channel.Scale;
            squares += difference * difference;
            window.Points[i] = new(first, second);
        }

        return Vector512.Sqrt(squares);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Inside(Channel channel, Lanes value) =>
        Vector512.MinNative(Vector512.MaxNative(value, Vector512.Create(channel.Lo)), Vector512.Create(channel.Hi));
}
