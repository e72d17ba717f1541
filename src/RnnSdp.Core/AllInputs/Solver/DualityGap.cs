using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Both sides of the duality gap. The upper bounds come from the LMIs that the checker has accepted, and the lower bound on the
/// SDP's optimum is the best dual value. The solve is done when no horizon's upper bound is above the <see cref="Goal"/>.
/// </summary>
internal sealed class DualityGap(UnrolledLmi lmi, AllInputsChecker checker, double tolerance)
{
    private readonly Dictionary<int, double> dualValuesByHorizon = [];
    private readonly List<(LmiProof Proof, ProvenBound Bound)> accepted = [];

    /// <summary>The largest value that was given to <see cref="RaiseGoal"/>.</summary>
    private double raisedGoal;

    /// <summary>The best bound that is proven for each horizon.</summary>
    public HorizonBounds UpperBounds { get; } = new();

    /// <summary>The SDP's optimum is at least this.</summary>
    public double Lower { get; private set; }

    /// <summary>The bound for the whole problem; infinite while a horizon has none.</summary>
    public double Upper => UpperBounds.For(lmi.Problem).Max(bound => bound.Upper);

    /// <summary>
    /// No horizon needs a better bound than this. It is the dual value plus the tolerance, unless a shortcut or
    /// <see cref="RaiseGoal"/> has made it higher. The problem's bound is the largest of its horizons', so there is no use in
    /// taking one horizon below the others.
    /// </summary>
    public double Goal => Math.Max(Math.Max(raisedGoal, ShortcutGoal), ToleranceGoal);

    /// <summary>Whether the problem's bound is within the tolerance of the dual value, or negligibly small.</summary>
    public bool HasConverged => Upper <= ToleranceGoal;

    /// <summary>Whether the goal has been loosened as <see cref="SolverOptions.TakesShortcuts"/> allows.</summary>
    public bool TookShortcut { get; private set; }

    /// <summary>
    /// Whether there is a <see cref="CrudeBound"/> to fall back on. <see cref="LmiSolver"/> asks before it gives up on a bound
    /// that would be of no use. A fork never gives up.
    /// </summary>
    public Func<bool> HasCrudeBound { get; init; } = () => false;

    /// <summary>See <see cref="AllInputsOutcome.Curve"/>.</summary>
    public (int Step, double Upper)[] Curve =>
        [.. dualValuesByHorizon.Keys.Where(IsTight).Order().Select(horizon => (horizon, UpperAt(horizon)))];

    private double ToleranceGoal => Math.Max(Lower * (1 + tolerance), SolverTuning.NegligibleGain);

    /// <summary>The goal of a shortcut follows the dual value as that rises.</summary>
    private double ShortcutGoal => TookShortcut ? SolverTuning.ShortcutFactor * Lower : 0;

    /// <summary>Notes that the optimum of one horizon is at least this dual value.</summary>
    public void RaiseLower(int horizon, double dualValue)
    {
        if (!double.IsFinite(dualValue))
        {
            return;
        }

        dualValuesByHorizon[horizon] = Math.Max(dualValuesByHorizon.GetValueOrDefault(horizon), dualValue);

        // The gain of the last step may be lower than that of a shorter horizon. The other gains cover all shorter horizons.
        bool boundsTheProblem = lmi.Problem.Gain != Gain.LastStep || horizon == lmi.Problem.Horizon;
        if (boundsTheProblem)
        {
            Lower = Math.Max(Lower, dualValue);
        }
    }

    /// <summary>Whether a horizon's upper bound is near its own dual value.</summary>
    public bool IsTight(int horizon)
    {
        // The dual value for all time is noted under the longest horizon, but belongs to no step.
        bool standsForAllTime = horizon >= AllInputsProblem.MaxHorizon && horizon != lmi.Problem.Horizon;
        if (standsForAllTime)
        {
            return false;
        }

        double factor = Math.Max(SolverTuning.TightFactor, 1 + tolerance);
        return UpperAt(horizon) <= factor * dualValuesByHorizon.GetValueOrDefault(horizon);
    }

    /// <summary>From now on, the goal is at least <see cref="SolverTuning.ShortcutFactor"/> times the dual value.</summary>
    public void TakeShortcut() => TookShortcut = true;

    /// <summary>Notes that one horizon's bound will not be brought below this, so that the others need not be.</summary>
    public void RaiseGoal(double upper) => raisedGoal = Math.Max(raisedGoal, upper);

    /// <summary>A copy with the same goal and bounds, for another thread.</summary>
    public DualityGap Fork()
    {
        var fork = new DualityGap(lmi, checker, tolerance)
        {
            Lower = Lower,
            TookShortcut = TookShortcut,
            raisedGoal = raisedGoal,
        };
        fork.UpperBounds.Add(UpperBounds.Between(1, null));
        return fork;
    }

    /// <summary>Takes over what a fork has found.</summary>
    public void Join(DualityGap fork)
    {
        foreach (var (proof, _) in fork.accepted)
        {
            Submit(proof);
        }

        foreach (var (horizon, dualValue) in fork.dualValuesByHorizon)
        {
            RaiseLower(horizon, dualValue);
        }

        RaiseGoal(fork.raisedGoal);
    }

    /// <summary>The bound of one horizon, where null is the limit of all time. It is infinite if there is none.</summary>
    public double UpperAt(int? horizon) => UpperBounds.Between(horizon ?? int.MaxValue, horizon).Max(bound => bound.Upper);

    /// <summary>Has an LMI checked, and returns its bound for its longest horizon: infinite if it does not hold.</summary>
    public double Submit(LmiProof proof)
    {
        if (checker.Check(proof).Bound is not { } bound)
        {
            return double.PositiveInfinity;
        }

        bool improvesABound = UpperBounds.Add(bound.Steps);
        if (improvesABound)
        {
            accepted.Add((proof, bound));
        }

        return bound.Steps[^1].Upper;
    }

    /// <summary>The accepted LMIs, the latest first, without those that later ones have made useless.</summary>
    public AllInputsProof ToProof()
    {
        // The horizons that the problem does not ask about start with a bound of zero, so no LMI is kept for their sake.
        // As in UpperAt, int.MaxValue stands for the limit of all time.
        var covered = new HorizonBounds();
        int firstAsked = lmi.Problem.Gain == Gain.WorstStep ? 1 : lmi.Problem.Horizon ?? int.MaxValue;
        if (firstAsked > 1)
        {
            covered.Add([new StepBound(1, firstAsked - 1, 0)]);
        }

        var needed = new List<LmiProof>();
        for (int i = accepted.Count - 1; i >= 0; i--)
        {
            bool improvesABound = covered.Add(accepted[i].Bound.Steps);
            if (improvesABound)
            {
                needed.Add(accepted[i].Proof);
            }
        }

        return new AllInputsProof(needed);
    }
}
