using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Finds an invariant storage function under Energy. Far from both ends of a long LMI, the multipliers hardly change, or only
/// fade, so those of one step there, the pivot, can serve for ever. What is left to find is a storage function that lies above
/// its image, which is the storage function before the pivot when it holds after it. A fixed-point iteration finds one.
/// </summary>
internal sealed class EnergyInvariantFinder : IInvariantFinder
{
    private readonly UnrolledLmi lmi;
    private readonly CancellationToken cancellation;
    private readonly bool isSequence;

    /// <summary>The place in the path of the step that will repeat, counted from 0.</summary>
    private readonly int pivot;

    /// <summary>The number of first steps that keep their own multipliers. Without any, a run may begin anywhere.</summary>
    private readonly int openingLength;

    public EnergyInvariantFinder(UnrolledLmi lmi, LmiTask task, CancellationToken cancellation)
    {
        this.lmi = lmi;
        this.cancellation = cancellation;
        isSequence = lmi.Problem.Gain == Gain.Sequence;

        // For a sequence, both ends disturb the steady state alike. With one output, the pivot must be far from that output.
        pivot = isSequence ? task.Length / 2 : task.Length / 4;
        openingLength = isSequence || !lmi.Schedule.IsConstant ? pivot : 0;

        // In a sequence every step's output counts, so the repeated step can end the run, and needs no ending after it. A null
        // last step means that the repeats have no end.
        int endingLength = isSequence ? 0 : task.Length - pivot - 1;
        int? lastRepeated = isSequence ? null : task.Horizons.Last - endingLength;
        var repeatedStep = lmi.During(openingLength + 1, lastRepeated);
        SlopePath = SlopePath.WithRepeatedStep(lmi, task, openingLength, repeatedStep, endingLength);
    }

    public SlopePath SlopePath { get; }

    public bool TryFinish(LmiProof draft, double slack, DualityGap gap)
    {
        var afterPivot = StorageAfterPivot(draft);
        if (afterPivot is null)
        {
            return false;
        }

        // Without an opening, the proof does not use the steps before the pivot. They only show whether more sweeps would help.
        if (openingLength == 0)
        {
            var proof = FindInvariant(draft, SolverTuning.FadedStorageRoom, afterPivot);
            if (proof is not null && IsAccepted(proof, gap))
            {
                return true;
            }
        }

        var atStart = StorageBefore(draft, first: 0, end: pivot + 1, afterPivot);
        if (atStart is null)
        {
            return false;
        }

        SubmitFirstThatHolds(draft, slack, afterPivot, gap);
        return true;
    }

    private static bool IsAccepted(LmiProof proof, DualityGap gap) => double.IsFinite(gap.Submit(proof));

    /// <summary>
    /// The storage function over the whole state, with each diagonal entry raised by a part of the largest value that the entry
    /// has had. That way the iteration also converges for a storage function that fades, or moves from one state to another.
    /// </summary>
    /// <param name="storage">The storage function to raise.</param>
    /// <param name="room">The part that is added.</param>
    /// <param name="largestDiagonal">The largest values so far, which this method updates.</param>
    private static StorageFunction RaiseDiagonal(StorageFunction storage, double room, double[] largestDiagonal)
    {
        int size = largestDiagonal.Length;
        double[][] rows = storage.ToRows(size);
        var g = new Matrix(size, size);
        for (int i = 0; i < size; i++)
        {
            rows[i].CopyTo(g.Row(i));
            largestDiagonal[i] = Math.Max(largestDiagonal[i], g[i, i]);
            g[i, i] += room * (largestDiagonal[i] + SolverTuning.SmallestDiagonal);
        }

        return new StorageFunction([.. Enumerable.Range(0, size)], g);
    }

    /// <summary>Raises the draft's multipliers and its bound more and more, until the checker accepts an invariant.</summary>
    private void SubmitFirstThatHolds(LmiProof draft, double slack, StorageFunction afterPivot, DualityGap gap)
    {
        double room = isSequence ? slack / SolverTuning.SequenceRoomDivisor : SolverTuning.FadedStorageRoom;
        double raise = 0;
        while (raise < SolverTuning.LargestRaise)
        {
            double factor = 1 + raise;

            // ρ is the square of the bound, so the bound grows by the same factor as the multipliers.
            var raised = draft with { Rho = draft.Rho * factor * factor, Steps = DraftProofs.Scaled(draft.Steps, factor) };
            var start = FirstIterate(raised, raise, afterPivot);
            var proof = FindInvariant(raised, room, start);
            if (proof is not null && (IsAccepted(proof, gap) || IsAcceptedWithLargerOpening(proof, gap)))
            {
                return;
            }

            raise = Math.Max(slack / SolverTuning.FirstRaiseDivisor, 2 * raise);
        }
    }

    /// <summary>
    /// The storage function that the fixed-point iteration starts from: the one after the pivot. For a sequence the repeated step
    /// ends the run, so it is zero.
    /// </summary>
    private StorageFunction? FirstIterate(LmiProof raised, double raise, StorageFunction afterUnraisedPivot)
    {
        if (isSequence)
        {
            return StorageFunction.Empty;
        }

        return raise == 0 ? afterUnraisedPivot : StorageAfterPivot(raised);
    }

    /// <summary>
    /// Submits the proof again with ever larger multipliers in its opening, and returns whether one is accepted. The invariant is
    /// a little larger than the opening was made for. Where it has faded, that is cheap to absorb.
    /// </summary>
    private bool IsAcceptedWithLargerOpening(LmiProof proof, DualityGap gap)
    {
        if (openingLength == 0 || isSequence)
        {
            return false;
        }

        // The proof comes from ProofWithInvariant, so it has one.
        var invariant = proof.Invariant!;
        for (double factor = 2; factor < SolverTuning.LargestOpeningFactor; factor *= factor)
        {
            var larger = invariant with { Opening = DraftProofs.Scaled(invariant.Opening, factor) };
            if (IsAccepted(proof with { Invariant = larger }, gap))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Repeats the pivot, adding a little each time, until the storage function is strictly above its image.</summary>
    private LmiProof? FindInvariant(LmiProof draft, double room, StorageFunction? start)
    {
        var dissipation = new Dissipation(lmi, draft.Rho, cancellation);
        var largestDiagonal = new double[lmi.System.StateSize];
        int maxIterations = isSequence ? SolverTuning.IterationsPerStep * SlopePath.Length : SlopePath.Length;
        var image = start;
        for (int iteration = 0; iteration < maxIterations && image is not null; iteration++)
        {
            var storage = RaiseDiagonal(image, room, largestDiagonal);
            image = dissipation.Before(SlopePath.Steps[pivot], MultipliersAt(draft, pivot), storage);
            if (image is null)
            {
                return null;
            }

            var imageWithRoom = RaiseDiagonal(image, room / SolverTuning.StrictRoomDivisor, largestDiagonal);
            if (imageWithRoom.IsBelow(storage))
            {
                return ProofWithInvariant(draft, storage, iteration);
            }
        }

        return null;
    }

    /// <summary>
    /// Assembles the opening, the invariant with the pivot's multipliers, and the steps after the pivot. With an opening, the
    /// proof covers only horizons that are long enough for all the steps that it writes out.
    /// </summary>
    private LmiProof ProofWithInvariant(LmiProof draft, StorageFunction storage, int iterations)
    {
        double[] multipliers = MultipliersAt(draft, pivot);
        double[][] opening = [.. draft.Steps.TakeLast(openingLength)];
        var invariant = new InvariantProof(storage.ToRows(lmi.System.StateSize), multipliers, opening);

        // The pivot is written out as often as the iteration took. The storage function before that is below the invariant.
        double[][] lastSteps = [];
        if (!isSequence)
        {
            lastSteps = [.. draft.Steps.SkipLast(pivot + 1), .. Enumerable.Repeat(multipliers, iterations)];
        }

        int first = openingLength > 0 ? Math.Max(draft.First, lastSteps.Length + openingLength) : draft.First;
        int? last = isSequence ? null : draft.Last;
        return new LmiProof(first, last, draft.Rho, lastSteps, invariant);
    }

    /// <summary>A path is in the order of time, but a draft lists the latest step first.</summary>
    private double[] MultipliersAt(LmiProof draft, int step) => draft.Steps[SlopePath.Length - 1 - step];

    /// <summary>Null if the draft does not hold for the steps after the pivot.</summary>
    private StorageFunction? StorageAfterPivot(LmiProof draft) =>
        StorageBefore(draft, first: pivot + 1, end: SlopePath.Length, StorageFunction.Empty);

    /// <summary>Takes a storage function back through the path's steps from end − 1 down to first. Null if one fails.</summary>
    private StorageFunction? StorageBefore(LmiProof draft, int first, int end, StorageFunction after)
    {
        var dissipation = new Dissipation(lmi, draft.Rho, cancellation);
        var storage = after;
        for (int step = end - 1; step >= first && storage is not null; step--)
        {
            storage = dissipation.Before(SlopePath.Steps[step], MultipliersAt(draft, step), storage);
        }

        return storage;
    }
}
