using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// The sector bound of each term at each step of a run, worked out as it is asked for. It is thread safe.
/// See Lemma 6 of docs/proof.md.
/// </summary>
/// <remarks>
/// Without ranges, every step has the activations' global slopes. With ranges, each early step has slopes of its own, from the
/// reachable set at that step. All later steps, the tail, share slopes that hold for any of them.
/// </remarks>
internal sealed class SlopeSchedule
{
    /// <summary>
    /// The length of the transient: the first steps, for which the reachable set is always followed one by one. More would
    /// tighten the tail of a slow network, at a cost in time. Stored certificates depend on this value.
    /// </summary>
    private const int TransientSteps = 128;

    /// <summary>The most slopes that are stored for single steps beyond the transient: 64 MB.</summary>
    private const int MaxStoredSlopes = 1 << 22;

    /// <summary>The tail is as good as the transient's last step if no radius exceeds that step's by more than these.</summary>
    private const double TailRadiusFactor = 1.001;
    private const double TailRadiusMargin = 1e-6;

    private readonly Lock cacheLock = new();
    private readonly AllInputsProblem problem;
    private readonly IncrementalSystem system;
    private readonly CancellationToken cancellation;
    private readonly ReachableSet reachableSet;
    private readonly List<Interval[]> slopesByStep = [];
    private readonly Dictionary<long, Interval[]> blockHulls = [];
    private readonly Interval[]? globalSlopes;
    private Interval[]? tailSlopes;
    private int? lastIndividualStep;

    public SlopeSchedule(AllInputsProblem problem, IncrementalSystem system, CancellationToken cancellation)
    {
        this.problem = problem;
        this.system = system;
        this.cancellation = cancellation;
        reachableSet = new ReachableSet(problem, problem.StateRange);
        if (!problem.Network.NeedsRanges && !HasRanges(problem))
        {
            // A network that needs no ranges has only activations.
            var units = problem.Network.Units.Cast<ActivationUnit>();
            UnitSlopes[] unitSlopes = [.. units.Select(unit => new UnitSlopes(unit.Function.Slopes(Interval.Everything), 0))];
            globalSlopes = system.Slopes(unitSlopes);
        }
    }

    /// <summary>Whether every step has the same slopes.</summary>
    public bool IsConstant => globalSlopes is not null;

    /// <summary>Slopes that hold at every step from first to last, counted from 1. A null last has no end.</summary>
    public Interval[] During(int first, int? last)
    {
        if (globalSlopes is not null)
        {
            return globalSlopes;
        }

        using var scope = cacheLock.EnterScope();

        // The steps up to this one enter with their own slopes, and the tail stands for any that follow. A comparison with a null
        // last is false, so a range without an end always takes the tail. A range within the transient does not call
        // LastIndividualStep, which may have to compute the tail.
        int end = last <= TransientSteps ? last.Value : Math.Min(last ?? int.MaxValue, LastIndividualStep());
        Interval[]? hull = end == last ? null : TailSlopes();
        int stepsBefore = first - 1;
        while (stepsBefore < end)
        {
            int length = LongestAlignedBlock(stepsBefore, end);
            var block = BlockHull(stepsBefore, length);
            hull = hull is null ? block : Hull(hull, block);
            stepsBefore += length;
        }

        if (hull is null)
        {
            throw new ArgumentOutOfRangeException(nameof(first));
        }

        return hull;
    }

    private static bool HasRanges(AllInputsProblem problem) =>
        problem.InputRange.Concat(problem.StateRange).Any(range => range != Interval.Everything);

    /// <summary>The largest power of two that divides the number of steps before a block, and keeps it within the end.</summary>
    private static int LongestAlignedBlock(int stepsBefore, int end)
    {
        int length = 1;
        while (stepsBefore % (2 * length) == 0 && stepsBefore + (2 * length) <= end)
        {
            length *= 2;
        }

        return length;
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

    /// <summary>
    /// The hull of the slopes over an aligned block of steps: one whose length is a power of two that divides the number of steps
    /// before it. With these cached, any range of steps takes logarithmic time.
    /// </summary>
    private Interval[] BlockHull(int stepsBefore, int length)
    {
        if (length == 1)
        {
            return SlopesAt(stepsBefore + 1);
        }

        long key = ((long)stepsBefore << 32) + length;
        if (!blockHulls.TryGetValue(key, out var hull))
        {
            int half = length / 2;
            hull = Hull(BlockHull(stepsBefore, half), BlockHull(stepsBefore + half, half));
            blockHulls[key] = hull;
        }

        return hull;
    }

    private Interval[] SlopesAt(int step)
    {
        while (slopesByStep.Count < step)
        {
            cancellation.ThrowIfCancellationRequested();
            slopesByStep.Add(system.Slopes(reachableSet.Step()));
        }

        return slopesByStep[step - 1];
    }

    /// <summary>The last step with slopes of its own. It lies beyond the transient where the tail is clearly wider.</summary>
    private int LastIndividualStep()
    {
        lastIndividualStep ??= FindLastIndividualStep();
        return lastIndividualStep.Value;
    }

    private int FindLastIndividualStep()
    {
        // Single steps cannot replace the tail of an unbounded horizon, and would gain little on a tail that is tight.
        if (problem.Horizon is not int horizon || IsTailTight())
        {
            return TransientSteps;
        }

        int storableSteps = MaxStoredSlopes / Math.Max(1, system.Terms.Length);
        return Math.Max(TransientSteps, Math.Min(horizon, storableSteps));
    }

    private bool IsTailTight()
    {
        var tail = TailSlopes();
        var transient = SlopesAt(TransientSteps);
        for (int term = 0; term < tail.Length; term++)
        {
            bool isTight = tail[term].Radius <= (TailRadiusFactor * transient[term].Radius) + TailRadiusMargin;
            if (!isTight)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Slopes for every step from <see cref="TransientSteps"/> on. Any run was inside an invariant box that many steps before, so
    /// it is one of the runs that are followed from there. The range of the initial state may itself be such a box.
    /// </summary>
    private Interval[] TailSlopes()
    {
        tailSlopes ??= InvariantBoxes.StaysInRange(problem) ? SlopesAt(TransientSteps) : FollowInvariantBox();
        return tailSlopes;
    }

    private Interval[] FollowInvariantBox()
    {
        var runs = new ReachableSet(problem, InvariantBoxes.InvariantBox(problem, cancellation));
        for (int step = 1; step < TransientSteps; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            runs.Step();
        }

        return system.Slopes(runs.Step());
    }
}
