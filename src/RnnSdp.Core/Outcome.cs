using RnnSdp.Core.Proofs;

namespace RnnSdp.Core;

/// <summary>Every way in which the search for a bound ends.</summary>
internal enum StopReason
{
    /// <summary>The bound is within the tolerance of the SDP's optimum.</summary>
    Converged,

    /// <summary>The bound holds, but it could not be shown to be within the tolerance.</summary>
    Stalled,

    /// <summary>The time ran out. There may be a bound, which then holds.</summary>
    TimeLimit,

    /// <summary>A slope or the bound itself is beyond floating point, or has no limit.</summary>
    NoFiniteBound,

    /// <summary>The horizon is unbounded, and no bound for all time was found.</summary>
    NoBoundForAllTime,

    /// <summary>The chain would take more memory than the solver allows itself.</summary>
    TooLarge,

    /// <summary>The checker rejected the solver's multipliers.</summary>
    Rejected,
}

/// <summary>The result of solving and checking one problem.</summary>
/// <param name="Stop">Why the search ended.</param>
/// <param name="Proof">What the checker accepted; null exactly when <paramref name="Bound"/> is.</param>
/// <param name="Bound">The bound for the whole problem, if one was proven.</param>
internal sealed record Outcome(StopReason Stop, Proof? Proof, ProvenBound? Bound)
{
    /// <summary>The SDP's optimum is at least this, up to rounding. It is no lower bound on the network's own gain.</summary>
    public double OptimumAtLeast { get; init; }

    /// <summary>Without a bound for the whole problem: the proven bounds of shorter horizons, which show how it grows.</summary>
    public IReadOnlyList<StepBound> Growth { get; init; } = [];

    /// <summary>A sentence on the cause, where <see cref="Stop"/> alone does not give it.</summary>
    public string? Detail { get; init; }
}
