using System.Collections.Concurrent;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>The horizons from First to Last; a null Last is all that follow.</summary>
internal readonly record struct HorizonRange(int First, int? Last)
{
    public static HorizonRange Only(int horizon) => new(horizon, horizon);

    public bool Contains(int horizon) => horizon >= First && !(horizon > Last);
}

/// <summary>One step of a chain: the slope of each term, and whether its output counts.</summary>
internal sealed record LmiStep(Interval[] Slopes, bool Emits);

/// <summary>A problem as solver and checker both see it: one wiring, repeated with each step's slopes.</summary>
internal sealed class UnrolledLmi
{
    private readonly ConcurrentDictionary<int, Workspace> workspaces = [];

    public UnrolledLmi(AllInputsProblem problem, CancellationToken cancellation)
    {
        (Problem, Wiring, OwnInputs) = (problem, IncrementalSystemBuilder.Build(problem), problem.Network.InputSize);
        if (Wiring.IsTooWide && DelayLines.Shorten(problem) is { } shorter)
        {
            (Problem, Wiring) = (shorter, IncrementalSystemBuilder.Build(shorter));
        }

        Schedule = new SlopeSchedule(Problem, Wiring, cancellation);
    }

    public AllInputsProblem Problem { get; }

    /// <summary>The inputs after this many stand for the initial values of <see cref="DelayLines"/>.</summary>
    public int OwnInputs { get; }

    public IncrementalSystem Wiring { get; }

    public SlopeSchedule Schedule { get; }

    /// <summary>That of the calling thread.</summary>
    public Workspace Workspace => workspaces.GetOrAdd(Environment.CurrentManagedThreadId, _ => new());

    public bool IsPeak => Problem.Disturbance == Disturbance.Peak;

    /// <summary>The multipliers of one step: one for each term with factors, and then, under Peak, one for each input.</summary>
    public int RowLength => Wiring.MultiplierCount + (IsPeak ? Wiring.InputSize : 0);

    /// <summary>The step that <paramref name="later"/> steps follow, in a run of any of these horizons that has one.</summary>
    public LmiStep FromEnd(HorizonRange horizons, int later) =>
        During(Math.Max(1, horizons.First - later), horizons.Last - later) with { Emits = later == 0 || EmitsAlways };

    /// <summary>Any of the steps from first to last, in a run that goes on after it.</summary>
    public LmiStep During(int first, int? last) => new(Schedule.During(first, last), EmitsAlways);

    private bool EmitsAlways => Problem.Gain == Gain.Sequence;
}
