using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Deviations.Checker;

/// <summary>
/// Bounds how far a device's outputs can lie from a reference's along recorded runs. With x for the recorded inputs and δ for a
/// disturbance, ‖device(x + δ) − reference(x)‖ ≤ ‖device(x + δ) − model(x)‖ + ‖model(x) − reference(x)‖. Here model(x) is the run
/// of the device's network in double precision and without its errors. A quick pass makes that run, and bounds the first part.
/// This class poses the problem for that pass, and <see cref="DeviationWalk"/> takes it along a run.
/// See Lemma 23 of docs/proof.md.
/// </summary>
internal sealed class DeviationChecker
{
    private readonly TraceProblem given;
    private readonly DeviceStep device;
    private readonly double radius;
    private readonly StepProgram program;

    /// <param name="problem">The exact network, with the steps that count, the kind of disturbance and the scales.</param>
    /// <param name="device">The same step as the device computes it.</param>
    /// <param name="radius">The largest disturbance. It may be 0.</param>
    /// <param name="cancellation">Stops the work.</param>
    public DeviationChecker(TraceProblem problem, DeviceStep device, double radius, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        RequirePosed(problem, device, radius);
        given = problem;
        this.device = device;
        this.radius = radius;

        // The pass takes the disturbance's size as 1, so the radius goes into the scales.
        var onDevice = problem with
        {
            Network = device.Network,
            InitialState = radius == 0 ? InitialState.Exact : problem.InitialState,
            InputScale = [.. problem.InputScale.Select(scale => Rounding.MultiplyUp(scale, radius))],
        };
        program = new StepProgramBuilder(onDevice, new(device.InputRoundings, StateRadius: radius)).Build();
    }

    /// <summary>About the memory that a run takes.</summary>
    public double Bytes(RecordedRun run) => QuickWalk.Bytes(program, run);

    /// <summary>Bounds the deviation at each target. It ends early where the proof fails.</summary>
    /// <param name="run">A run of the exact network.</param>
    /// <param name="targets">What to compare with the reference, in rising order of steps.</param>
    /// <param name="onStep">Is called after each step of the forward pass.</param>
    /// <param name="cancellation">Stops the work.</param>
    public RunDeviation Check(
        RecordedRun run, IReadOnlyList<DeviationTarget> targets, Action? onStep, CancellationToken cancellation)
    {
        run.RequireSameQuestion(given);
        RequireTargetsOf(run, targets);
        var onDevice = run with { Problem = program.Problem, Start = [.. device.StartOf(run).Select(WithRounding)] };
        var hints = new DisturbanceHints(program, device.States, given.Network.StateSize);
        return new DeviationWalk(program, onDevice, targets, hints).Check(onStep, cancellation);
    }

    private static void RequirePosed(TraceProblem problem, DeviceStep device, double radius)
    {
        var exact = problem.Network;
        var rounded = device.Network;
        bool hasSameSignals = (exact.InputSize, exact.OutputSize) == (rounded.InputSize, rounded.OutputSize);
        bool hasAllRules = device.InputRoundings.Length == exact.InputSize && device.States.Length == rounded.StateSize;

        // NaN fails this comparison too.
        bool isRadiusValid = radius >= 0;
        if (!hasSameSignals || !hasAllRules || !isRadiusValid || problem.Gain is not (Gain.WorstStep or Gain.LastStep))
        {
            throw new ArgumentException("The device, the radius or the gain does not fit a deviation.", nameof(problem));
        }
    }

    /// <summary>The walk would pass over a target that is out of order, and then leave it and all later ones unbounded.</summary>
    private static void RequireTargetsOf(RecordedRun run, IReadOnlyList<DeviationTarget> targets)
    {
        int earliest = 0;
        foreach (var target in targets)
        {
            bool isInOrder = target.Step >= earliest && target.Step < run.Steps;
            if (!isInOrder || !run.Emits(target.Step) || target.Outputs.Length != target.Reference.Length)
            {
                throw new ArgumentException("A target is out of order, or does not fit the run.", nameof(targets));
            }

            earliest = target.Step;
        }
    }

    /// <summary>
    /// A disturbed initial state is rounded to the file's type. Even the least disturbance can incur that whole error, so it
    /// widens the start, and is not added to the radius.
    /// </summary>
    private Interval WithRounding(Interval start)
    {
        if (program.Problem.InitialState == InitialState.Exact)
        {
            return start;
        }

        var rule = device.StateRounding;
        return start + Interval.Around(0, Norms.Up((rule.RelativeError * (start.Magnitude + radius)) + rule.AbsoluteError));
    }
}
