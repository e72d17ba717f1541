using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>Boxes that the state never leaves.</summary>
internal static class InvariantBoxes
{
    /// <summary>After this many rounds of widening, an end that still moves goes to infinity.</summary>
    private const int Patience = 64;

    /// <summary>Whether a state in <see cref="AllInputsProblem.StateRange"/> is proven to stay there.</summary>
    public static bool StaysInRange(AllInputsProblem problem) => Holds(problem.StateRange, Image(problem, problem.StateRange));

    /// <summary>A box, perhaps unbounded, that holds <see cref="AllInputsProblem.StateRange"/> and its own image under a step.</summary>
    public static Interval[] InvariantBox(AllInputsProblem problem, CancellationToken cancellation)
    {
        Interval[] box = [.. problem.StateRange];
        for (int round = 1; round <= 2 * Patience; round++)
        {
            cancellation.ThrowIfCancellationRequested();
            var image = Image(problem, box);
            if (Holds(box, image))
            {
                return box;
            }

            double growth = round < Patience ? round / 100.0 : double.PositiveInfinity;
            box = [.. box.Zip(image, (old, next) => Widen(old, next, growth))];
        }

        return Array.ConvertAll(box, _ => Interval.Everything);
    }

    private static Interval Widen(Interval old, Interval next, double growth) => new(
        next.Lo >= old.Lo ? old.Lo : next.Lo - (growth * (Math.Abs(next.Lo) + 1e-9)),
        next.Hi <= old.Hi ? old.Hi : next.Hi + (growth * (Math.Abs(next.Hi) + 1e-9)));

    private static bool Holds(IReadOnlyList<Interval> box, Interval[] image) =>
        box.Zip(image).All(pair => pair.First.Contains(pair.Second));

    private static Interval[] Image(AllInputsProblem problem, IReadOnlyList<Interval> box)
    {
        var reach = new ReachableSet(problem, box);
        reach.Step();
        return reach.State;
    }
}
