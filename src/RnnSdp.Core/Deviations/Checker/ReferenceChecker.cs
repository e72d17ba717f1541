using System.Collections.Immutable;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Deviations.Checker;

/// <summary>
/// Encloses the exact outputs of a network along recorded runs. It is a forward pass without a disturbance, whose remainders then
/// hold only the rounding of the pass itself. Plain intervals would not do, since their widths grow with every step.
/// See Lemma 24 of docs/proof.md.
/// </summary>
internal sealed class ReferenceChecker
{
    /// <summary>Without a disturbance, the drift only sets the unit in which the remainders count.</summary>
    private static readonly QuickProof Proof = new(Drift: 1);

    private readonly TraceProblem given;
    private readonly StepProgram program;

    /// <param name="problem">Gives the network, the steps that count and the output scales.</param>
    /// <param name="cancellation">Stops the work.</param>
    public ReferenceChecker(TraceProblem problem, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        given = problem;
        var undisturbed = problem with
        {
            InitialState = InitialState.Exact,
            InputScale = [.. problem.InputScale.Select(_ => 0.0)],
        };
        program = new StepProgramBuilder(undisturbed).Build();
    }

    /// <summary>About the memory that a run takes, at most.</summary>
    public double Bytes(RecordedRun run) => QuickWalk.Bytes(program, run);

    /// <summary>Encloses the outputs at each step that emits. It ends early where an output has no finite enclosure.</summary>
    /// <param name="run">A run of the network.</param>
    /// <param name="onStep">Is called after each step.</param>
    /// <param name="cancellation">Stops the work.</param>
    public ReferenceOutputs Enclose(RecordedRun run, Action? onStep, CancellationToken cancellation)
    {
        run.RequireSameQuestion(given);
        var forward = new ForwardPass(program, run with { Problem = program.Problem }, Proof, radius: 0, cancellation);
        var steps = ImmutableArray.CreateBuilder<ImmutableArray<Interval>>(run.Steps);

        // No adjoint pass follows, so one record serves for all steps.
        var record = new StepRecord(program);
        for (int step = 0; step < run.Steps; step++)
        {
            if (!forward.Step(step, record))
            {
                return new(steps.ToImmutable(), Breakdowns.Of(forward, step));
            }

            int outputs = run.Emits(step) ? given.Network.OutputSize : 0;
            steps.Add([.. Enumerable.Range(0, outputs).Select(forward.RecordedOutput)]);
            onStep?.Invoke();
        }

        return new(steps.ToImmutable(), Breakdown: null);
    }
}
