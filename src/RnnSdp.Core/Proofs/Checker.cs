using RnnSdp.Core.Chains;

namespace RnnSdp.Core.Proofs;

/// <summary>The one source of upper bounds. It rebuilds the chain from the problem, and believes nothing in the proof.</summary>
internal static class Checker
{
    public static CheckResult Check(Problem problem, Proof proof, CancellationToken cancellation) =>
        Check(new Chain(problem, cancellation), proof, cancellation);

    public static CheckResult Check(Chain chain, Proof proof, CancellationToken cancellation)
    {
        if (chain.Wiring.IsTooWide)
        {
            return new(null, "the network is too wide to be checked");
        }

        var coverage = new Coverage();
        var accepted = new List<(ChainProof Proof, ProvenBound Bound)>();
        foreach (var part in proof.Chains)
        {
            var result = Check(chain, part, cancellation);
            if (result.Bound is null)
            {
                return result;
            }

            coverage.Add(result.Bound.Steps);
            accepted.Add((part, result.Bound));
        }

        var bounds = coverage.For(chain.Problem);
        if (bounds.Find(bound => !double.IsFinite(bound.Upper)) is { } gap)
        {
            return new(null, $"no chain covers the horizon {gap.First}");
        }

        var whole = new ProvenBound(bounds);
        var (worst, upper) = (whole.WorstStep, whole.Upper);
        var source = accepted.First(part => part.Bound.Steps.Any(bound => bound.Covers(worst) && bound.Upper == upper));
        return new(whole with { Shares = chain.IsPeak ? BoundShares.Of(chain, source.Proof, worst, upper) : null }, null);
    }

    /// <summary>The bounds that one chain proves, whichever horizons the problem asks about.</summary>
    public static CheckResult Check(Chain chain, ChainProof proof, CancellationToken cancellation)
    {
        var result = new ChainChecker(chain, proof, cancellation).Check();

        // A run can be prolonged with no further disturbance, which only adds to the stacked outputs. So a bound on their
        // gain holds for all shorter horizons.
        return chain.Problem.Gain == Gain.Sequence && result.Bound is { Steps: [.., var longest] }
            ? new(new ProvenBound([longest with { First = 1 }]), null)
            : result;
    }
}
