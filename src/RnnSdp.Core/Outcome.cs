using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Traces;

namespace RnnSdp.Core;

/// <summary>Every way in which the search for a bound ends.</summary>
internal enum StopReason
{
    /// <summary>The bound is within the tolerance of the SDP's optimum.</summary>
    Converged,

    /// <summary>The bound holds, but it could not be shown to be within the tolerance.</summary>
    Stalled,

    /// <summary>The time ran out. There may be a bound, which then holds.</summary>
    TimeLimit,

    /// <summary>A slope or the bound itself is beyond floating point, or has no limit.</summary>
    NoFiniteBound,

    /// <summary>The horizon is unbounded, and no bound for all time was found.</summary>
    NoBoundForAllTime,

    /// <summary>The chain would take more memory than the solver allows itself.</summary>
    TooLarge,

    /// <summary>The checker rejected the solver's multipliers.</summary>
    Rejected,

    /// <summary>The proof along a recorded run ended before the run did.</summary>
    RadiusTooLarge,

    /// <summary>
    /// The dual shows that any bound would be of no use, and a tight one would take long. So it is a crude one.
    /// </summary>
    Hopeless,
}

/// <summary>Work along recorded runs that did not fit into the time limit.</summary>
/// <param name="Phase">What did not fit, as in "the quick pass".</param>
/// <param name="Done">The part of that phase that was done, from 0 to 1. Null if the work was not begun.</param>
/// <param name="SecondsNeeded">About the time that all of the work takes.</param>
/// <param name="RunsThatFit">About how many runs could be proven in time, after screening all. It may be 0.</param>
internal sealed record Overrun(string Phase, double? Done, double SecondsNeeded, int RunsThatFit)
{
    /// <summary>Whether the quick pass had failed on a run, so that the time went to the tight pass in its place.</summary>
    public bool QuickPassFailed { get; init; }
}

/// <summary>The result of solving and checking one problem.</summary>
/// <param name="Stop">Why the search ended.</param>
/// <param name="Proof">What the checker accepted for a bound over all inputs.</param>
/// <param name="Bound">The bound for the whole problem, if one was proven.</param>
internal sealed record Outcome(StopReason Stop, AllInputsProof? Proof, ProvenBound? Bound)
{
    /// <summary>The SDP's optimum is at least this, up to rounding. It is no lower bound on the network's own gain.</summary>
    public double OptimumAtLeast { get; init; }

    /// <summary>Without a bound for the whole problem: the proven bounds of shorter horizons, which show how it grows.</summary>
    public IReadOnlyList<StepBound> Growth { get; init; } = [];

    /// <summary>Whether more work could give a bound nearer to <see cref="OptimumAtLeast"/>.</summary>
    public bool TookShortcut { get; init; }

    /// <summary>The horizons whose proven bounds are known to be about as tight as the method allows, in rising order.</summary>
    public IReadOnlyList<(int Step, double Upper)> Curve { get; init; } = [];

    /// <summary>With a bound around recorded runs: each run that it is about, under its number and in that order.</summary>
    public IReadOnlyDictionary<int, RunBound> Runs { get; init; } = new SortedList<int, RunBound>();

    /// <summary>Where only some runs were proven: the largest small-signal gain among the others. It is a measurement.</summary>
    public double? GainOfUnproven { get; init; }

    /// <summary>The run and step at which the bound is largest. Null if there is no bound around recorded runs.</summary>
    public RunStep? WorstRunStep
    {
        get
        {
            if (Runs.Count == 0)
            {
                return null;
            }

            var (run, worst) = Runs.MaxBy(bound => bound.Value.Gains.Max());
            return new(run, Array.LastIndexOf(worst.Gains, worst.Gains.Max()));
        }
    }

    /// <summary>Around recorded runs, where the time limit is the reason for having no bound or no tighter one.</summary>
    public Overrun? Overrun { get; init; }

    /// <summary>Without a bound around recorded runs: where the proof ended.</summary>
    public RunStep? Breakdown { get; init; }

    /// <summary>Without a bound: the function whose slope has none, if that is the cause.</summary>
    public Activation? Obstacle { get; init; }

    /// <summary>A sentence on the cause, where <see cref="Stop"/> alone does not give it.</summary>
    public string? Detail { get; init; }
}
