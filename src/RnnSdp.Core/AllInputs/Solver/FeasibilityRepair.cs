using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Makes a valid chain out of multipliers that are not ready, by raising them wherever a stage lacks room.</summary>
internal static class FeasibilityRepair
{
    /// <summary>
    /// Each stage must also hold with multipliers and ρ this much smaller. At the very edge, the next would blow up.
    /// </summary>
    private const double Room = 1.25;

    private const double Huge = 1e300;

    /// <summary>Null if the bound overflows.</summary>
    public static LmiProof? Repair(UnrolledLmi chain, LmiProof draft, CancellationToken cancellation)
    {
        var (wiring, horizons) = (chain.Wiring, new HorizonRange(draft.First, draft.Last));
        double rho = Math.Max(2 * draft.Rho, 1e-200), boost = 1;
        double[][] steps = [.. draft.Steps.Select(_ => new double[chain.RowLength])];
        var storage = StorageFunction.Empty;
        for (int later = 0; later < steps.Length; later++)
        {
            var link = chain.FromEnd(horizons, later);
            storage = storage.AsNextState(wiring);
            foreach (var stage in wiring.Stages.AsEnumerable().Reverse())
            {
                for (double growth = Room; Try(boost / Room, rho / Room) is null; growth = Math.Min(growth * growth, 1e8))
                {
                    (boost, rho) = Try(boost / Room, Huge) is null ? (boost * growth, rho) : (boost, rho * growth);
                    if (Math.Max(boost, rho) > Huge)
                    {
                        return null;
                    }
                }

                if (Try(boost, rho) is not { } before)
                {
                    return null;
                }

                storage = before;

                StorageFunction? Try(double factor, double weight)
                {
                    foreach (var term in stage.Terms.Where(term => term.Index < wiring.MultiplierCount))
                    {
                        steps[later][term.Index] = factor * Math.Max(draft.Steps[later][term.Index], 1e-200);
                    }

                    // Under Peak the inputs share the weight as in the draft, but none gets next to nothing.
                    for (int place = wiring.MultiplierCount; place < chain.RowLength; place++)
                    {
                        double part = draft.Rho > 0 ? draft.Steps[later][place] / draft.Rho : 0;
                        steps[later][place] = weight * Math.Max(part, 0.1 / steps.Length / wiring.InputSize);
                    }

                    return new Dissipation(chain, weight, cancellation).Before(stage, link, steps[later], storage);
                }
            }
        }

        return draft with { Rho = rho, Steps = steps };
    }
}
