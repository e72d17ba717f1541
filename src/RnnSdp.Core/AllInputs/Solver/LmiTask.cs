using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>How the work on one chain ended.</summary>
internal enum TaskEnd
{
    /// <summary>The ledger has the best that could be found.</summary>
    Done,

    /// <summary>The chain cannot meet the goal: it needs fewer horizons, or, for a loop, more steps.</summary>
    Futile,

    Overflow,

    /// <summary>See <see cref="LmiSolver.IsHopeless"/>.</summary>
    Hopeless,
}

/// <summary>One chain to solve.</summary>
/// <param name="Horizons">What it stands for.</param>
/// <param name="Length">Its steps. With fewer than the longest horizon, it must close into a loop.</param>
/// <param name="IsRough">Whether about a percent above its optimum will do, whatever the goal.</param>
internal sealed record LmiTask(HorizonRange Horizons, int Length, bool IsRough = false)
{
    public bool Loops => Length != Horizons.Last;
}
