using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Finds an invariant storage function under Peak, where it must contract at each step. The path has an opening, a middle with
/// the repeated step's slopes, and an ending. The ending is so long that the invariant adds little to the bound, and so need not
/// be tight. No output counts before the ending, so any multiple of an invariant and its multipliers holds too.
/// </summary>
internal sealed class PeakInvariantFinder : IInvariantFinder
{
    private readonly UnrolledLmi lmi;
    private readonly Dissipation dissipation;
    private readonly LmiStep repeatedStep;

    /// <summary>The number of first steps that the proof keeps. With constant slopes it needs none.</summary>
    private readonly int openingLength;

    private readonly int middleLength;
    private readonly int endingLength;

    public PeakInvariantFinder(UnrolledLmi lmi, LmiTask task, CancellationToken cancellation)
    {
        this.lmi = lmi;

        // Under Peak each input has its own weight among the multipliers, so ρ is not used.
        dissipation = new Dissipation(lmi, rho: 0, cancellation);

        // The path has these first steps even if the proof does not, so that the dual is in a steady state by the middle.
        int stepsBeforeMiddle = task.Length / SolverTuning.PeakOpeningDivisor;
        openingLength = lmi.Schedule.IsConstant ? 0 : stepsBeforeMiddle;
        middleLength = task.Length / SolverTuning.PeakMiddleDivisor;
        endingLength = task.Length - stepsBeforeMiddle - middleLength;
        repeatedStep = lmi.During(openingLength + 1, task.Horizons.Last - endingLength);
        SlopePath = SlopePath.WithRepeatedStep(lmi, task, openingLength, repeatedStep, endingLength);
    }

    public SlopePath SlopePath { get; }

    public bool TryFinish(LmiProof draft, double slack, DualityGap gap)
    {
        if (MiddleStorages(draft) is not { } storages)
        {
            return false;
        }

        double[][] middleRows = [.. draft.Steps.Skip(endingLength).Take(middleLength)];
        var search = new ContractingStep(lmi, dissipation, repeatedStep, middleRows, storages);
        double contraction = FirstContraction(storages);
        for (int attempt = 0; attempt < SolverTuning.DecayAttempts; attempt++)
        {
            double roomFactor = Math.Pow(SolverTuning.ContractionRoomDivisor, -attempt);
            var invariant = search.Find(contraction, roomFactor, SolverTuning.IterationsPerStep * SlopePath.Length);
            var proof = invariant is null ? null : ProofWithInvariant(draft, invariant, beforeEnding: storages[0]);
            if (proof is not null && double.IsFinite(gap.Submit(proof)))
            {
                break;
            }

            contraction /= SolverTuning.ContractionDivisor;
        }

        return true;
    }

    /// <summary>
    /// The first value of 1 − decay to try: half the rate at which the middle's storage functions fade. The repeats add the
    /// step's input weights to the bound's square as a geometric series, with the sum weights / (1 − decay). Half the rate leaves
    /// room, and makes that sum only twice as large as it need be.
    /// </summary>
    private double FirstContraction(List<StorageFunction> storages)
    {
        // The rate is taken to be at least one at which a storage function fades by about a factor of e over the middle.
        double slowestRate = 1.0 / middleLength;
        double fadingRate = 1 - Math.Pow(storages[^1].Trace() / storages[0].Trace(), 1.0 / middleLength);

        // Storage functions of zero give a rate of NaN, which this comparison replaces and Math.Max would not.
        double rate = fadingRate > slowestRate ? fadingRate : slowestRate;
        return rate / 2;
    }

    /// <summary>
    /// The storage functions between the middle's steps and at both its ends, the latest first. Where not all fit in memory, some
    /// are left empty. Null unless the draft holds that far.
    /// </summary>
    private List<StorageFunction>? MiddleStorages(LmiProof draft)
    {
        int stride = 1 + (int)(middleLength * Math.Pow(lmi.System.StateSize, 2) / SolverTuning.MaxStorageEntries);
        var storages = new List<StorageFunction>();
        var storage = StorageFunction.Empty;
        for (int stepsAfter = 0; stepsAfter < endingLength + middleLength; stepsAfter++)
        {
            storage = dissipation.Before(SlopePath.Steps[^(stepsAfter + 1)], draft.Steps[stepsAfter], storage);
            if (storage is null)
            {
                return null;
            }

            if (stepsAfter + 1 >= endingLength)
            {
                // The first and the last are always kept, since FirstContraction compares them.
                bool isKept = storages.Count % stride == 0 || storages.Count == middleLength;
                storages.Add(isKept ? storage : StorageFunction.Empty);
            }
        }

        return storages;
    }

    /// <summary>
    /// Joins opening, invariant and ending. The invariant is scaled until it lies above the storage function before the ending,
    /// and then the opening's multipliers are scaled until they hold for it. Null if no scale will do.
    /// </summary>
    private LmiProof? ProofWithInvariant(LmiProof draft, InvariantProof invariant, StorageFunction beforeEnding)
    {
        if (StorageFunction.FromRows(invariant.Storage) is not { } storage)
        {
            return null;
        }

        if (DraftProofs.LeastFactor(factor => beforeEnding.IsBelow(storage, factor)) is not { } invariantFactor)
        {
            return null;
        }

        Vectors.Scale(storage.G.Values, invariantFactor);
        double[][] opening = [.. draft.Steps.TakeLast(openingLength)];
        if (DraftProofs.LeastFactor(factor => OpeningHolds(opening, factor, storage)) is not { } openingFactor)
        {
            return null;
        }

        var scaled = invariant with
        {
            Storage = DraftProofs.Scaled(invariant.Storage, invariantFactor),
            Multipliers = DraftProofs.Scaled(invariant.Multipliers, invariantFactor),
            Opening = DraftProofs.Scaled(opening, openingFactor),
        };
        return draft with { Steps = [.. draft.Steps.Take(endingLength)], Invariant = scaled };
    }

    /// <summary>
    /// Whether the opening's multipliers, times a factor, take a storage function back to the start of the run.
    /// </summary>
    private bool OpeningHolds(double[][] opening, double factor, StorageFunction after)
    {
        var storage = after;
        for (int stepsAfter = 0; stepsAfter < opening.Length && storage is not null; stepsAfter++)
        {
            var step = SlopePath.Steps[openingLength - 1 - stepsAfter];
            storage = dissipation.Before(step, DraftProofs.Scaled(opening[stepsAfter], factor), storage);
        }

        return storage is not null;
    }
}
