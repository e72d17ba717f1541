using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Traces;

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

/// <summary>The result of proving a bound around recorded runs.</summary>
/// <param name="Stop">Why the work ended.</param>
/// <param name="Bound">The bound over all runs in <see cref="Runs"/>, if one was proven.</param>
internal sealed record TraceOutcome(StopReason Stop, ProvenBound? Bound) : Outcome(Stop, Bound)
{
    /// <summary>Each run that the bound is about, under its number and in that order. Empty without a bound.</summary>
    public IReadOnlyDictionary<int, RunBound> Runs { get; init; } = new SortedList<int, RunBound>();

    /// <summary>
    /// The largest small-signal gain, which is that of the network's linearization, among the runs that were not proven, if any.
    /// It is a measurement and not a bound.
    /// </summary>
    public double? GainOfUnproven { get; init; }

    /// <summary>The work that did not fit, if the time limit is the reason for having no bound or no tighter one.</summary>
    public Overrun? Overrun { get; init; }

    /// <summary>The run and step at which the proof ended, if it ended before the run did.</summary>
    public RunStep? Breakdown { get; init; }

    /// <summary>
    /// The run and step at which the bound is largest. Null if there is no bound. Of steps with equal gains it is the last, so
    /// under <see cref="Gain.Sequence"/>, where all steps that emit have the same gain, it is the end of the run.
    /// </summary>
    public RunStep? WorstRunStep
    {
        get
        {
            if (Runs.Count == 0)
            {
                return null;
            }

            var (run, worst) = Runs.MaxBy(bound => bound.Value.Gains.Max());
            return new(run, worst.Gains.LastIndexOf(worst.Gains.Max()));
        }
    }

    /// <summary>
    /// Whether a jump ended the proof. A function that is merely too steep at this radius may have a bound at a smaller one.
    /// </summary>
    public override bool IsNotLipschitz => Obstacle is StairActivation;
}
