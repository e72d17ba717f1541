using System.Collections.Concurrent;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// The one source of SDP bounds over all inputs. It believes nothing in a proof: <see cref="LmiChecker"/> checks each of its
/// unrolled LMIs, and together they must cover every horizon that the problem asks about. See Lemma 11 of docs/proof.md.
/// </summary>
internal sealed class AllInputsChecker(UnrolledLmi lmi, CancellationToken cancellation)
{
    /// <summary>
    /// The bounds of each unrolled LMI that has been accepted, so that one checked during the solve is not checked again.
    /// </summary>
    private readonly ConcurrentDictionary<LmiProof, ProvenBound> accepted = new(ReferenceEqualityComparer.Instance);

    public static CheckResult Check(AllInputsProblem problem, AllInputsProof proof, CancellationToken cancellation)
    {
        var checker = new AllInputsChecker(new UnrolledLmi(problem, cancellation), cancellation);
        return checker.Check(proof);
    }

    /// <summary>The bound that a proof gives for the whole problem, or the reason why it gives none.</summary>
    public CheckResult Check(AllInputsProof proof)
    {
        if (lmi.System.IsTooWide)
        {
            return new CheckResult(null, "the network is too wide to be checked");
        }

        var leastBounds = new HorizonBounds();
        foreach (var part in proof.Lmis)
        {
            var result = Check(part);
            if (result.Bound is null)
            {
                return result;
            }

            leastBounds.Add(result.Bound.Steps);
        }

        var bounds = leastBounds.For(lmi.Problem);
        var uncovered = bounds.Find(bound => !double.IsFinite(bound.Upper));
        if (uncovered is not null)
        {
            return new CheckResult(null, $"no chain covers the horizon {uncovered.First}");
        }

        var whole = new ProvenBound(bounds);
        var worstPart = PartThatProves(proof, whole.WorstStep, whole.Upper);
        if (lmi.IsPeak)
        {
            whole = whole with { Shares = PeakShares.Of(lmi, worstPart, whole.WorstStep, whole.Upper) };
        }

        return new CheckResult(whole, null);
    }

    /// <summary>The bounds that one unrolled LMI proves, whichever horizons the problem asks about.</summary>
    public CheckResult Check(LmiProof proof)
    {
        if (accepted.TryGetValue(proof, out var known))
        {
            return new CheckResult(known, null);
        }

        var result = new LmiChecker(lmi, proof, cancellation).Check();
        if (result.Bound is not { } bound)
        {
            return result;
        }

        // A run can be prolonged with no further disturbance, which only adds to the stacked outputs. So a bound on their gain
        // holds for all shorter horizons. The last entry is the one for the longest horizons.
        if (lmi.Problem.Gain == Gain.Sequence && bound.Steps.Count > 0)
        {
            bound = new ProvenBound([bound.Steps[^1] with { First = 1 }]);
        }

        accepted[proof] = bound;
        return new CheckResult(bound, null);
    }

    /// <summary>
    /// The first accepted part of a proof that gives exactly this bound at this horizon. There is one, because
    /// <see cref="HorizonBounds"/> only picks among the parts' bounds, and does not change them.
    /// </summary>
    private LmiProof PartThatProves(AllInputsProof proof, int horizon, double upper) =>
        proof.Lmis.First(part => accepted[part].Steps.Any(bound => bound.Covers(horizon) && bound.Upper == upper));
}
