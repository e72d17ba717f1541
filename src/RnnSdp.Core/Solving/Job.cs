using RnnSdp.Core.Chains;

namespace RnnSdp.Core.Solving;

/// <summary>One chain to solve.</summary>
/// <param name="Horizons">What it stands for.</param>
/// <param name="Length">Its steps. With fewer than the longest horizon, it must close into a loop.</param>
/// <param name="IsRough">Whether about a percent above its optimum will do, whatever the goal.</param>
internal sealed record Job(Horizons Horizons, int Length, bool IsRough = false)
{
    public bool Loops => Length != Horizons.Last;
}
