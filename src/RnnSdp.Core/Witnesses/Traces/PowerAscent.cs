using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Traces;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>A disturbance of a recorded run, and the gain that it seems to attain.</summary>
/// <param name="End">The step whose gain it is.</param>
/// <param name="First">The step at which it begins.</param>
/// <param name="Offsets">What is added to the state before that step, and then to each input from there on.</param>
/// <param name="Parts">What each of these adds to the response.</param>
/// <param name="Gain">In plain floating point.</param>
internal sealed record Offset(RunStep End, int First, double[] Offsets, double[] Parts, double Gain);

/// <summary>
/// Power iteration on a window: each turn takes the disturbance of unit size that the gradient favours most. Lanes begin in
/// pairs, so that one of each pair can go on with the other sign.
/// </summary>
internal sealed class PowerAscent
{
    private readonly RunWindow window;
    private readonly TraceProblem problem;
    private readonly Lanes[] direction, gradient, best;
    private double amplitude;

    public PowerAscent(RunWindow window, TraceProblem problem)
    {
        (this.window, this.problem) = (window, problem);
        int count = window.Scales.Length;
        (direction, gradient, best) = (new Lanes[count], new Lanes[count], new Lanes[count]);
        var draws = new LaneRandom(1);
        for (int i = 0; i < count; i++)
        {
            var signs = Vector512.Shuffle(draws.Signs(), Vector512.Create(0, 0, 2, 2, 4, 4, 6, 6));
            gradient[i] = Vector512.ConditionalSelect(Vector512.IsZero(window.Scales[i]), Lanes.Zero, signs);
        }

        Turn();
    }

    /// <summary>The best of each lane in the last climb.</summary>
    public Lanes Gains { get; private set; }

    /// <summary>Stops early once no lane gains a part in ten thousand.</summary>
    public void Climb(double size, int mostTurns, Deadline deadline)
    {
        (amplitude, Gains) = (size, Lanes.Zero);
        for (int turn = 0; turn < mostTurns && !deadline.HasPassed; turn++)
        {
            var response = window.Respond(direction, amplitude);
            Lanes gains = response / amplitude, before = Gains;
            var isBetter = Vector512.GreaterThan(gains, Gains) & Vector512.IsFinite(gains);
            Gains = Vector512.ConditionalSelect(isBetter, gains, Gains);
            for (int i = 0; i < best.Length; i++)
            {
                best[i] = Vector512.ConditionalSelect(isBetter, direction[i], best[i]);
            }

            window.Differentiate(response, gradient);
            Turn();
            if (!Vector512.GreaterThanAny(Gains, 1.0001 * before))
            {
                break;
            }
        }
    }

    public void FlipEveryOtherLane()
    {
        foreach (ref var entry in direction.AsSpan())
        {
            entry *= Vector512.Create(1.0, -1, 1, -1, 1, -1, 1, -1);
        }
    }

    public Offset Best(int lane, RunStep end)
    {
        var network = problem.Network;
        int first = window.Firsts[lane], count = network.StateSize + ((end.Step + 1 - first) * network.InputSize);
        double[] offsets = new double[count], parts = new double[count];
        for (int i = 0; i < count; i++)
        {
            offsets[i] = amplitude * window.Scales[i][lane] * best[i][lane];
            parts[i] = Math.Abs(best[i][lane] * (problem.Disturbance == Disturbance.Peak ? gradient : best)[i][lane]);
        }

        return new(end, first, offsets, parts, Gains[lane]);
    }

    /// <summary>A lane without a gradient keeps its direction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Turn()
    {
        int round = problem.Disturbance == Disturbance.Peak ? problem.Network.StateSize : gradient.Length;
        Lanes squares = Lanes.Zero, all = Lanes.Zero;
        for (int i = 0; i < gradient.Length; i++)
        {
            all += gradient[i] * gradient[i];
            squares = i < round ? all : squares;
        }

        Lanes norm = Vector512.Sqrt(squares), moves = Vector512.IsNormal(all);
        for (int i = 0; i < gradient.Length; i++)
        {
            var size = i < round ? norm : Vector512.Abs(gradient[i]);
            var entry = Vector512.ConditionalSelect(Vector512.IsZero(size), Lanes.Zero, gradient[i] / size);
            direction[i] = Vector512.ConditionalSelect(moves, entry, direction[i]);
        }
    }
}
