using System.Collections.Concurrent;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>The one source of upper bounds over all inputs. It believes nothing in a proof, and checks each chain once.</summary>
internal sealed class AllInputsChecker(UnrolledLmi chain, CancellationToken cancellation)
{
    private readonly ConcurrentDictionary<LmiProof, ProvenBound> accepted = new(ReferenceEqualityComparer.Instance);

    public static CheckResult Check(AllInputsProblem problem, AllInputsProof proof, CancellationToken cancellation) =>
        new AllInputsChecker(new UnrolledLmi(problem, cancellation), cancellation).Check(proof);

    public CheckResult Check(AllInputsProof proof)
    {
        if (chain.Wiring.IsTooWide)
        {
            return new(null, "the network is too wide to be checked");
        }

        var coverage = new HorizonBounds();
        foreach (var part in proof.Chains)
        {
            var result = Check(part);
            if (result.Bound is null)
            {
                return result;
            }

            coverage.Add(result.Bound.Steps);
        }

        var bounds = coverage.For(chain.Problem);
        if (bounds.Find(bound => !double.IsFinite(bound.Upper)) is { } gap)
        {
            return new(null, $"no chain covers the horizon {gap.First}");
        }

        var whole = new ProvenBound(bounds);
        var (worst, upper) = (whole.WorstStep, whole.Upper);
        var source = proof.Chains.First(part => accepted[part].Steps.Any(bound => bound.Covers(worst) && bound.Upper == upper));
        return new(whole with { Shares = chain.IsPeak ? PeakShares.Of(chain, source, worst, upper) : null }, null);
    }

    /// <summary>The bounds that one chain proves, whichever horizons the problem asks about.</summary>
    public CheckResult Check(LmiProof proof)
    {
        if (accepted.TryGetValue(proof, out var known))
        {
            return new(known, null);
        }

        var result = new LmiChecker(chain, proof, cancellation).Check();
        if (result.Bound is not { } bound)
        {
            return result;
        }

        // A run can be prolonged with no further disturbance, which only adds to the stacked outputs. So a bound on their
        // gain holds for all shorter horizons.
        bool coversShorter = chain.Problem.Gain == Gain.Sequence && bound.Steps.Count > 0;
        return new(accepted[proof] = coversShorter ? new([bound.Steps[^1] with { First = 1 }]) : bound, null);
    }
}
