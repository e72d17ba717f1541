using RnnSdp.Core.Networks;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Analyses;

/// <summary>The sentences of a verdict that are about a gain, whether over all inputs or around recorded runs.</summary>
internal abstract class GainMessages : VerdictMessages
{
    private readonly AnalysisResult result;

    protected GainMessages(AnalysisResult result, Job job)
        : base(result, job) => this.result = result;

    /// <summary>The sentence that follows the witness's gain when that is above the threshold.</summary>
    protected abstract string RefutationDetail();

    /// <summary>Where the function without a bounded slope was met, as in "over the ranges in force".</summary>
    protected abstract string ObstaclePlace();

    protected override string Certified() =>
        $"{Name} is certified: its gain is at most {Upper}, and {ThresholdWithMargin}. {WitnessSentence}";

    protected override string MeasuredWithUse() =>
        $"{Name} has a gain of at most {Upper}{ScopeIfLimited}, but no {ThresholdName} to hold it against. {WitnessSentence}";

    protected override string Refuted() =>
        $"{Name} amplifies a disturbance {Lower} times{AtWitness}; {ThresholdName} is {ThresholdText}. {RefutationDetail()}";

    protected override (string Id, string Message) WithoutBound() =>
        result.Outcome.IsNotLipschitz ? (Ids.NotLipschitz, NotLipschitz()) : NoBound();

    private string NotLipschitz()
    {
        // IsNotLipschitz is true only for an outcome with an obstacle.
        var obstacle = result.Outcome.Obstacle!;
        if (obstacle is StairActivation)
        {
            return $"{Name}: {obstacle.NodeLabel} may flip {ObstaclePlace()}, and the output then jumps.";
        }

        return $"{Name}: {obstacle.NodeLabel} has no bounded slope {ObstaclePlace()}.";
    }
}
