using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Checks the multipliers of one chain. Going backward from the last step, the storage after t steps proves
/// ‖Δy‖² ≤ Δh₀ᵀ G Δh₀ + Σ ρ Δx² for the horizon t, so one pass bounds every horizon that the slopes hold for.
/// </summary>
internal sealed class LmiChecker(UnrolledLmi chain, LmiProof proof, CancellationToken cancellation)
{
    private readonly HorizonRange horizons = new(proof.First, proof.Last);
    private readonly Dissipation dissipation = new(chain, proof.Rho, cancellation);
    private readonly List<StepBound> bounds = [];

    /// <summary>Under Peak, at least the sum of the inputs' weights in the steps that have been passed.</summary>
    private double weights;

    public CheckResult Check()
    {
        string? objection = FindBadNumber() ?? FindMisfit() ?? CheckSteps();
        return objection is null ? new(new ProvenBound(bounds), null) : new(null, objection);
    }

    private string? FindBadNumber()
    {
        var loop = proof.Loop;
        var rows = loop is null ? proof.Steps : [.. proof.Steps, loop.Multipliers, .. loop.Opening];
        if (rows.Any(row => row.Length != chain.RowLength))
        {
            return $"a step does not have the {chain.RowLength} multipliers that this network needs";
        }

        if (!IsWeight(proof.Rho) || !rows.All(row => row.Skip(chain.Wiring.MultiplierCount).All(IsWeight)))
        {
            return "the weight of the inputs is negative or not finite";
        }

        bool decayFits = loop is null || (chain.IsPeak ? loop.Decay is >= 0 and < 1 : loop.Decay == 1);
        return decayFits ? null : $"the loop's decay does not fit Disturbance {chain.Problem.Disturbance}";

        static bool IsWeight(double weight) => weight >= 0 && double.IsFinite(weight);
    }

    private string? FindMisfit()
    {
        var (wiring, loop) = (chain.Wiring, proof.Loop);
        int steps = proof.Steps.Count, opening = loop?.Opening.Count ?? 0;
        if (chain.IsPeak && chain.Problem.Gain == Gain.Sequence)
        {
            return "no chain bounds a sequence under Peak";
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
        bool isInRange = proof.First is >= 1 and <= AllInputsProblem.MaxHorizon
            && (proof.Last is not int last || (last >= proof.First && last <= AllInputsProblem.MaxHorizon));
        return emits && fits && isInRange ? null : "a chain's steps do not fit the horizons that it stands for";
    }

    private string? CheckSteps()
    {
        var storage = StorageFunction.Empty;
        for (int later = 0; later < proof.Steps.Count; later++)
        {
            storage = dissipation.Before(chain.FromEnd(horizons, later), proof.Steps[later], storage);
            if (storage is null)
            {
                return $"the multipliers do not hold at step {later + 1} from the end";
            }

            weights = AddUp(weights, InputWeights(proof.Steps[later]));
            if (horizons.Contains(later + 1))
            {
                bounds.Add(new(later + 1, later + 1, SqrtUp(SquareFrom(storage))));
            }
        }

        return proof.Loop is { } loop ? CheckLoop(loop, storage) : null;
    }

    private string? CheckLoop(InvariantProof loop, StorageFunction after)
    {
        var repeated = chain.During(loop.Opening.Count + 1, proof.Last - proof.Steps.Count);
        var storage = StorageFunction.FromRows(loop.Storage);
        if (storage is null
            || !after.IsBelow(storage)
            || dissipation.Before(repeated, loop.Multipliers, storage)?.IsBelow(storage, loop.Decay) != true)
        {
            return "the loop does not lead back into its storage";
        }

        // After k turns the storage is at most decayᵏ of what it was, plus 1 − decayᵏ of the whole geometric series. That is a
        // mean of the two, so the larger of them serves for every k.
        double endless = chain.IsPeak ? AddUp(weights, DivideUp(InputWeights(loop.Multipliers), AddDown(1, -loop.Decay))) : 0;
        for (int step = loop.Opening.Count; step >= 1; step--)
        {
            storage = dissipation.Before(chain.During(step, step), loop.Opening[^step], storage);
            if (storage is null)
            {
                return $"the multipliers do not hold at step {step}";
            }

            weights = AddUp(weights, InputWeights(loop.Opening[^step]));
        }

        bounds.Add(new(Math.Max(proof.First, proof.Steps.Count + 1), proof.Last, SqrtUp(Math.Max(endless, SquareFrom(storage)))));
        return null;
    }

    private double InputWeights(double[] row) => row.Skip(chain.Wiring.MultiplierCount).Aggregate(0.0, AddUp);

    /// <summary>The square of the bound for a run that starts at this storage.</summary>
    private double SquareFrom(StorageFunction storage)
    {
        var felt = chain.Problem.InitialState == InitialState.Exact ? StorageFunction.Empty : storage;
        return chain.IsPeak ? InitialStorageBound.UnderPeak(felt, weights, proof.Rho) : InitialStorageBound.UnderEnergy(felt, proof.Rho);
    }
}
