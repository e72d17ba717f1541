using System.Runtime.Intrinsics;
using RnnSdp.Core.Traces;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>
/// Finds the worst disturbance of a given size for each of eight recorded segments. Each iteration takes the direction of norm 1
/// that the response's gradient favours most. For a linear network under Energy, this is the power method for the largest
/// singular value.
/// </summary>
/// <remarks>
/// Lanes 0 and 1 begin with the same random direction, and so do 2 and 3, and so on. A linear network responds alike to d and
/// −d, but a nonlinear one does not, so <see cref="FlipEveryOtherLane"/> lets the two lanes go on with opposite signs.
/// </remarks>
internal sealed class PowerIteration
{
    /// <summary>The iteration has converged once no lane's gain grows by this factor.</summary>
    private const double LeastProgress = 1.0001;

    private readonly RecordedSegments segments;
    private readonly TraceProblem problem;
    private readonly DisturbanceNorm norm;
    private readonly Vector8[] direction;
    private readonly Vector8[] gradient;
    private readonly Vector8[] bestDirection;

    /// <summary>The size of the disturbance in the last call of <see cref="Ascend"/>.</summary>
    private double amplitude;

    public PowerIteration(RecordedSegments segments, TraceProblem problem)
    {
        this.segments = segments;
        this.problem = problem;
        norm = new DisturbanceNorm(problem.Network, problem.Disturbance);
        int entries = segments.Scales.Length;
        direction = new Vector8[entries];
        gradient = new Vector8[entries];
        bestDirection = new Vector8[entries];
        var random = new LaneRandom(seed: 1);
        for (int i = 0; i < entries; i++)
        {
            var signs = Vector512.Shuffle(random.Signs(), Vector512.Create(0, 0, 2, 2, 4, 4, 6, 6));
            gradient[i] = Vector512.ConditionalSelect(Vector512.IsZero(segments.Scales[i]), Vector8.Zero, signs);
        }

        norm.AlignWith(gradient, direction);
    }

    /// <summary>The highest gain of each lane in the last call of <see cref="Ascend"/>.</summary>
    public Vector8 Gains { get; private set; }

    /// <summary>The first lane with the highest of the <see cref="Gains"/>.</summary>
    public int BestLane
    {
        get
        {
            int best = 0;
            for (int lane = 1; lane < LanePair.Pairs; lane++)
            {
                if (Gains[lane] > Gains[best])
                {
                    best = lane;
                }
            }

            return best;
        }
    }

    /// <summary>Iterates with disturbances of one size, from the directions at which the last call ended.</summary>
    public void Ascend(double size, int mostIterations, Deadline deadline)
    {
        amplitude = size;
        Gains = Vector8.Zero;
        for (int iteration = 0; iteration < mostIterations && !deadline.HasPassed; iteration++)
        {
            var earlierGains = Gains;
            var response = segments.Respond(direction, amplitude);
            KeepIfBetter(response / amplitude);
            segments.Differentiate(response, gradient);
            norm.AlignWith(gradient, direction);
            if (!Vector512.GreaterThanAny(Gains, LeastProgress * earlierGains))
            {
                break;
            }
        }
    }

    /// <summary>Reverses the direction in the odd lanes, so that the next ascent tries both signs of a disturbance.</summary>
    public void FlipEveryOtherLane()
    {
        foreach (ref var entry in direction.AsSpan())
        {
            entry *= Vector512.Create(1.0, -1, 1, -1, 1, -1, 1, -1);
        }
    }

    /// <summary>The best disturbance of a lane, whose segment ends at <paramref name="end"/>.</summary>
    public TraceCandidate Best(int lane, RunStep end)
    {
        var network = problem.Network;
        int firstStep = segments.FirstSteps[lane];
        int entries = network.StateSize + ((end.Step + 1 - firstStep) * network.InputSize);
        var offsets = new double[entries];
        var contributions = new double[entries];
        for (int i = 0; i < entries; i++)
        {
            double entry = bestDirection[i][lane];
            offsets[i] = amplitude * segments.Scales[i][lane] * entry;

            // PairDisturbance, of the search over all inputs, says why Peak needs the gradient. This is the last iteration's,
            // even if an earlier one was best. It affects each input's reported share and the estimate of how many steps the
            // network remembers, but is no part of the measured gain.
            contributions[i] = norm.IsPeak ? Math.Abs(entry * gradient[i][lane]) : entry * entry;
        }

        return new(end, firstStep, offsets, contributions, Gains[lane]);
    }

    private void KeepIfBetter(Vector8 gains)
    {
        var isBetter = Vector512.GreaterThan(gains, Gains) & Vector512.IsFinite(gains);
        Gains = Vector512.ConditionalSelect(isBetter, gains, Gains);
        for (int i = 0; i < bestDirection.Length; i++)
        {
            bestDirection[i] = Vector512.ConditionalSelect(isBetter, direction[i], bestDirection[i]);
        }
    }
}
