using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Checks the multipliers of one unrolled LMI. It starts with a storage function of zero after the last step, and goes backward
/// by <see cref="Dissipation"/>. After t steps, the storage function's matrix G proves ‖Δy‖² ≤ Δh₀ᵀ G Δh₀ + Σ ρ Δx² for the
/// horizon t. So one pass bounds every horizon that the slopes hold for. See Lemma 11 and Lemma 12 of docs/proof.md.
/// </summary>
/// <remarks>
/// The methods that return a string return the objection to the proof, or null if they have none. Objections use the words of
/// the certificate file, where an unrolled LMI is a "chain" and an invariant is a "loop".
/// </remarks>
internal sealed class LmiChecker(UnrolledLmi lmi, LmiProof proof, CancellationToken cancellation)
{
    private readonly HorizonRange horizons = new(proof.First, proof.Last);
    private readonly Dissipation dissipation = new(lmi, proof.Rho, cancellation);
    private readonly List<StepBound> bounds = [];

    /// <summary>Under Peak, at least the sum of the inputs' weights in the steps that have been checked.</summary>
    private double inputWeightSum;

    public CheckResult Check()
    {
        string? objection = CheckNumbers() ?? CheckShape() ?? CheckSteps();
        if (objection is not null)
        {
            return new CheckResult(null, objection);
        }

        return new CheckResult(new ProvenBound(bounds), null);
    }

    private static bool IsValidWeight(double weight) => weight >= 0 && double.IsFinite(weight);

    /// <summary>The terms' multipliers are left to <see cref="Dissipation"/>, which tests each one that it uses.</summary>
    private string? CheckNumbers()
    {
        var invariant = proof.Invariant;
        var rows = new List<double[]>(proof.Steps);
        if (invariant is not null)
        {
            rows.Add(invariant.Multipliers);
            rows.AddRange(invariant.Opening);
        }

        if (rows.Exists(row => row.Length != lmi.RowLength))
        {
            return $"a step does not have the {lmi.RowLength} multipliers that this network needs";
        }

        if (!IsValidWeight(proof.Rho) || !rows.TrueForAll(row => InputWeightsOf(row).All(IsValidWeight)))
        {
            return "the weight of the inputs is negative or not finite";
        }

        if (invariant is not null && !IsValidDecay(invariant.Decay))
        {
            return $"the loop's decay does not fit Disturbance {lmi.Problem.Disturbance}";
        }

        return null;
    }

    /// <summary>Under Peak every step adds its inputs' weights, and their sum is finite only if the storage contracts.</summary>
    private bool IsValidDecay(double decay) => lmi.IsPeak ? decay is >= 0 and < 1 : decay == 1;

    private string? CheckShape()
    {
        // Under Peak a bound is about one step's output. The guarantee defines no gain of the whole sequence there.
        if (lmi.IsPeak && lmi.Problem.Gain == Gain.Sequence)
        {
            return "no chain bounds a sequence under Peak";
        }

        if (proof.Invariant is { } invariant && !HasSizeOfState(invariant.Storage))
        {
            return "the loop's storage does not have the size of the state";
        }

        // Unless the gain is that of the sequence, only the run's last step has an output that counts. That step is the first
        // entry of proof.Steps, so a proof without one would bound nothing.
        bool countsAnOutput = proof.Steps.Count > 0 || lmi.Problem.Gain == Gain.Sequence;
        if (!countsAnOutput || !StepsFitHorizons() || !HorizonsAreInRange())
        {
            return "a chain's steps do not fit the horizons that it stands for";
        }

        return null;
    }

    private bool HasSizeOfState(IReadOnlyList<double[]> matrix)
    {
        int size = lmi.System.StateSize;
        return matrix.Count == size && matrix.All(row => row.Length == size);
    }

    private bool StepsFitHorizons()
    {
        if (proof.Invariant is not { } invariant)
        {
            return proof.Last == proof.Steps.Count;
        }

        int explicitSteps = proof.Steps.Count + invariant.Opening.Count;
        bool longestRunRepeats = proof.Last is null || proof.Last > explicitSteps;

        // A run must have room for every explicit step. But with no opening, a shorter run simply starts among the last steps.
        bool shortestRunFits = invariant.Opening.Count == 0 || proof.First >= explicitSteps;
        return longestRunRepeats && shortestRunFits;
    }

    private bool HorizonsAreInRange()
    {
        int last = proof.Last ?? AllInputsProblem.MaxHorizon;
        return proof.First >= 1 && proof.First <= last && last <= AllInputsProblem.MaxHorizon;
    }

    private string? CheckSteps()
    {
        var storage = StorageFunction.Empty;
        for (int stepsAfter = 0; stepsAfter < proof.Steps.Count; stepsAfter++)
        {
            double[] multipliers = proof.Steps[stepsAfter];
            int horizon = stepsAfter + 1;
            storage = dissipation.Before(lmi.FromEnd(horizons, stepsAfter), multipliers, storage);
            if (storage is null)
            {
                return $"the multipliers do not hold at step {horizon} from the end";
            }

            inputWeightSum = AddUp(inputWeightSum, SumOfInputWeights(multipliers));
            if (horizons.Contains(horizon))
            {
                bounds.Add(new StepBound(horizon, horizon, SqrtUp(SquaredBoundFrom(storage))));
            }
        }

        if (proof.Invariant is null)
        {
            return null;
        }

        return CheckInvariant(proof.Invariant, storage);
    }

    /// <summary>Continues backward from the storage function before the last steps, to the start of the run.</summary>
    private string? CheckInvariant(InvariantProof invariant, StorageFunction after)
    {
        // The repeated step may be any step after the opening and before the last steps of the longest run.
        var repeatedStep = lmi.During(invariant.Opening.Count + 1, proof.Last - proof.Steps.Count);
        var storage = StorageFunction.FromRows(invariant.Storage);
        if (storage is null || !after.IsBelow(storage) || !IsInvariant(storage, repeatedStep, invariant))
        {
            return "the loop does not lead back into its storage";
        }

        // Under Peak, take a disturbance of size 1. Let a be a bound on the storage function's value after the opening, and r the
        // sum of the repeated step's input weights. After k repeats, that value is at most
        //     decayᵏ · a + (1 − decayᵏ) · r / (1 − decay).
        // That is a weighted mean of a and the geometric series r / (1 − decay), so the larger of the two serves for every k.
        // The input weights of the last steps add to both.
        double steadyStateSquare = 0;
        if (lmi.IsPeak)
        {
            double series = DivideUp(SumOfInputWeights(invariant.Multipliers), AddDown(1, -invariant.Decay));
            steadyStateSquare = AddUp(inputWeightSum, series);
        }

        for (int step = invariant.Opening.Count; step >= 1; step--)
        {
            double[] multipliers = invariant.Opening[^step];
            storage = dissipation.Before(lmi.During(step, step), multipliers, storage);
            if (storage is null)
            {
                return $"the multipliers do not hold at step {step}";
            }

            inputWeightSum = AddUp(inputWeightSum, SumOfInputWeights(multipliers));
        }

        // CheckSteps has already bounded the horizons that fit within the last steps.
        int firstHorizon = Math.Max(proof.First, proof.Steps.Count + 1);
        double square = Math.Max(steadyStateSquare, SquaredBoundFrom(storage));
        bounds.Add(new StepBound(firstHorizon, proof.Last, SqrtUp(square)));
        return null;
    }

    /// <summary>Whether the repeated step is proven to take the storage function S to one below decay · S.</summary>
    private bool IsInvariant(StorageFunction storage, LmiStep repeatedStep, InvariantProof invariant)
    {
        var before = dissipation.Before(repeatedStep, invariant.Multipliers, storage);
        return before is not null && before.IsBelow(storage, invariant.Decay);
    }

    /// <summary>The end of a row of multipliers, which is empty under Energy.</summary>
    private IEnumerable<double> InputWeightsOf(double[] row) => row.Skip(lmi.System.MultiplierCount);

    private double SumOfInputWeights(double[] row) => InputWeightsOf(row).Aggregate(0.0, AddUp);

    /// <summary>The square of the bound for a run that starts at this storage function.</summary>
    private double SquaredBoundFrom(StorageFunction storage)
    {
        // With Δh₀ = 0, the storage function is zero at the start, whatever its matrix.
        var initial = lmi.Problem.InitialState == InitialState.Exact ? StorageFunction.Empty : storage;
        if (lmi.IsPeak)
        {
            return InitialStorageBound.UnderPeak(initial, inputWeightSum, proof.Rho);
        }

        return InitialStorageBound.UnderEnergy(initial, proof.Rho);
    }
}
