using System.Collections.Immutable;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Deviations.Checker;

/// <summary>
/// The quick pass for a deviation, along one run. A target's bound is the sum of three parts: the first order in the disturbance,
/// the error that the first order misses, and the conversion, which is the distance from the model's outputs to the
/// reference's. <see cref="DeviceErrors"/> explains how the device's rounding enters the second part.
/// See Lemma 24 of docs/proof.md.
/// </summary>
internal sealed class DeviationWalk : QuickWalk
{
    /// <summary><see cref="DeviceErrors"/> explains why the drift is 1.</summary>
    private static readonly QuickProof Proof = new(Drift: 1);

    /// <summary>
    /// The forward pass keeps rounding errors in ellipsoids, which are several times too large. So where rounding dominates, most
    /// targets need an adjoint pass, and each pass stops sooner than for a gain. Without a disturbance the forward pass has no
    /// first-order columns, and it then counts as one for a gain would.
    /// </summary>
    private static readonly AdjointEffort Effort = new(Share: 6, LeastColumns: 128, Negligible: 5e-3);

    private readonly StepProgram program;
    private readonly RecordedRun run;
    private readonly IReadOnlyList<DeviationTarget> targets;
    private readonly DisturbanceHints hints;

    /// <summary>For each target that the forward pass has reached, the model's outputs less the reference's.</summary>
    private readonly List<Interval[]> conversions = [];

    /// <summary>For each such target, the parts of its lowest bound so far.</summary>
    private readonly List<BoundParts> parts = [];

    /// <summary>The highest bound that an adjoint pass has given, with its target and the effects that it came from.</summary>
    private (int Target, double Bound, OutputEffects Effects)? highestTightened;

    public DeviationWalk(StepProgram program, RecordedRun run, IReadOnlyList<DeviationTarget> targets, DisturbanceHints hints)
        : base(program, run, [.. targets.Select(target => new OutputTarget(target.Step, target.Outputs))], Effort)
    {
        this.program = program;
        this.run = run;
        this.targets = targets;
        this.hints = hints;
    }

    /// <summary>Walks the run. It may be called only once.</summary>
    public RunDeviation Check(Action? onStep, CancellationToken cancellation)
    {
        var forward = new ForwardPass(program, run, Proof, radius: 1, cancellation);
        int provenSteps = Walk(forward, onStep, cancellation);
        ImmutableArray<double> bounds = [.. Bounds.Where((_, target) => targets[target].Step < provenSteps)];
        return new(bounds)
        {
            Breakdown = provenSteps < run.Steps ? Breakdowns.Of(forward, provenSteps) : null,
            Budget = bounds.IsEmpty ? null : BudgetOf(bounds.IndexOf(bounds.Max())),
            Hints = hints.Best,
        };
    }

    protected override double ForwardBound(int target, ForwardPass forward)
    {
        var (_, outputs, reference) = targets[target];
        conversions.Add([.. outputs.Zip(reference, (output, exact) => forward.OutputValue(output) - exact)]);
        double conversion = Norms.Euclidean([.. conversions[target].Select(difference => difference.Magnitude)]);
        var (firstOrder, rest) = forward.SizeOfChange(outputs);
        parts.Add(new(firstOrder, rest, conversion));
        return parts[target].Bound;
    }

    protected override double AdjointBound(int target, OutputEffects effects, double enough)
    {
        double conversion = parts[target].Conversion;
        double firstOrder = effects.FirstOrderNorm(enough - effects.Error - conversion);
        var tightened = new BoundParts(firstOrder, effects.Error, conversion);
        if (tightened.Bound < parts[target].Bound)
        {
            parts[target] = tightened;
        }

        if (highestTightened is null || parts[target].Bound > highestTightened.Value.Bound)
        {
            highestTightened = (target, parts[target].Bound, effects);
        }

        hints.Offer(target, targets[target].Step, effects, [.. conversions[target].Select(difference => difference.Centre)]);
        return tightened.Bound;
    }

    /// <summary>
    /// Only an adjoint pass shows the nodes' shares. If the work did not reach this target, those of the highest target that it
    /// did reach stand in.
    /// </summary>
    private DeviationBudget BudgetOf(int target)
    {
        bool isDisturbed = run.Problem.InitialState == InitialState.Perturbed || run.Problem.InputScale.Any(scale => scale != 0);
        return parts[target].AsBudget(program.RoundingNodes, highestTightened?.Effects, isDisturbed);
    }
}
