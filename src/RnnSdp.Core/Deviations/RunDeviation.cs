using System.Collections.Immutable;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Deviations;

/// <summary>Why a proof along a run ended before the run did.</summary>
internal enum BreakdownCause
{
    /// <summary>The enclosure grew without limit.</summary>
    Diverged,

    /// <summary>A result may be too large for its type.</summary>
    Overflow,

    /// <summary>A switch, which is a function that jumps, may fall on either side.</summary>
    Switch,

    /// <summary>A function such as a root or a quotient has no bounded slope over its argument's range.</summary>
    UnboundedSlope,
}

/// <summary>The end of a proof that failed.</summary>
/// <param name="Step">The step at which it failed, counted from 0.</param>
/// <param name="Cause">The reason.</param>
/// <param name="Node">The label of the file's node that caused it, if one did.</param>
internal sealed record Breakdown(int Step, BreakdownCause Cause, string? Node);

/// <summary>What one node's rounding adds to a bound.</summary>
/// <param name="Node">The label of the file's node or input.</param>
/// <param name="Cost">Its part of <see cref="DeviationBudget.Rounding"/>.</param>
/// <param name="QuantizerBits">If the node is a quantizer, the bits of its integer type. Otherwise null.</param>
internal sealed record NodeCost(string Node, double Cost, int? QuantizerBits);

/// <summary>The parts of one bound, which add up to it. They explain the bound, and are no part of its proof.</summary>
/// <param name="Sensors">The part that the disturbance causes.</param>
/// <param name="Rounding">The part that the device's rounding, quantizers and function errors cause.</param>
/// <param name="Conversion">The distance between the exact outputs of the model and of the reference.</param>
/// <param name="Nodes">The parts of the rounding, the largest first. It is empty if the bound does not show them.</param>
internal sealed record DeviationBudget(double Sensors, double Rounding, double Conversion, ImmutableArray<NodeCost> Nodes);

/// <summary>The disturbance that drives one target farthest from the reference, to first order. It proves nothing.</summary>
/// <param name="Target">The target's place in the list of targets.</param>
/// <param name="FirstStep">The first step that is disturbed. The last one is the target's.</param>
/// <param name="Inputs">What to add to each input of the network at each of those steps, in the input's own units.</param>
/// <param name="InitialState">What to add to each initial state. It is empty if they are not disturbed.</param>
internal sealed record WorstDisturbance(
    int Target, int FirstStep, ImmutableArray<ImmutableArray<double>> Inputs, ImmutableArray<double> InitialState)
{
    /// <summary>How far the initial state's part of the disturbance moves the target, to first order.</summary>
    public double StateEffect { get; init; }

    /// <summary>The same for each input of the network, over all steps. It is empty if the effects are not known.</summary>
    public ImmutableArray<double> InputEffects { get; init; } = [];
}

/// <summary>What the checker has proven of the deviation along one run.</summary>
/// <param name="Bounds">A bound for each target. After a <see cref="Breakdown"/> it has only those before that step.</param>
internal sealed record RunDeviation(ImmutableArray<double> Bounds)
{
    /// <summary>Why the proof ended early; null if it did not.</summary>
    public Breakdown? Breakdown { get; init; }

    /// <summary>The parts of the highest of the <see cref="Bounds"/>; null if there are none.</summary>
    public DeviationBudget? Budget { get; init; }

    /// <summary>Where to seek a witness: disturbances for a few targets, the most promising first.</summary>
    public ImmutableArray<WorstDisturbance> Hints { get; init; } = [];

    /// <summary>The bound for the whole run. It is infinite if the proof ended early.</summary>
    public double Upper => Breakdown is null ? Bounds.DefaultIfEmpty(0).Max() : double.PositiveInfinity;
}

/// <summary>The exact outputs of a reference model along one run.</summary>
/// <param name="Steps">
/// For each step, an interval for each of the network's outputs, divided by its scale. It is empty at a step that does not emit.
/// After a <see cref="Breakdown"/> the list ends before that step.
/// </param>
/// <param name="Breakdown">Why the enclosure ended early; null if it did not.</param>
internal sealed record ReferenceOutputs(ImmutableArray<ImmutableArray<Interval>> Steps, Breakdown? Breakdown);
