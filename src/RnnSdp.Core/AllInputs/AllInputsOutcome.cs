using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs;

/// <summary>The result of solving and checking a problem over all inputs.</summary>
/// <param name="Stop">Why the search ended.</param>
/// <param name="Bound">The bound for the whole problem, if one was proven.</param>
internal sealed record AllInputsOutcome(StopReason Stop, ProvenBound? Bound) : Outcome(Stop, Bound)
{
    /// <summary>
    /// The multipliers that the checker accepted. Null without a bound, and for a <see cref="CrudeBound"/>, which needs none.
    /// </summary>
    public AllInputsProof? Proof { get; init; }

    /// <summary>
    /// No multipliers prove a bound below this, up to rounding: it is the best dual value of the semidefinite program (SDP) that
    /// the solver works on. It is no lower bound on the network's own gain.
    /// </summary>
    public double OptimumAtLeast { get; init; }

    /// <summary>The proven bounds of shorter horizons, where the whole problem has none. They show how the bound grows.</summary>
    public IReadOnlyList<StepBound> Growth { get; init; } = [];

    /// <summary>The horizons whose proven bounds are known to be about as tight as the method allows, in rising order.</summary>
    public IReadOnlyList<(int Step, double Upper)> Curve { get; init; } = [];

    public override IReadOnlyList<StepBound> Steps => Bound?.Steps ?? Growth;

    public override bool IsNotLipschitz => Obstacle is not null;
}
