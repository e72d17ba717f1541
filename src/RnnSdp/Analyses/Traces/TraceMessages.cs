using RnnSdp.Analyses.Recorded;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.Traces;

/// <summary>The sentences of a verdict that are particular to a bound around recorded runs.</summary>
internal sealed class TraceMessages : GainMessages
{
    /// <summary>The message names no more causes of a witness than this. The report has more.</summary>
    private const int MostCauses = 3;

    private readonly TraceResult result;
    private readonly Job job;

    public TraceMessages(TraceResult result, Job job)
        : base(result, job)
    {
        this.result = result;
        this.job = job;
    }

    protected override string Scope => $"{WithinRadius} of its recorded runs";

    protected override string ScopeIfLimited => $" {Scope}";

    private string WithinRadius => $"within Radius {result.Question.Settings.Radius}";

    /// <summary>The row at which the proof has ended. The outcome must have one.</summary>
    private string Breakdown => result.Question.Recording.Describe(result.Outcome.Breakdown!.Value);

    protected override string RefutationDetail()
    {
        var causes = Contributions.ToWitness(result.Question, result.Witness!);
        return $"The cause lies {causes.Describe(result.Question, MostCauses)}.";
    }

    protected override string ObstaclePlace() => $"{WithinRadius} of {Breakdown}";

    protected override (string Id, string Message) NoBound()
    {
        var outcome = result.Outcome;
        switch (outcome.Stop)
        {
            case StopReason.TooLarge:
                return (Ids.TooLarge, $"{Name} is too large to bound. {outcome.Detail}");
            case StopReason.RadiusTooLarge:
                string cause = outcome.Obstacle is { } steep ? $", where {steep.NodeLabel} is too steep" : "";
                return (Ids.RadiusTooLarge, $"{Name} has no bound {WithinRadius}: the proof ends at {Breakdown}{cause}.");
            case StopReason.TimeLimit when outcome.Overrun is { } overrun:
                return (Ids.NoFiniteBound, $"{Name} has no bound: {new TimeAdvice(result.Question, job, overrun).Cause()}.");
            default:
                return base.NoBound();
        }
    }
}
