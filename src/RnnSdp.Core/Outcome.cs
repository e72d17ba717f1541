using RnnSdp.Core.Networks;

namespace RnnSdp.Core;

/// <summary>Every way in which the search for a bound ends.</summary>
internal enum StopReason
{
    /// <summary>
    /// The work is done. Over all inputs, the bound is then within the tolerance of the best one that the semidefinite program
    /// (SDP) can give.
    /// </summary>
    Converged,

    /// <summary>The bound holds, but it could not be shown to be within the tolerance.</summary>
    Stalled,

    /// <summary>The time ran out. There may be a bound, which then holds.</summary>
    TimeLimit,

    /// <summary>A slope or the bound itself is beyond floating point, or has no limit.</summary>
    NoFiniteBound,

    /// <summary>The horizon is unbounded, and no bound for all time was found.</summary>
    NoBoundForAllTime,

    /// <summary>The unrolled LMI would take more memory than the solver allows itself.</summary>
    TooLarge,

    /// <summary>The checker rejected the solver's multipliers.</summary>
    Rejected,

    /// <summary>At this radius the enclosure around a recorded run grew without limit before the run's last step.</summary>
    RadiusTooLarge,

    /// <summary>
    /// The SDP's dual value, which is a lower limit on its optimum, shows that even the best bound would be too large to be of
    /// use, and a tight one would take long to find. So only a crude bound was proven.
    /// </summary>
    Hopeless,
}

/// <summary>The result of the search for an upper bound. Each kind of problem has its own kind of outcome.</summary>
/// <param name="Stop">Why the search ended.</param>
/// <param name="Bound">The bound for the whole problem, if a checker has proven one.</param>
internal abstract record Outcome(StopReason Stop, ProvenBound? Bound)
{
    /// <summary>Whether the search left out work that could give a tighter bound.</summary>
    public bool TookShortcut { get; init; }

    /// <summary>The function whose slope has no bound, if that is why there is no bound.</summary>
    public Activation? Obstacle { get; init; }

    /// <summary>A sentence on the cause, where <see cref="Stop"/> alone does not give it.</summary>
    public string? Detail { get; init; }

    /// <summary>The bounds that were proven for single steps or ranges of steps.</summary>
    public virtual IReadOnlyList<StepBound> Steps => Bound?.Steps ?? [];

    /// <summary>Whether <see cref="Obstacle"/> rules out any bound on this problem.</summary>
    public abstract bool IsNotLipschitz { get; }
}
