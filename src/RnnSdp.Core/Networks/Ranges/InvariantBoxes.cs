using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// Finds forward-invariant boxes of states. If a box contains its own image under one step, for every input in range, then a
/// state that starts in the box never leaves it. See Lemma 6 of docs/proof.md.
/// </summary>
internal static class InvariantBoxes
{
    /// <summary>
    /// From this round of widening on, an end that still moves goes to infinity. The value is empirical: more rounds may find a
    /// finite box for a state that converges slowly, and each costs one step of <see cref="ReachableSet"/>.
    /// </summary>
    private const int FiniteRounds = 64;

    /// <summary>An infinite end can push out other ends in later rounds, so as many rounds again are allowed for that.</summary>
    private const int MaxRounds = 2 * FiniteRounds;

    /// <summary>An end is taken to be at least this large when it is widened, so that an end at zero moves too.</summary>
    private const double MinEndSize = 1e-9;

    /// <summary>Whether a state in <see cref="AllInputsProblem.StateRange"/> is proven to stay there.</summary>
    public static bool StaysInRange(AllInputsProblem problem) => Contains(problem.StateRange, Image(problem, problem.StateRange));

    /// <summary>An invariant box, perhaps unbounded, that contains <see cref="AllInputsProblem.StateRange"/>.</summary>
    public static Interval[] InvariantBox(AllInputsProblem problem, CancellationToken cancellation)
    {
        Interval[] box = [.. problem.StateRange];
        for (int round = 1; round <= MaxRounds; round++)
        {
            cancellation.ThrowIfCancellationRequested();
            var image = Image(problem, box);
            if (Contains(box, image))
            {
                return box;
            }

            // The images alone may approach their limit for ever. So round k overshoots the image by k percent.
            double overshoot = round < FiniteRounds ? round / 100.0 : double.PositiveInfinity;
            for (int i = 0; i < box.Length; i++)
            {
                box[i] = Widen(box[i], image[i], overshoot);
            }
        }

        // The widening has not settled, but the whole space is always invariant.
        return Array.ConvertAll(box, _ => Interval.Everything);
    }

    /// <summary>Moves each end that the image crosses to beyond the image, by a fraction of that end's size.</summary>
    private static Interval Widen(Interval side, Interval image, double overshoot)
    {
        double lo = image.Lo >= side.Lo ? side.Lo : image.Lo - (overshoot * (Math.Abs(image.Lo) + MinEndSize));
        double hi = image.Hi <= side.Hi ? side.Hi : image.Hi + (overshoot * (Math.Abs(image.Hi) + MinEndSize));
        return new(lo, hi);
    }

    private static bool Contains(IReadOnlyList<Interval> box, Interval[] image) =>
        box.Zip(image).All(pair => pair.First.Contains(pair.Second));

    /// <summary>Encloses the states that one step can lead to from a box.</summary>
    private static Interval[] Image(AllInputsProblem problem, IReadOnlyList<Interval> box)
    {
        var reachable = new ReachableSet(problem, box);
        reachable.Step();
        return reachable.State;
    }
}
