using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static RnnSdp.Core.Witnesses.PowerStep;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// Raises the gain of eight pairs of runs at once. The mean of a pair's two gradients is a step of the power method for its
/// direction, and their difference is the gradient for its centre, which Adam follows. The Jacobian of a piecewise
/// linear network has no gradient, so its kinks are rounded off at first.
/// </summary>
internal sealed class Ascent(Window window)
{
    /// <summary>The lane that takes small steps and never rounds a kink, for a pair that is good already.</summary>
    public const int CarefulLane = LanePair.Pairs - 1;

    private const double MeanDecay = 0.85, VarianceDecay = 0.95, LeastSlope = 1e-4;

    /// <summary>What is left of the rate and of the width by the end of a climb.</summary>
    private const double LastRate = 0.02, LastWidth = 0.01;

    /// <summary>The part of a climb over which rounded kinks turn sharp.</summary>
    private const double SoftPart = 0.8;

    private readonly Channel[] channels = window.Channels;
    private readonly Lanes[] centre = new Lanes[window.Channels.Length], direction = new Lanes[window.Channels.Length];
    private readonly Lanes[] mean = new Lanes[window.Channels.Length], variance = new Lanes[window.Channels.Length];
    private readonly LanePair[] gradient = new LanePair[window.Channels.Length], best = new LanePair[window.Channels.Length];
    private Lanes bestGain;

    /// <summary>Thousands of states that each move by a part of their reach saturate every unit, so they move less.</summary>
    private double Crowding => window.Space.Problem.Network.StateSize is > 1024 and var states ? 16.0 / states : 1;

    /// <summary>Puts a random pair in each lane, from close to the channels' lively values to several reaches away.</summary>
    public void Scatter()
    {
        var draws = window.Space.LaneRandom;
        var spread = Vector512.Create(0.1, 0.5, 0.25, 1.5, 1, 0.25, 1, 0.03) * Math.Sqrt(Crowding);
        var isWide = Vector512.Create(0L, 0, 0, 0, -1, 0, -1, 0).AsDouble();
        for (int i = 0; i < channels.Length; i++)
        {
            var channel = channels[i];
            var draw = draws.Uniform();
            var wide = Vector512.Create(channel.Rest) + (draw * (channel.IsBounded ? channel.HalfWidth : channel.Reach));
            var near = Vector512.Create(channel.Lively) + (draw * spread * channel.Reach);
            centre[i] = Vector512.ConditionalSelect(isWide, wide, near);
            direction[i] = channel.Scale == 0 ? Lanes.Zero : draws.Uniform();
        }
    }

    /// <summary>Replaces the pair in a lane, moving its centre at random by up to <paramref name="jitter"/> reaches.</summary>
    public void Place(int lane, Candidate start, double jitter)
    {
        double largest = 0;
        for (int i = 0; i < channels.Length; i++)
        {
            largest = Math.Max(largest, channels[i].Scale == 0 ? 0 : Math.Abs(start.Offset[i]) / channels[i].Scale);
        }

        for (int i = 0; i < channels.Length; i++)
        {
            var channel = channels[i];
            centre[i] =
                centre[i].WithElement(lane, start.Centre[i] + (jitter * channel.Reach * window.Space.LaneRandom.Uniform()[0]));
            if (largest > 0 && channel.Scale > 0)
            {
                // A trace of the random direction stays, lest the power method never see a mode that the start lacks.
                double trace = 1e-3 * direction[i][lane];
                direction[i] = direction[i].WithElement(lane, (start.Offset[i] / channel.Scale / largest) + trace);
            }
        }
    }

    /// <summary>Returns the best pair that each lane met, best first.</summary>
    /// <param name="iterations">Each runs the window there and back.</param>
    public Candidate[] Climb(int iterations)
    {
        var lanes = window.Space.Lanes;

        // Each lane's first step and first width, in reaches.
        var rate = Vector512.Create(0.05, 0.1, 0.1, 0.2, 0.1, 0.15, 0.1, 0.03) * (lanes.HasKinks ? 0.4 : 1) * Crowding;
        var width = Vector512.Create(0.1, 0.03, 0.3, 0.1, 0.03, 0.1, 0.3, 0.01);
        Array.Clear(mean);
        Array.Clear(variance);
        bestGain = -Lanes.One;
        for (int iteration = 0; iteration < iterations && (iteration == 0 || !window.Space.Deadline.HasPassed); iteration++)
        {
            double progress = (double)iteration / iterations;
            var distance = Spread(width * Math.Pow(LastWidth, progress));
            double soft = lanes.HasKinks && iteration < iterations - 3 ? Math.Max(0, 1 - (progress / SoftPart)) : 0;
            var softness = lanes.Softness = Vector512.Create(1, 0.3, 0.1, 1, 0.03, 0.3, 0.1, 0) * soft;
            var response = window.Run();
            lanes.Softness = Lanes.Zero;
            Keep((response / distance) & Vector512.Equals(softness, Lanes.Zero));
            window.RunBack(gradient);
            Turn(window, gradient, direction);
            Move(response, rate * (LastRate + ((1 - LastRate) * (1 - progress) * (1 - progress))), iteration + 1);
        }

        var found = new Candidate[LanePair.Pairs];
        for (int lane = 0; lane < found.Length; lane++)
        {
            found[lane] = Candidate.InLane(best, lane, Math.Max(bestGain[lane], 0));
        }

        Array.Sort(found, (a, b) => b.Gain.CompareTo(a.Gain));
        return found;
    }

    /// <summary>Sets the window's points, and returns the distance between those of each pair.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Lanes Spread(Lanes width)
    {
        var inReaches = Lanes.Zero;
        for (int i = 0; i < channels.Length; i++)
        {
            var part = direction[i] * (channels[i].Scale / channels[i].Reach);
            inReaches += part * part;
        }

        var factor = width / Vector512.Sqrt(inReaches);
        for (int i = 0; i < channels.Length; i++)
        {
            var channel = channels[i];
            var offset = direction[i] * factor * (0.5 * channel.Scale);
            var margin = Vector512.MinNative(Vector512.Abs(offset), Vector512.Create(channel.HalfWidth));
            var inside = Vector512.MaxNative(centre[i], Vector512.Create(channel.Lo) + margin);
            centre[i] = inside = Vector512.MinNative(inside, Vector512.Create(channel.Hi) - margin);
            window.Points[i] = new(inside - offset, inside + offset);
        }

        return factor * Separation.Size(window.Space, direction);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Keep(Lanes gain)
    {
        gain &= IsUsable(gain);
        var isBetter = Vector512.GreaterThan(gain, bestGain);
        bestGain = Vector512.ConditionalSelect(isBetter, gain, bestGain);
        var points = window.Points;
        for (int i = 0; i < best.Length; i++)
        {
            best[i].First = Vector512.ConditionalSelect(isBetter, points[i].First, best[i].First);
            best[i].Second = Vector512.ConditionalSelect(isBetter, points[i].Second, best[i].Second);
        }
    }

    /// <summary>One step of Adam on the logarithm of the gain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Move(Lanes response, Lanes rate, int count)
    {
        rate *= Math.Sqrt(1 - Math.Pow(VarianceDecay, count)) / (1 - Math.Pow(MeanDecay, count));
        var factor = Lanes.One / response;
        for (int i = 0; i < channels.Length; i++)
        {
            double reach = channels[i].Reach;
            var slope = (gradient[i].Second - gradient[i].First) * factor * reach;
            slope &= IsUsable(slope * slope);
            mean[i] = (mean[i] * MeanDecay) + (slope * (1 - MeanDecay));
            variance[i] = (variance[i] * VarianceDecay) + (slope * slope * (1 - VarianceDecay));
            centre[i] += rate * reach * mean[i] / (Vector512.Sqrt(variance[i]) + Vector512.Create(LeastSlope));
        }
    }
}
