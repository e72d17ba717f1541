using RnnSdp.Analyses.Recorded;
using RnnSdp.Core;
using RnnSdp.Core.Deviations;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.Deviations;

/// <summary>The sentences of a verdict that are particular to a deviation.</summary>
internal sealed class DeviationMessages : VerdictMessages
{
    private readonly DeviationResult result;
    private readonly DeviationWords words;
    private readonly Job job;

    public DeviationMessages(DeviationResult result, Job job)
        : base(result, job)
    {
        this.result = result;
        this.job = job;
        words = new(result.Question);
    }

    protected override string Scope => "on the deviation";

    protected override string ScopeIfLimited => "";

    protected override IEnumerable<string> Details => result.Outcome.Budget is { } budget ? BudgetReport.Sentences(budget) : [];

    protected override string Certified() => $"{Name} is certified: {words.Clause(Upper)}. {ThresholdWithMargin}.";

    protected override string MeasuredWithUse() => $"{Name} has no {ThresholdName}: {words.Clause(Upper)}.";

    protected override string Refuted()
    {
        // Only a witness refutes.
        string seen = double.IsFinite(result.Witness!.Gain) ? $"lies {Lower} from {words.Exact}" : "is not finite";
        return $"In ONNX Runtime, the output of {Name} {seen}{AtWitness}; {ThresholdName} is {ThresholdText}.";
    }

    protected override (string Id, string Message) NoBound()
    {
        var outcome = result.Outcome;
        if (outcome.End is { } end)
        {
            string subject = end.IsInReference ? $"the proof for its reference {result.Question.ReferenceName}" : "the proof";
            string row = result.Question.Recording.Places[end.Run].DescribeRow(end.Row);
            string seen = double.IsFinite(result.Witness?.Gain ?? 0) ? WitnessSentence : "";
            return (IdOf(end), $"{Name} has no bound on its deviation: {subject} ends at {row}, where {CauseOf(end)}. {seen}");
        }

        if (outcome.Overrun is { } overrun)
        {
            return (Ids.NoFiniteBound, $"{Name} has no bound: {new TimeAdvice(result.Question, job, overrun).Cause()}.");
        }

        return outcome.Stop == StopReason.TooLarge
            ? (Ids.TooLarge, $"{Name} is too large to bound. {outcome.Detail}")
            : base.NoBound();
    }

    private static string CauseOf(ProofEnd end)
    {
        string node = Figures.Shorten(end.Node ?? "a node");
        return end.Cause switch
        {
            BreakdownCause.Overflow => $"{node} may overflow",
            BreakdownCause.Switch => $"{node} may flip, and the output then jumps",
            BreakdownCause.UnboundedSlope => $"{node} has no bounded slope",
            _ => "the worst case grows without limit",
        };
    }

    private static string IdOf(ProofEnd end)
    {
        if (end.Cause == BreakdownCause.Switch)
        {
            return Ids.NotLipschitz;
        }

        return end.IsDueToRadius ? Ids.RadiusTooLarge : Ids.NoFiniteBound;
    }
}
