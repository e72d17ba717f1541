using RnnSdp.Core.Chains;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Proofs;

namespace RnnSdp.Core.Solving;

/// <summary>
/// Closes a loop under Peak, where the storage must shrink at each turn. The course is an opening, a middle with the loop's
/// slopes, and an ending so long that the loop before it weighs little, and so need not be tight.
/// </summary>
/// <remarks>
/// The multipliers of single steps swing with the impulse response. But a step's inequality is linear in them and in its two
/// storages, so their sum over the middle, with the fading undone, makes a step that leads back into the storages' sum. And
/// nothing in the loop emits, so any multiple of it holds too.
/// </remarks>
internal sealed class PeakLoopCloser : ILoopCloser
{
    private const int Attempts = 4, RoundsPerTest = 8;

    /// <summary>The room that is first asked for, along the storages' sum and on the diagonal, in parts of 1 − decay.</summary>
    private const double SumRoom = 0.25, DiagonalRoom = 1e-3;

    private readonly Chain chain;
    private readonly Dissipation dissipation;
    private readonly Link repeated;

    /// <summary>The lengths of the course's parts. Where slopes are constant, the first only lets the dual settle.</summary>
    private readonly int start, middle, ending;

    public PeakLoopCloser(Chain chain, Job job, CancellationToken cancellation)
    {
        (this.chain, dissipation) = (chain, new Dissipation(chain, 0, cancellation));
        (start, middle) = (job.Length / 8, job.Length / 4);
        ending = job.Length - start - middle;
        repeated = chain.During(Opening + 1, job.Horizons.Last - ending);
        Course = Course.Looping(chain, job, Opening, repeated, ending);
    }

    public Course Course { get; }

    private int Opening => chain.Schedule.IsConstant ? 0 : start;

    public bool TryClose(ChainProof draft, double slack, Ledger ledger)
    {
        if (MiddleStorages(draft) is not { } storages)
        {
            return false;
        }

        // Half the rate at which the storages fade makes the geometric series twice as heavy as it need be.
        double fading = 1 - Math.Pow(storages[^1].Trace() / storages[0].Trace(), 1.0 / middle);
        double gap = (fading > 1.0 / middle ? fading : 1.0 / middle) / 2;
        for (int attempt = 0; attempt < Attempts; attempt++, gap /= 4)
        {
            if (Close(draft, storages, gap, Math.Pow(16, -attempt)) is { } loop && Fit(draft, loop, storages[0]) is { } fitted
                && double.IsFinite(ledger.Submit(draft with { Steps = [.. draft.Steps.Take(ending)], Loop = fitted })))
            {
                break;
            }
        }

        return true;
    }

    /// <summary>Those around the middle's steps, the latest first. Null unless the draft holds that far.</summary>
    private List<Storage>? MiddleStorages(ChainProof draft)
    {
        var (storages, storage) = (new List<Storage>(), Storage.Empty);
        for (int later = 0; later < ending + middle; later++)
        {
            if (dissipation.Before(Course.Links[^(later + 1)], draft.Steps[later], storage) is not { } before)
            {
                return null;
            }

            storage = before;
            if (later + 1 >= ending)
            {
                storages.Add(storage);
            }
        }

        return storages;
    }

    /// <summary>Iterates S ← image of S / decay + room from below, until the image lies below decay · S.</summary>
    private LoopProof? Close(ChainProof draft, List<Storage> storages, double gap, double room)
    {
        int size = chain.Wiring.StateSize;
        var (multipliers, sum, decay) = (new double[chain.RowLength], new Matrix(size, size), 1 - gap);
        for (int k = 0; k < middle; k++)
        {
            // Undoing more than the loop's own decay leaves it room.
            double weight = Math.Min(Math.Pow(1 - (1.5 * gap), -k), 1e30);
            Vectors.AddScaled(multipliers, weight, draft.Steps[ending + k]);
            Add(sum, weight * room * SumRoom * gap, storages[k]);
        }

        var image = Storage.Empty;
        for (int round = 1; round <= 8 * Course.Length; round++)
        {
            var g = sum.Corner(0);
            Add(g, 1 / decay, image);
            int[] signals = [.. Enumerable.Range(0, size).Where(i => g[i, i] > 0)];
            Array.ForEach(signals, i => g[i, i] += room * DiagonalRoom * gap * (g[i, i] + 1e-240));
            var storage = new Storage(signals, g.Select(signals));
            if (dissipation.Before(repeated, multipliers, storage) is not { } next)
            {
                return null;
            }

            if (round % RoundsPerTest == 0 && next.IsBelow(storage, decay))
            {
                return new(storage.ToRows(size), multipliers, []) { Decay = decay };
            }

            image = next;
        }

        return null;
    }

    /// <summary>About the least multiple of the loop that holds what follows it, and of the opening that holds the loop.</summary>
    private LoopProof? Fit(ChainProof draft, LoopProof loop, Storage after)
    {
        if (Storage.FromRows(loop.Storage) is not { } unit || LeastFactor(1e-9, f => after.IsBelow(unit, f)) is not { } factor)
        {
            return null;
        }

        Vectors.Scale(unit.G.Values, factor);
        double[][] opening = [.. draft.Steps.TakeLast(Opening)];
        return LeastFactor(1, f => Holds(opening, f, unit)) is { } raise
            ? loop with
            {
                Storage = Drafts.Scaled(loop.Storage, factor),
                Multipliers = Drafts.Scaled([loop.Multipliers], factor)[0],
                Opening = Drafts.Scaled(opening, raise),
            }
            : null;
    }

    private bool Holds(double[][] opening, double factor, Storage? storage)
    {
        for (int later = 0; later < opening.Length && storage is not null; later++)
        {
            storage = dissipation.Before(Course.Links[Opening - 1 - later], Drafts.Scaled([opening[later]], factor)[0], storage);
        }

        return storage is not null;
    }

    /// <summary>Twice the first power of two that holds, so as to stay off the edge. Scaling by it rounds nothing.</summary>
    private static double? LeastFactor(double from, Func<double, bool> holds)
    {
        for (double factor = Math.ScaleB(1, Math.ILogB(from)); factor < 1e60; factor *= 2)
        {
            if (holds(factor))
            {
                return 2 * factor;
            }
        }

        return null;
    }

    private static void Add(Matrix whole, double factor, Storage storage)
    {
        for (int i = 0; i < storage.Signals.Length; i++)
        {
            for (int j = 0; j < storage.Signals.Length; j++)
            {
                whole[storage.Signals[i], storage.Signals[j]] += factor * storage.G[i, j];
            }
        }
    }
}
