using System.Collections.Concurrent;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>The horizons from First to Last. A null Last stands for all that follow.</summary>
internal readonly record struct HorizonRange(int First, int? Last)
{
    public static HorizonRange Only(int horizon) => new(horizon, horizon);

    public bool Contains(int horizon) => horizon >= First && (Last is null || horizon <= Last);
}

/// <summary>One step of an unrolled LMI: the slope of each term, and whether the gain counts the step's output.</summary>
internal sealed record LmiStep(Interval[] Slopes, bool CountsOutput);

/// <summary>
/// A problem as solver and checker both see it: one incremental system, repeated over time with each step's slopes. The linear
/// matrix inequality (LMI) for a horizon has one block for each stage of each step, and is never formed as a whole.
/// </summary>
internal sealed class UnrolledLmi
{
    private readonly ConcurrentDictionary<int, Workspace> workspacesByThread = [];

    public UnrolledLmi(AllInputsProblem problem, CancellationToken cancellation)
    {
        Problem = problem;
        System = IncrementalSystemBuilder.Build(problem);
        OriginalInputSize = problem.Network.InputSize;
        if (System.IsTooWide && DelayLines.Shorten(problem) is { } smaller)
        {
            Problem = smaller;
            System = IncrementalSystemBuilder.Build(smaller);
        }

        Schedule = new SlopeSchedule(Problem, System, cancellation);
    }

    /// <summary>The problem that was given, or a smaller one from <see cref="DelayLines"/> whose bounds hold for it.</summary>
    public AllInputsProblem Problem { get; }

    /// <summary>The inputs after this many stand for the initial values of <see cref="DelayLines"/>.</summary>
    public int OriginalInputSize { get; }

    public IncrementalSystem System { get; }

    public SlopeSchedule Schedule { get; }

    /// <summary>The calling thread's reusable memory for the matrices of a wide stage.</summary>
    public Workspace Workspace => workspacesByThread.GetOrAdd(Environment.CurrentManagedThreadId, _ => new());

    public bool IsPeak => Problem.Disturbance == Disturbance.Peak;

    /// <summary>
    /// The length of a step's row of multipliers: those of the terms, and then, under Peak, one for each input.
    /// </summary>
    public int RowLength => System.MultiplierCount + (IsPeak ? System.InputSize : 0);

    private bool CountsEveryOutput => Problem.Gain == Gain.Sequence;

    /// <summary>
    /// The step that <paramref name="stepsAfter"/> steps follow, in a run of any of these horizons that has one. For the
    /// horizons 5 to 8 and two steps after it, that is any of the steps 3 to 6, and its slopes are the hull of theirs.
    /// </summary>
    public LmiStep FromEnd(HorizonRange horizons, int stepsAfter)
    {
        int first = Math.Max(1, horizons.First - stepsAfter);
        int? last = horizons.Last - stepsAfter;
        return new LmiStep(Schedule.During(first, last), CountsOutput: stepsAfter == 0 || CountsEveryOutput);
    }

    /// <summary>Any of the steps from first to last, in a run that goes on after it.</summary>
    public LmiStep During(int first, int? last) => new(Schedule.During(first, last), CountsEveryOutput);
}
