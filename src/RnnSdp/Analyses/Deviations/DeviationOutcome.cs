using System.Collections.Immutable;
using RnnSdp.Core;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Traces;

namespace RnnSdp.Analyses.Deviations;

/// <summary>Where and why the proof of a deviation has ended before a run did.</summary>
/// <param name="Run">The number of the run.</param>
/// <param name="Row">The row of its table, counted from 1.</param>
/// <param name="Cause">The reason.</param>
/// <param name="Node">The label of the node that caused it, if one did.</param>
/// <param name="IsInReference">Whether it is the reference whose outputs could not be enclosed.</param>
internal sealed record ProofEnd(int Run, int Row, BreakdownCause Cause, string? Node, bool IsInReference)
{
    /// <summary>Whether the run was disturbed, and its proof holds to the end at a radius of 0.</summary>
    public bool IsDueToRadius { get; init; }
}

/// <summary>The result of proving a bound on the deviation.</summary>
/// <param name="Stop">Why the work ended.</param>
/// <param name="Bound">The bound over all runs in <see cref="Runs"/>, if one was proven. Its steps are the rows of a run.</param>
internal sealed record DeviationOutcome(StopReason Stop, ProvenBound? Bound) : Outcome(Stop, Bound)
{
    /// <summary>
    /// The bound for each target of each proven run, under the run's number. After an <see cref="End"/> it has the runs up to
    /// that one, and of that one the targets before its end.
    /// </summary>
    public ImmutableSortedDictionary<int, ImmutableArray<double>> Runs { get; init; } =
        ImmutableSortedDictionary<int, ImmutableArray<double>>.Empty;

    /// <summary>The parts of the bound; null if there is none.</summary>
    public DeviationBudget? Budget { get; init; }

    /// <summary>The largest output of the reference along the proven runs, in units of its scale.</summary>
    public double OutputSize { get; init; }

    /// <summary>The quantizers that clip along the proven runs, the worst first.</summary>
    public IReadOnlyList<SaturatedQuantizer> Saturated { get; init; } = [];

    /// <inheritdoc cref="TraceOutcome.GainOfUnproven"/>
    public double? GainOfUnproven { get; init; }

    /// <summary>The work that did not fit, if the time limit is the reason for having no bound.</summary>
    public Overrun? Overrun { get; init; }

    /// <summary>Where the proof ended, if it ended before a run did.</summary>
    public ProofEnd? End { get; init; }

    /// <summary>A jump does not make the deviation infinite, so a witness may still refute a model that has one.</summary>
    public override bool IsNotLipschitz => false;
}
