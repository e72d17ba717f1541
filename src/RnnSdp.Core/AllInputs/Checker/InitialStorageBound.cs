using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// The square of the bound for a run that starts at the storage function Δh₀ᵀ G Δh₀, for a disturbance of size D. It takes a
/// level with G ⪯ level · I. Levels come from a fixed grid, so that processors which round differently prove the same number.
/// See Lemma 11 of docs/proof.md.
/// </summary>
internal static class InitialStorageBound
{
    /// <summary>The grid has this many evenly spaced points to each doubling, so neighbours differ by at most 1/16.</summary>
    private const int PointsPerDoubling = 16;

    /// <summary>
    /// Under Energy, the grid is for the level's relative excess over the inputs' weight ρ, and runs from 2⁻¹⁶ to 2¹⁶. The
    /// exponent is 4 lower than that of the first point, because <see cref="GridPoint"/> starts at 16 = 2⁴.
    /// </summary>
    private const int EnergyExponent = -20;
    private const int EnergyLastPoint = 32 * PointsPerDoubling;

    /// <summary>
    /// Under Peak, the grid is for the level's ratio to the square that is aimed at, and runs from 2⁻⁴⁸ to 2¹⁶.
    /// </summary>
    private const int PeakExponent = -52;
    private const int PeakLastPoint = 64 * PointsPerDoubling;

    /// <summary>
    /// The squared bound under Energy. With D² = ‖Δh₀‖² + ‖Δx‖², the sum Δh₀ᵀ G Δh₀ + ρ ‖Δx‖² is at most D² times any level that
    /// is at least ρ.
    /// </summary>
    public static double UnderEnergy(StorageFunction storage, double rho)
    {
        if (storage.IsBelow(rho))
        {
            return rho;
        }

        double level = LeastLevel(storage, EnergyLastPoint, index => rho * (1 + GridPoint(index, EnergyExponent)));
        return Math.Max(rho, level);
    }

    /// <summary>
    /// The squared bound under Peak. Neither ‖Δh₀‖ nor any input's |Δxᵢ| exceeds D, so Δh₀ᵀ G Δh₀ + Σ ρᵢ Δxᵢ² is at most D² times
    /// the sum of a level and all the inputs' weights ρᵢ.
    /// </summary>
    /// <param name="storage">The storage function, with the matrix G.</param>
    /// <param name="inputWeights">At least the sum of the ρᵢ.</param>
    /// <param name="target">The square that the proof aims at. What the weights leave of it is tried as a level too.</param>
    public static double UnderPeak(StorageFunction storage, double inputWeights, double target)
    {
        // A storage function without signals, as for an exact initial state, has the level 0, which is not on the grid.
        double level = 0;
        if (storage.Signals.Length > 0)
        {
            level = LeastLevel(storage, PeakLastPoint, index => target * GridPoint(index, PeakExponent));
        }

        double remainder = Rounding.AddDown(target, -inputWeights);
        if (remainder >= 0 && remainder < level && storage.IsBelow(remainder))
        {
            level = remainder;
        }

        return Rounding.AddUp(inputWeights, level);
    }

    /// <summary>The grid is 16, 17, …, 31, 32, 34, …, 62, 64, 68 and so on, times 2 to the power of the exponent.</summary>
    private static double GridPoint(int index, int exponent)
    {
        int mantissa = PointsPerDoubling + (index % PointsPerDoubling);
        int doublings = index / PointsPerDoubling;
        return Math.ScaleB(mantissa, doublings + exponent);
    }

    /// <summary>A proven level, by bisection over the grid. If the grid ends too low, the trace of G serves.</summary>
    private static double LeastLevel(StorageFunction storage, int lastPoint, Func<int, double> levelAt)
    {
        if (!storage.IsBelow(levelAt(lastPoint)))
        {
            return storage.Trace();
        }

        int failing = -1;
        int holding = lastPoint;
        while (holding - failing > 1)
        {
            int middle = (failing + holding) / 2;
            if (storage.IsBelow(levelAt(middle)))
            {
                holding = middle;
            }
            else
            {
                failing = middle;
            }
        }

        return levelAt(holding);
    }
}
