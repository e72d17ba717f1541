using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>How the work on one unrolled LMI ended.</summary>
internal enum TaskEnd
{
    /// <summary>The duality gap holds the best that could be found.</summary>
    Done,

    /// <summary>The LMI cannot meet the goal: it needs fewer horizons or, for an invariant, more steps.</summary>
    Futile,

    /// <summary>The gain exceeds <see cref="SolverTuning.LargestGain"/>.</summary>
    Overflow,

    /// <summary>See <see cref="LmiSolver.IsHopeless"/>.</summary>
    Hopeless,
}

/// <summary>One unrolled LMI to solve.</summary>
/// <param name="Horizons">The horizons that it stands for.</param>
/// <param name="Length">Its steps. With fewer than the longest horizon, it needs an invariant storage function.</param>
/// <param name="IsRough">Whether about a percent above its optimum will do, whatever the goal.</param>
internal sealed record LmiTask(HorizonRange Horizons, int Length, bool IsRough = false)
{
    public bool NeedsInvariant => Length != Horizons.Last;
}
