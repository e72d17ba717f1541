using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Makes one step that shrinks its storage out of a stretch of steps whose storages fade.</summary>
/// <remarks>
/// The multipliers of single steps swing with the impulse response. But a step's inequality is linear in them and in its two
/// storages, so their sum over the stretch, with the fading undone, makes a step that leads back into the storages' sum.
/// </remarks>
/// <param name="chain">The network.</param>
/// <param name="dissipation">Takes a storage through a step.</param>
/// <param name="repeated">The slopes of each step of the stretch.</param>
/// <param name="rows">Their multipliers, the latest first.</param>
/// <param name="storages">The storage after each.</param>
internal sealed class ContractingStep(UnrolledLmi chain, Dissipation dissipation, LmiStep repeated, double[][] rows, List<StorageFunction> storages)
{
    private const int RoundsPerTest = 8;

    /// <summary>The room that is asked for, along the storages' sum and on the diagonal, in parts of 1 − decay.</summary>
    private const double SumRoom = 0.25, DiagonalRoom = 1e-3;

    /// <summary>Iterates S ← image of S / decay + room from below, until the image lies below decay · S.</summary>
    /// <param name="gap">1 − decay.</param>
    /// <param name="room">A factor on the room.</param>
    /// <param name="rounds">The most iterations.</param>
    public InvariantProof? Find(double gap, double room, int rounds)
    {
        int size = chain.Wiring.StateSize;
        var (multipliers, sum, decay) = (new double[chain.RowLength], new Matrix(size, size), 1 - gap);
        for (int k = 0; k < rows.Length; k++)
        {
            // Undoing more than the loop's own decay leaves it room.
            double weight = Math.Min(Math.Pow(1 - (1.5 * gap), -k), 1e30);
            Vectors.AddScaled(multipliers, weight, rows[k]);
            Add(sum, weight * room * SumRoom * gap, storages[k]);
        }

        var image = StorageFunction.Empty;
        for (int round = 1, firstHeld = 0; round <= rounds; round++)
        {
            var g = sum.Corner(0);
            Add(g, 1 / decay, image);
            int[] signals = [.. Enumerable.Range(0, size).Where(i => g[i, i] > 0)];
            Array.ForEach(signals, i => g[i, i] += room * DiagonalRoom * gap * (g[i, i] + 1e-240));
            var storage = new StorageFunction(signals, g.Select(signals));
            if (dissipation.Before(repeated, multipliers, storage) is not { } next)
            {
                return null;
            }

            // Where it first holds it has no room yet.
            bool holds = round % RoundsPerTest == 0 && next.IsBelow(storage, decay);
            firstHeld = holds && firstHeld == 0 ? round : firstHeld;
            if (holds && round >= 1.5 * firstHeld)
            {
                return new(storage.ToRows(size), Trimmed(multipliers, storage, decay), []) { Decay = decay };
            }

            image = next;
        }

        return null;
    }

    /// <summary>The inputs' weights fade more slowly than the storage, so their sum may be far more than it needs.</summary>
    private double[] Trimmed(double[] multipliers, StorageFunction storage, double decay)
    {
        double? least =
            DraftProofs.LeastFactor(f => dissipation.Before(repeated, With(f), storage)?.IsBelow(storage, decay) == true);
        return least < 1 ? With(least.Value) : multipliers;

        double[] With(double factor) =>
            [.. multipliers.Select((value, place) => place < chain.Wiring.MultiplierCount ? value : factor * value)];
    }

    private static void Add(Matrix whole, double factor, StorageFunction storage)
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
