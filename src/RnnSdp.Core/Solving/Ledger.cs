using RnnSdp.Core.Chains;
using RnnSdp.Core.Proofs;

namespace RnnSdp.Core.Solving;

/// <summary>Both sides of the duality gap: the chains that the checker has accepted, and the best dual value.</summary>
internal sealed class Ledger(Chain chain, double tolerance, CancellationToken cancellation)
{
    /// <summary>A bound this small counts as optimal: near an optimum of zero, no relative tolerance can be reached.</summary>
    public const double Negligible = 1e-20;

    private readonly List<(ChainProof Proof, ProvenBound Bound)> accepted = [];
    private double conceded;

    public Coverage Coverage { get; } = new();

    /// <summary>The SDP's optimum is at least this.</summary>
    public double Lower { get; private set; }

    /// <summary>The bound for the whole problem; infinite while a horizon has none.</summary>
    public double Upper => Coverage.For(chain.Problem).Max(bound => bound.Upper);

    /// <summary>No horizon needs a better bound than this.</summary>
    public double Goal => Math.Max(conceded, WithinTolerance);

    public bool HasConverged => Upper <= WithinTolerance;

    private double WithinTolerance => Math.Max(Lower * (1 + tolerance), Negligible);

    public void RaiseLower(double value) => Lower = value > Lower && double.IsFinite(value) ? value : Lower;

    /// <summary>Notes that one horizon's bound cannot be brought below this, so that the others need not be.</summary>
    public void Concede(double upper) => conceded = Math.Max(conceded, upper);

    public double UpperAt(int? horizon) => Coverage.Between(horizon ?? int.MaxValue, horizon).Max(bound => bound.Upper);

    /// <summary>Has a chain checked, and returns its bound for its longest horizon: infinite if it does not hold.</summary>
    public double Submit(ChainProof proof)
    {
        if (Checker.Check(chain, proof, cancellation).Bound is not { } bound)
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
    public Proof ToProof()
    {
        var needed = new Coverage();
        int first = chain.Problem.Gain == Gain.WorstStep ? 1 : chain.Problem.Horizon ?? int.MaxValue;
        needed.Add(first > 1 ? [new StepBound(1, first - 1, 0)] : []);
        return new(
            [.. accepted.AsEnumerable().Reverse().Where(entry => needed.Add(entry.Bound.Steps)).Select(entry => entry.Proof)]);
    }
}
