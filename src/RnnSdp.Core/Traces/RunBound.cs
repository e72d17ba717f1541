using System.Collections.Immutable;
using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Traces;

/// <summary>The two checkers along a recorded run.</summary>
internal enum RunPass
{
    Quick,
    Tight,
}

/// <summary>What a certificate stores of one run. Each checker along recorded runs has its own kind.</summary>
internal abstract record RunProof(RunPass Pass);

/// <summary>
/// Stands for a proof that was checked and then not kept, as in a result that was read back from a cache. No checker accepts it.
/// </summary>
internal sealed record DiscardedProof(RunPass Pass) : RunProof(Pass);

/// <summary>What a checker made of one run.</summary>
/// <param name="Proof">The proof that the checker was given.</param>
/// <param name="Gains">
/// The proven gain of each step, which is 0 where no output counts. Unless there is one for every step, nothing is proven.
/// </param>
internal sealed record RunBound(RunProof Proof, ImmutableArray<double> Gains)
{
    /// <summary>
    /// The activation that ended the proof, if one did, because its slope has no bound over its argument's range.
    /// </summary>
    public Activation? Obstacle { get; init; }

    /// <summary>The highest gain of all steps. It is infinite if the proof ended before the run did.</summary>
    public double Upper(RecordedRun run) => Gains.Length == run.Steps ? Gains.Max() : double.PositiveInfinity;
}
