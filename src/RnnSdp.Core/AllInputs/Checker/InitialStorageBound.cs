using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// The square of the bound for a run that starts at a storage G. Levels with G ⪯ level · I come from a fixed grid, so that
/// processors which round differently prove the same number.
/// </summary>
internal static class InitialStorageBound
{
    /// <summary>Δh₀ᵀ G Δh₀ + ρ ‖Δx‖² is at most D² times any level that is at least ρ.</summary>
    public static double UnderEnergy(StorageFunction storage, double rho)
    {
        // Sixteen levels to each doubling of the excess over ρ.
        return storage.IsBelow(rho) ? rho : Math.Max(rho, Least(storage, 512, index => rho * (1 + Rung(index, -20))));
    }

    /// <summary>Δh₀ᵀ G Δh₀ + Σ ρᵢ Δxᵢ² is at most D² times the sum of a level and all ρᵢ.</summary>
    /// <param name="storage">G.</param>
    /// <param name="weights">At least the sum of the ρᵢ.</param>
    /// <param name="aim">The square that the chain aims at. What the weights leave of it is tried as a level too.</param>
    public static double UnderPeak(StorageFunction storage, double weights, double aim)
    {
        double level = storage.Signals.Length == 0 ? 0 : Least(storage, 1024, index => aim * Rung(index, -52));
        double left = Rounding.AddDown(aim, -weights);
        bool isLeftEnough = left >= 0 && left < level && storage.IsBelow(left);
        return Rounding.AddUp(weights, isLeftEnough ? left : level);
    }

    private static double Rung(int index, int exponent) => Math.ScaleB(16 + (index % 16), (index / 16) + exponent);

    /// <summary>A proven level, from the grid's rungs up to <paramref name="holds"/> if one of them will do.</summary>
    private static double Least(StorageFunction storage, int holds, Func<int, double> level)
    {
        if (!storage.IsBelow(level(holds)))
        {
            return storage.Trace();
        }

        for (int fails = -1; holds - fails > 1;)
        {
            int middle = (fails + holds) / 2;
            (fails, holds) = storage.IsBelow(level(middle)) ? (fails, middle) : (middle, holds);
        }

        return level(holds);
    }
}
