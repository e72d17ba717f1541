using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Finds the repeated step of an invariant under Peak: multipliers and a storage function S such that the step takes S back to at
/// most decay · S, with a decay below 1. It makes them out of a stretch of a draft's steps, whose storage functions fade, that
/// is, shrink with their distance from the output.
/// </summary>
/// <remarks>
/// The multipliers of single steps swing with the impulse response. But a step's inequality is linear in them and in its two
/// storage functions. So their sum over the stretch, with the fading undone, makes a step under which the sum of the storage
/// functions is nearly invariant. A fixed-point iteration does the rest.
/// </remarks>
/// <param name="lmi">The problem.</param>
/// <param name="dissipation">Takes a storage function back through a step.</param>
/// <param name="repeatedStep">The slopes of every step of the stretch.</param>
/// <param name="rows">The multipliers of those steps, the latest first.</param>
/// <param name="storages">The storage function after each of those steps.</param>
internal sealed class ContractingStep(
    UnrolledLmi lmi, Dissipation dissipation, LmiStep repeatedStep, double[][] rows, List<StorageFunction> storages)
{
    /// <summary>
    /// Iterates S ← image(S) / decay + room from below, until the image lies below decay · S. The image is the storage function
    /// before the step, given S after it. Null if the step fails or the iterations run out.
    /// </summary>
    /// <param name="contraction">1 − decay.</param>
    /// <param name="roomFactor">A factor on the room.</param>
    /// <param name="maxIterations">The most iterations.</param>
    public InvariantProof? Find(double contraction, double roomFactor, int maxIterations)
    {
        int stateSize = lmi.System.StateSize;
        double decay = 1 - contraction;
        var multipliers = new double[lmi.RowLength];
        var room = new Matrix(stateSize, stateSize);
        for (int k = 0; k < rows.Length; k++)
        {
            // Step k lies k steps before the latest, and its storage function has faded by about a power k of a fixed factor. The
            // weight is the inverse of such a power.
            double fadingUndone = Math.Pow(1 - (SolverTuning.FadingCompensation * contraction), -k);
            double weight = Math.Min(fadingUndone, SolverTuning.LargestStepWeight);
            Vectors.AddScaled(multipliers, weight, rows[k]);
            AddScaled(room, weight * roomFactor * SolverTuning.SumRoom * contraction, storages[k]);
        }

        double diagonalRoom = roomFactor * SolverTuning.DiagonalRoom * contraction;
        var image = StorageFunction.Empty;
        int? firstSuccess = null;
        for (int iteration = 1; iteration <= maxIterations; iteration++)
        {
            var storage = NextIterate(image, decay, room, diagonalRoom);
            image = dissipation.Before(repeatedStep, multipliers, storage);
            if (image is null)
            {
                return null;
            }

            bool isTested = iteration % SolverTuning.IterationsPerTest == 0;
            if (!isTested || !image.IsBelow(storage, decay))
            {
                continue;
            }

            firstSuccess ??= iteration;
            if (iteration >= SolverTuning.ExtraIterationFactor * firstSuccess.Value)
            {
                // The opening is left empty here, and PeakInvariantFinder fills it in.
                double[] trimmed = TrimInputWeights(multipliers, storage, decay);
                return new InvariantProof(storage.ToRows(stateSize), trimmed, Opening: []) { Decay = decay };
            }
        }

        return null;
    }

    /// <summary>Returns image / decay + room with its diagonal raised, over the states that it depends on.</summary>
    private static StorageFunction NextIterate(StorageFunction image, double decay, Matrix room, double diagonalRoom)
    {
        var g = room.Clone();
        AddScaled(g, 1 / decay, image);
        int[] signals = [.. Enumerable.Range(0, g.Rows).Where(i => g[i, i] > 0)];
        foreach (int i in signals)
        {
            g[i, i] += diagonalRoom * (g[i, i] + SolverTuning.SmallestDiagonal);
        }

        return new StorageFunction(signals, g.PrincipalSubmatrix(signals));
    }

    /// <summary>Adds factor · storage to a matrix over the whole state.</summary>
    private static void AddScaled(Matrix sum, double factor, StorageFunction storage)
    {
        for (int i = 0; i < storage.Signals.Length; i++)
        {
            for (int j = 0; j < storage.Signals.Length; j++)
            {
                sum[storage.Signals[i], storage.Signals[j]] += factor * storage.G[i, j];
            }
        }
    }

    /// <summary>
    /// Scales the inputs' weights down as far as the step still contracts. They fade more slowly than the storage, so their sum
    /// may be far more than the step needs.
    /// </summary>
    private double[] TrimInputWeights(double[] multipliers, StorageFunction storage, double decay)
    {
        double? least = DraftProofs.LeastFactor(factor => Contracts(ScaleInputWeights(multipliers, factor), storage, decay));
        return least < 1 ? ScaleInputWeights(multipliers, least.Value) : multipliers;
    }

    private bool Contracts(double[] multipliers, StorageFunction storage, double decay)
    {
        var image = dissipation.Before(repeatedStep, multipliers, storage);
        return image is not null && image.IsBelow(storage, decay);
    }

    /// <summary>
    /// Scales a copy of a row's input weights, which follow the terms' multipliers (<see cref="UnrolledLmi.RowLength"/>).
    /// </summary>
    private double[] ScaleInputWeights(double[] multipliers, double factor)
    {
        double[] scaled = [.. multipliers];
        for (int place = lmi.System.MultiplierCount; place < scaled.Length; place++)
        {
            scaled[place] *= factor;
        }

        return scaled;
    }
}
