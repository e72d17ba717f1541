using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Closes a loop under Peak, where the storage must shrink at each turn. The path is an opening, a middle with the loop's
/// slopes, and an ending so long that the loop before it weighs little, and so need not be tight. Nothing in the loop
/// emits, so any multiple of it holds too.
/// </summary>
internal sealed class PeakInvariantFinder : IInvariantFinder
{
    private const int Attempts = 4;

    /// <summary>The most numbers in the storages that are kept: 128 MB.</summary>
    private const double MaxEntries = 1 << 24;

    private readonly UnrolledLmi chain;
    private readonly Dissipation dissipation;
    private readonly LmiStep repeated;

    /// <summary>The lengths of the path's parts. Where slopes are constant, the first only lets the dual settle.</summary>
    private readonly int start, middle, ending;

    public PeakInvariantFinder(UnrolledLmi chain, LmiTask task, CancellationToken cancellation)
    {
        (this.chain, dissipation) = (chain, new Dissipation(chain, 0, cancellation));
        (start, middle) = (task.Length / 8, task.Length / 4);
        ending = task.Length - start - middle;
        repeated = chain.During(Opening + 1, task.Horizons.Last - ending);
        SlopePath = SlopePath.Looping(chain, task, Opening, repeated, ending);
    }

    public SlopePath SlopePath { get; }

    private int Opening => chain.Schedule.IsConstant ? 0 : start;

    public bool TryClose(LmiProof draft, double slack, DualityGap ledger)
    {
        if (MiddleStorages(draft) is not { } storages)
        {
            return false;
        }

        // Half the rate at which the storages fade makes the geometric series twice as heavy as it need be.
        double fading = 1 - Math.Pow(storages[^1].Trace() / storages[0].Trace(), 1.0 / middle);
        double gap = (fading > 1.0 / middle ? fading : 1.0 / middle) / 2;
        var search = new ContractingStep(chain, dissipation, repeated, [.. draft.Steps.Skip(ending).Take(middle)], storages);
        for (int attempt = 0; attempt < Attempts; attempt++, gap /= 4)
        {
            if (search.Find(gap, Math.Pow(16, -attempt), 8 * SlopePath.Length) is { } loop
                && Fit(draft, loop, storages[0]) is { } fitted
                && double.IsFinite(ledger.Submit(draft with { Steps = [.. draft.Steps.Take(ending)], Loop = fitted })))
            {
                break;
            }
        }

        return true;
    }

    /// <summary>
    /// Those around the middle's steps, the latest first; where not all fit in memory, some are left empty. Null unless the
    /// draft holds that far.
    /// </summary>
    private List<StorageFunction>? MiddleStorages(LmiProof draft)
    {
        var (storages, storage) = (new List<StorageFunction>(), StorageFunction.Empty);
        int stride = 1 + (int)(middle * Math.Pow(chain.Wiring.StateSize, 2) / MaxEntries);
        for (int later = 0; later < ending + middle; later++)
        {
            if (dissipation.Before(SlopePath.Links[^(later + 1)], draft.Steps[later], storage) is not { } before)
            {
                return null;
            }

            storage = before;
            if (later + 1 >= ending)
            {
                storages.Add(storages.Count % stride == 0 || storages.Count == middle ? storage : StorageFunction.Empty);
            }
        }

        return storages;
    }

    /// <summary>Scales the loop so that it holds what follows it, and the opening so that it holds the loop.</summary>
    private InvariantProof? Fit(LmiProof draft, InvariantProof loop, StorageFunction after)
    {
        if (StorageFunction.FromRows(loop.Storage) is not { } storage
            || DraftProofs.LeastFactor(f => after.IsBelow(storage, f)) is not { } factor)
        {
            return null;
        }

        Vectors.Scale(storage.G.Values, factor);
        double[][] opening = [.. draft.Steps.TakeLast(Opening)];
        return DraftProofs.LeastFactor(f => Holds(opening, f, storage)) is { } raise
            ? loop with
            {
                Storage = DraftProofs.Scaled(loop.Storage, factor),
                Multipliers = DraftProofs.Scaled([loop.Multipliers], factor)[0],
                Opening = DraftProofs.Scaled(opening, raise),
            }
            : null;
    }

    private bool Holds(double[][] opening, double factor, StorageFunction? storage)
    {
        for (int later = 0; later < opening.Length && storage is not null; later++)
        {
            storage = dissipation.Before(
                SlopePath.Links[Opening - 1 - later], DraftProofs.Scaled([opening[later]], factor)[0], storage);
        }

        return storage is not null;
    }
}
