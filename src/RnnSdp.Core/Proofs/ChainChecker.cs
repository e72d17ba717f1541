using RnnSdp.Core.Chains;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Proofs;

/// <summary>
/// Checks the multipliers of one chain. Going backward from the last step, the storage after t steps proves
/// ‖Δy‖² ≤ Δh₀ᵀ G Δh₀ + ρ ‖Δx‖² for the horizon t, so one pass bounds every horizon that the slopes hold for.
/// </summary>
internal sealed class ChainChecker(Chain chain, ChainProof proof, CancellationToken cancellation)
{
    private readonly Horizons horizons = new(proof.First, proof.Last);
    private readonly Dissipation dissipation = new(chain.Wiring, proof.Rho, cancellation);
    private readonly List<StepBound> bounds = [];

    public CheckResult Check()
    {
        string? objection = FindMisfit() ?? CheckSteps();
        return objection is null ? new(new ProvenBound(bounds), null) : new(null, objection);
    }

    private string? FindMisfit()
    {
        var (wiring, loop) = (chain.Wiring, proof.Loop);
        int steps = proof.Steps.Count, opening = loop?.Opening.Count ?? 0;
        var rows = loop is null ? proof.Steps : [.. proof.Steps, loop.Multipliers, .. loop.Opening];
        if (!(proof.Rho >= 0 && double.IsFinite(proof.Rho)))
        {
            return "the weight of the inputs is negative or not finite";
        }

        if (rows.Any(row => row.Length != wiring.MultiplierCount))
        {
            return $"a step does not have the {wiring.MultiplierCount} multipliers that this network needs";
        }

        if (loop is not null && (loop.Storage.Count != wiring.StateSize || loop.Storage.Any(r => r.Length != wiring.StateSize)))
        {
            return "the loop's storage does not have the size of the state";
        }

        // Only a step counted from the end emits the output of a single horizon.
        bool emits = steps > 0 || chain.Problem.Gain == Gain.Sequence;

        // A run has room for every step outside the loop. With no opening, a shorter one enters among the last steps.
        bool fits = loop is null
            ? proof.Last == steps
            : !(proof.Last <= steps + opening) && (opening == 0 || proof.First >= steps + opening);
        bool isInRange = proof.First is >= 1 and <= Problem.MaxHorizon
            && (proof.Last is not int last || (last >= proof.First && last <= Problem.MaxHorizon));
        return emits && fits && isInRange ? null : "a chain's steps do not fit the horizons that it stands for";
    }

    private string? CheckSteps()
    {
        var storage = Storage.Empty;
        for (int later = 0; later < proof.Steps.Count; later++)
        {
            storage = dissipation.Before(chain.FromEnd(horizons, later), proof.Steps[later], storage);
            if (storage is null)
            {
                return $"the multipliers do not hold at step {later + 1} from the end";
            }

            if (horizons.Contains(later + 1))
            {
                bounds.Add(new(later + 1, later + 1, Entry(storage)));
            }
        }

        return proof.Loop is { } loop ? CheckLoop(loop, storage) : null;
    }

    private string? CheckLoop(LoopProof loop, Storage after)
    {
        var repeated = chain.During(loop.Opening.Count + 1, proof.Last - proof.Steps.Count);
        var storage = Storage.FromRows(loop.Storage);
        if (storage is null
            || !after.IsBelow(storage)
            || dissipation.Before(repeated, loop.Multipliers, storage)?.IsBelow(storage) != true)
        {
            return "the loop does not lead back into its storage";
        }

        for (int step = loop.Opening.Count; step >= 1; step--)
        {
            storage = dissipation.Before(chain.During(step, step), loop.Opening[^step], storage);
            if (storage is null)
            {
                return $"the multipliers do not hold at step {step}";
            }
        }

        bounds.Add(new(Math.Max(proof.First, proof.Steps.Count + 1), proof.Last, Entry(storage)));
        return null;
    }

    /// <summary>
    /// The bound for a run that starts at this storage: √level for a level ≥ ρ with G ⪯ level · I. Levels come from a fixed
    /// grid, so that processors which round differently prove the same number.
    /// </summary>
    private double Entry(Storage storage)
    {
        if (chain.Problem.InitialState == InitialState.Exact || storage.IsBelow(proof.Rho))
        {
            return Rounding.SqrtUp(proof.Rho);
        }

        int fails = -1, holds = 512;
        if (!storage.IsBelow(Level(holds)))
        {
            return Rounding.SqrtUp(Math.Max(proof.Rho, storage.Trace()));
        }

        while (holds - fails > 1)
        {
            int middle = (fails + holds) / 2;
            (fails, holds) = storage.IsBelow(Level(middle)) ? (fails, middle) : (middle, holds);
        }

        return Rounding.SqrtUp(Level(holds));

        // Sixteen levels to each doubling of the excess over ρ.
        double Level(int index) => proof.Rho * (1 + Math.ScaleB(16 + (index % 16), (index / 16) - 20));
    }
}
