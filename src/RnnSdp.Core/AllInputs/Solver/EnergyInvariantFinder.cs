using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Closes a loop under Energy. Far from both ends of a long chain, its multipliers hardly change, or only fade,
/// so those of one step there can serve for ever. What is left to find is a storage that this step leads back into.
/// </summary>
internal sealed class EnergyInvariantFinder : IInvariantFinder
{
    /// <summary>Far from the only step that emits, the storage has faded, and may be this much too large at no cost.</summary>
    private const double FadedRoom = 1e-3;

    private readonly UnrolledLmi chain;
    private readonly CancellationToken cancellation;
    private readonly bool isSequence;

    /// <summary>The place in the path of the step that will repeat.</summary>
    private readonly int pivot;

    /// <summary>The steps that keep their own slopes before the loop. Without them, a run may begin anywhere.</summary>
    private readonly int opening;

    public EnergyInvariantFinder(UnrolledLmi chain, LmiTask task, CancellationToken cancellation)
    {
        (this.chain, this.cancellation, isSequence) = (chain, cancellation, chain.Problem.Gain == Gain.Sequence);
        pivot = task.Length / (isSequence ? 2 : 4);
        opening = isSequence || !chain.Schedule.IsConstant ? pivot : 0;
        int ending = isSequence ? 0 : task.Length - pivot - 1;
        var repeated = chain.During(opening + 1, isSequence ? null : task.Horizons.Last - ending);
        SlopePath = SlopePath.Looping(chain, task, opening, repeated, ending);
    }

    public SlopePath SlopePath { get; }

    public bool TryClose(LmiProof draft, double slack, DualityGap ledger)
    {
        var afterPivot = StorageAt(pivot + 1, draft);
        bool IsAccepted(LmiProof? candidate) => candidate is not null && double.IsFinite(ledger.Submit(candidate));

        // Without an opening, the steps before the pivot only show whether more sweeps would help.
        if (opening == 0 && afterPivot is not null && IsAccepted(Close(draft, FadedRoom, afterPivot)))
        {
            return true;
        }

        if (Before(0, draft, pivot + 1, afterPivot) is null)
        {
            return false;
        }

        _ = Candidates(draft, slack, afterPivot!).Any(IsAccepted);
        return true;
    }

    /// <summary>Proofs to try, ever looser. <paramref name="slack"/> is the relative loss that is hoped for.</summary>
    private IEnumerable<LmiProof> Candidates(LmiProof draft, double slack, StorageFunction afterPivot)
    {
        for (double raise = 0; raise < 0.1; raise = Math.Max(slack / 8, 2 * raise))
        {
            double[][] steps = DraftProofs.Scaled(draft.Steps, 1 + raise);
            var raised = draft with { Rho = draft.Rho * (1 + raise) * (1 + raise), Steps = steps };
            var after = isSequence ? StorageFunction.Empty : raise == 0 ? afterPivot : StorageAt(pivot + 1, raised);
            if (Close(raised, isSequence ? slack / 1000 : FadedRoom, after) is not { Loop: { } loop } closed)
            {
                continue;
            }

            yield return closed;

            // The loop's storage is a little larger than the opening was made for. Where it has faded, that is cheap to absorb.
            for (double factor = 2; factor < 1000 && opening > 0 && !isSequence; factor *= factor)
            {
                yield return closed with { Loop = loop with { Opening = DraftProofs.Scaled(loop.Opening, factor) } };
            }
        }
    }

    /// <summary>
    /// The storage over the whole state, with a share of the largest that each diagonal entry has been added to it. That way
    /// a storage which fades, or moves from one signal to another, settles too.
    /// </summary>
    private static StorageFunction Raised(StorageFunction storage, double room, double[] largest)
    {
        double[][] rows = storage.ToRows(largest.Length);
        var g = new Matrix(rows.Length, rows.Length);
        for (int i = 0; i < rows.Length; i++)
        {
            rows[i].CopyTo(g.Row(i));
            largest[i] = Math.Max(largest[i], g[i, i]);
            g[i, i] += room * (largest[i] + 1e-240);
        }

        return new([.. Enumerable.Range(0, rows.Length)], g);
    }

    /// <summary>Repeats the pivot, adding a little each time, until the storage is strictly above its own image.</summary>
    private LmiProof? Close(LmiProof draft, double room, StorageFunction? image)
    {
        var dissipation = new Dissipation(chain, draft.Rho, cancellation);
        double[] multipliers = draft.Steps[^(pivot + 1)], largest = new double[chain.Wiring.StateSize];
        for (int round = 0; image is not null && round < (isSequence ? 8 : 1) * SlopePath.Length; round++)
        {
            var storage = Raised(image, room, largest);
            image = dissipation.Before(SlopePath.Links[pivot], multipliers, storage);
            if (image is not null && Raised(image, room / 4, largest).IsBelow(storage))
            {
                // The pivot runs as often after the loop as it took to settle; what it leaves then lies below the storage.
                double[][] steps =
                    isSequence ? [] : [.. draft.Steps.SkipLast(pivot + 1), .. Enumerable.Repeat(multipliers, round)];
                var loop = new InvariantProof(storage.ToRows(chain.Wiring.StateSize), multipliers, [.. draft.Steps.TakeLast(opening)]);
                int first = opening > 0 ? Math.Max(draft.First, steps.Length + opening) : draft.First;
                return new LmiProof(first, isSequence ? null : draft.Last, draft.Rho, steps, loop);
            }
        }

        return null;
    }

    /// <summary>The storage before a step of the path; null if the draft does not hold from there on.</summary>
    private StorageFunction? StorageAt(int step, LmiProof draft) => Before(step, draft, SlopePath.Length, StorageFunction.Empty);

    /// <summary>The same, from the storage before a later step.</summary>
    private StorageFunction? Before(int step, LmiProof draft, int from, StorageFunction? storage)
    {
        var dissipation = new Dissipation(chain, draft.Rho, cancellation);
        for (int later = SlopePath.Length - from; later < SlopePath.Length - step && storage is not null; later++)
        {
            storage = dissipation.Before(SlopePath.Links[^(later + 1)], draft.Steps[later], storage);
        }

        return storage;
    }
}
