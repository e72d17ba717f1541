using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>The sentences of a verdict that are particular to a bound over all inputs.</summary>
internal sealed class AllInputsMessages : GainMessages
{
    private readonly AllInputsResult result;

    public AllInputsMessages(AllInputsResult result, Job job)
        : base(result, job)
    {
        this.result = result;
    }

    protected override string Scope => "over all inputs";

    protected override string ScopeIfLimited => "";

    protected override string RefutationDetail() =>
        result.IsOfNoUse ? "Its bound over all inputs is of no use." : $"The proven bound is {Upper}.";

    protected override string ObstaclePlace() => "over the ranges in force";

    /// <summary>Where the solver gave up, the bound is a crude one, and the SDP's optimum says more.</summary>
    protected override string UselessSize()
    {
        if (result.Outcome.Stop == StopReason.Hopeless)
        {
            return $"at best it would be over {Figures.RoundedDown(result.Outcome.OptimumAtLeast)}";
        }

        return base.UselessSize();
    }

    protected override (string Id, string Message) NoBound() => result.Outcome.Stop switch
    {
        StopReason.TooLarge => (Ids.TooLarge, $"{Name} is too large to bound over this horizon. {result.Outcome.Detail}"),
        StopReason.NoBoundForAllTime =>
            (Ids.NoBoundForAllTime, $"{Name} has no finite bound that was found to hold for all time. {WitnessSentence}"),
        _ => base.NoBound(),
    };
}
