using System.Collections.Immutable;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>What a certificate stores of a run that the quick pass has proven. The pass needs no multipliers.</summary>
/// <param name="Drift">
/// The factor that bounds the rounding of the floating-point run. A signal's exact recorded value differs from its floating-point
/// value by at most the drift times its <see cref="SignalBounds.Remainder"/>. To make that true, each rounding error is divided
/// by the drift and added to the remainder. So any positive value is sound. A smaller one widens the remainder, and a larger one
/// the intervals over which slopes are taken.
/// </param>
internal sealed record QuickProof(double Drift) : RunProof(RunPass.Quick);

/// <summary>
/// The quick pass for a gain. It bounds the gain at each step of a recorded run under <see cref="Gain.WorstStep"/> and
/// <see cref="Gain.LastStep"/>. The gain at a step is the norm of the counted outputs' z (see <see cref="SignalBounds"/>).
/// See Lemma 17 of docs/proof.md.
/// </summary>
internal sealed class QuickChecker : QuickWalk
{
    /// <summary>The most memory that one run may take.</summary>
    public const double MostBytes = 2e9;

    /// <summary>
    /// A gain's forward bounds are nearly tight, so few steps decide and a small share is enough. What is left out is kept well
    /// below the 10⁻³ by which a bound may differ from the one that its certificate states.
    /// </summary>
    private static readonly AdjointEffort Effort = new(Share: 3, LeastColumns: 0, Negligible: 2e-4);

    private readonly List<OutputTarget> targets;

    private QuickChecker(StepProgram program, RecordedRun run, List<OutputTarget> targets)
        : base(program, run, targets, Effort)
    {
        this.targets = targets;
    }

    /// <summary>
    /// Bounds the gain of each step, for all disturbances up to the radius. It ends early where the proof fails.
    /// </summary>
    /// <param name="program">The step of the run's problem.</param>
    /// <param name="run">The run.</param>
    /// <param name="proof">Any values are sound.</param>
    /// <param name="radius">The largest disturbance.</param>
    /// <param name="onStep">Is called after each step of the forward pass.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static RunBound Check(
        StepProgram program, RecordedRun run, QuickProof proof, double radius, Action? onStep, CancellationToken cancellation)
    {
        if (!ReferenceEquals(program.Problem, run.Problem))
        {
            throw new ArgumentException("The program is for another problem than the run.", nameof(program));
        }

        bool isUsable = radius >= 0 && proof.Drift > 0 && double.IsFinite(radius) && double.IsFinite(proof.Drift);
        if (!isUsable || run.Problem.Gain is not (Gain.WorstStep or Gain.LastStep))
        {
            return new(proof, []);
        }

        var checker = new QuickChecker(program, run, TargetsOf(run));
        var forward = new ForwardPass(program, run, proof, radius, cancellation);
        int provenSteps = checker.Walk(forward, onStep, cancellation);

        // A step without a target has no output that counts, and so the gain 0.
        double[] gains = new double[provenSteps];
        foreach (var (target, bound) in checker.targets.Zip(checker.Bounds))
        {
            gains[target.Step] = bound;
        }

        return new(proof, [.. gains]) { Obstacle = forward.Obstacle };
    }

    protected override double ForwardBound(int target, ForwardPass forward)
    {
        var (firstOrder, rest) = forward.SizeOfChange(targets[target].Outputs);
        return Norms.Up(firstOrder + rest);
    }

    protected override double AdjointBound(int target, OutputEffects effects, double enough) =>
        Norms.Up(effects.FirstOrderNorm(enough - effects.Error) + effects.Error);

    /// <summary>One target for each step that emits.</summary>
    private static List<OutputTarget> TargetsOf(RecordedRun run)
    {
        int[] outputs = [.. Enumerable.Range(0, run.Problem.Network.OutputSize)];
        var emitting = Enumerable.Range(0, run.Steps).Where(run.Emits);
        return [.. emitting.Select(step => new OutputTarget(step, ImmutableArray.Create(run.Counted(step, outputs))))];
    }
}
