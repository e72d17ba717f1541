using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>The slopes of each term at each step of a run, worked out as they are asked for.</summary>
internal sealed class SlopeSchedule
{
    /// <summary>The steps for which the ranges are always followed one by one.</summary>
    private const int Transient = 128;

    /// <summary>The most slopes that are stored while the ranges have not settled.</summary>
    private const int MaxSlopes = 1 << 22;

    private readonly Lock turn = new();
    private readonly AllInputsProblem problem;
    private readonly IncrementalSystem wiring;
    private readonly CancellationToken cancellation;
    private readonly ReachableSet reach;
    private readonly List<Interval[]> steps = [];
    private readonly Dictionary<long, Interval[]> blocks = [];
    private readonly Interval[]? global;
    private Interval[]? tail;

    public SlopeSchedule(AllInputsProblem problem, IncrementalSystem wiring, CancellationToken cancellation)
    {
        (this.problem, this.wiring, this.cancellation) = (problem, wiring, cancellation);
        reach = new ReachableSet(problem, problem.StateRange);
        if (!problem.Network.NeedsRanges && problem.InputRange.Concat(problem.StateRange).All(r => r == Interval.Everything))
        {
            var units = problem.Network.Units.Cast<ActivationUnit>();
            global = wiring.Slopes([.. units.Select(unit => new UnitSlopes(unit.Function.Slopes(Interval.Everything), 0))]);
        }
    }

    /// <summary>Whether every step has the same slopes.</summary>
    public bool IsConstant => global is not null;

    /// <summary>
    /// Slopes for every step from Transient on. Any run is inside the invariant box that many steps before, so it is one of
    /// the runs that are followed from there.
    /// </summary>
    private Interval[] Tail => tail ??= InvariantBoxes.StaysInRange(problem) ? At(Transient) : FollowInvariantBox();

    /// <summary>The last step with slopes of its own: more than Transient where the tail's would be clearly wider.</summary>
    private int LastOwnStep => field > 0 ? field : field = problem.Horizon is int horizon && !HasSettled()
        ? Math.Max(Transient, Math.Min(horizon, MaxSlopes / Math.Max(1, wiring.Terms.Length)))
        : Transient;

    /// <summary>Slopes that hold at every step from first to last, counted from 1; a null last is for ever.</summary>
    public Interval[] During(int first, int? last)
    {
        if (global is not null)
        {
            return global;
        }

        using var held = turn.EnterScope();
        int own = last <= Transient ? last.Value : Math.Min(last ?? int.MaxValue, LastOwnStep);
        var slopes = own == last ? null : Tail;
        for (int done = first - 1; done < own;)
        {
            int length = 1;
            while (done % (2 * length) == 0 && done + (2 * length) <= own)
            {
                length *= 2;
            }

            slopes = slopes is null ? Block(done, length) : Hull(slopes, Block(done, length));
            done += length;
        }

        return slopes ?? throw new ArgumentOutOfRangeException(nameof(first));
    }

    private static Interval[] Hull(Interval[] a, Interval[] b)
    {
        var hull = new Interval[a.Length];
        for (int i = 0; i < hull.Length; i++)
        {
            hull[i] = a[i].Hull(b[i]);
        }

        return hull;
    }

    /// <summary>The hull of a power of two of steps. With these remembered, any stretch takes logarithmic time.</summary>
    private Interval[] Block(int before, int length)
    {
        if (length == 1)
        {
            return At(before + 1);
        }

        long key = ((long)before << 32) + length;
        return blocks.GetValueOrDefault(key)
            ?? (blocks[key] = Hull(Block(before, length / 2), Block(before + (length / 2), length / 2)));
    }

    private Interval[] At(int step)
    {
        while (steps.Count < step)
        {
            cancellation.ThrowIfCancellationRequested();
            steps.Add(wiring.Slopes(reach.Step()));
        }

        return steps[step - 1];
    }

    private bool HasSettled() =>
        Tail.Zip(At(Transient)).All(pair => pair.First.Radius <= (1.001 * pair.Second.Radius) + 1e-6);

    private Interval[] FollowInvariantBox()
    {
        var runs = new ReachableSet(problem, InvariantBoxes.InvariantBox(problem, cancellation));
        for (int step = 1; step < Transient; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            runs.Step();
        }

        return wiring.Slopes(runs.Step());
    }
}
