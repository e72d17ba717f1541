using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Both sides of the duality gap: the chains that the checker has accepted, and the best dual value.</summary>
internal sealed class DualityGap(UnrolledLmi chain, AllInputsChecker checker, double tolerance)
{
    /// <summary>A bound this small counts as optimal: near an optimum of zero, no relative tolerance can be reached.</summary>
    public const double Negligible = 1e-20;

    /// <summary>A bound counts as tight up to this many times its horizon's dual value.</summary>
    private const double Tight = 1.04;

    /// <summary>How far above the optimum a shortcut may end.</summary>
    private const double Shortcut = 1.019;

    private readonly Dictionary<int, double> duals = [];
    private readonly List<(LmiProof Proof, ProvenBound Bound)> accepted = [];
    private double conceded;

    /// <summary>The goal of a shortcut follows the dual value as that rises.</summary>
    private double ShortcutGoal => TookShortcut ? Shortcut * Lower : 0;

    public HorizonBounds Coverage { get; } = new();

    /// <summary>The SDP's optimum is at least this.</summary>
    public double Lower { get; private set; }

    /// <summary>The bound for the whole problem; infinite while a horizon has none.</summary>
    public double Upper => Coverage.For(chain.Problem).Max(bound => bound.Upper);

    /// <summary>No horizon needs a better bound than this.</summary>
    public double Goal => Math.Max(Math.Max(conceded, ShortcutGoal), WithinTolerance);

    public bool HasConverged => Upper <= WithinTolerance;

    public bool TookShortcut { get; private set; }

    /// <summary>Whether there is a <see cref="CrudeBound"/> to fall back on.</summary>
    public Func<bool> HasCrudeBound { get; init; } = () => false;

    /// <summary>See <see cref="Outcome.Curve"/>.</summary>
    public (int Step, double Upper)[] Curve =>
        [.. duals.Keys.Where(IsTight).Order().Select(horizon => (horizon, UpperAt(horizon)))];

    private double WithinTolerance => Math.Max(Lower * (1 + tolerance), Negligible);

    /// <summary>Notes that the optimum of one horizon is at least this.</summary>
    public void RaiseLower(int horizon, double value)
    {
        if (double.IsFinite(value))
        {
            duals[horizon] = Math.Max(duals.GetValueOrDefault(horizon), value);
            bool counts = chain.Problem.Gain != Gain.LastStep || horizon == chain.Problem.Horizon;
            Lower = counts ? Math.Max(Lower, value) : Lower;
        }
    }

    /// <summary>The loop for all time is noted under the longest horizon, but has no step of its own.</summary>
    public bool IsTight(int horizon) => (horizon < AllInputsProblem.MaxHorizon || horizon == chain.Problem.Horizon)
        && UpperAt(horizon) <= Math.Max(Tight, 1 + tolerance) * duals.GetValueOrDefault(horizon);

    public void TakeShortcut() => TookShortcut = true;

    /// <summary>A ledger with the same goal and bounds, for another thread.</summary>
    public DualityGap Fork()
    {
        var fork = new DualityGap(chain, checker, tolerance) { Lower = Lower, TookShortcut = TookShortcut, conceded = conceded };
        fork.Coverage.Add(Coverage.Between(1, null));
        return fork;
    }

    public void Join(DualityGap fork)
    {
        fork.accepted.ForEach(entry => Submit(entry.Proof));
        fork.duals.ToList().ForEach(dual => RaiseLower(dual.Key, dual.Value));
        Concede(fork.conceded);
    }

    /// <summary>Notes that one horizon's bound cannot be brought below this, so that the others need not be.</summary>
    public void Concede(double upper) => conceded = Math.Max(conceded, upper);

    public double UpperAt(int? horizon) => Coverage.Between(horizon ?? int.MaxValue, horizon).Max(bound => bound.Upper);

    /// <summary>Has a chain checked, and returns its bound for its longest horizon: infinite if it does not hold.</summary>
    public double Submit(LmiProof proof)
    {
        if (checker.Check(proof).Bound is not { } bound)
        {
            return double.PositiveInfinity;
        }

        if (Coverage.Add(bound.Steps))
        {
            accepted.Add((proof, bound));
        }

        return bound.Steps[^1].Upper;
    }

    /// <summary>The accepted chains, without those that later ones have made useless.</summary>
    public AllInputsProof ToProof()
    {
        var needed = new HorizonBounds();
        int first = chain.Problem.Gain == Gain.WorstStep ? 1 : chain.Problem.Horizon ?? int.MaxValue;
        needed.Add(first > 1 ? [new StepBound(1, first - 1, 0)] : []);
        return new(
            [.. accepted.AsEnumerable().Reverse().Where(entry => needed.Add(entry.Bound.Steps)).Select(entry => entry.Proof)]);
    }
}
