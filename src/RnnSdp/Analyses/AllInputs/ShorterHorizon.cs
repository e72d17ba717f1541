using RnnSdp.Core;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>
/// Finds the longest horizon that is proven to meet a threshold which the whole horizon misses. It is advice only.
/// </summary>
internal static class ShorterHorizon
{
    /// <summary>
    /// A bound above this many times the threshold is taken to have crossed it at a short horizon, which is quick to solve.
    /// </summary>
    private const double FarAboveThreshold = 4;

    /// <summary>
    /// A gated network's bound above this many times the witness's gain is taken to be still rising with the horizon.
    /// </summary>
    private const double FarAboveWitness = 3;

    /// <summary>The horizon; 0 if none is known to meet the threshold, or if the question does not arise.</summary>
    public static int Find(AllInputsResult result, RemedyTrials trials)
    {
        var question = result.Question;
        var problem = question.Problem;
        if (question.Settings.MaxLipschitz is not { } threshold || question.Model.Form != ModelForm.Recurrence
            || problem.Horizon == 1)
        {
            return 0;
        }

        int wholeHorizon = problem.Horizon ?? AllInputsProblem.MaxHorizon;
        int longestPassing = LongestProven(result.Outcome.Steps, threshold, wholeHorizon);
        if (!GrowsFast(result, threshold))
        {
            return longestPassing;
        }

        // The solver needs the optimum only at the worst step, and may leave the bounds of others loose. So a few short solves
        // settle the matter. The search takes strides that double, and bisects once a horizon has failed.
        int shortestFailing = ShortestRefuted(result.Search, threshold, wholeHorizon);
        int stride = 1;
        while (longestPassing + 1 < shortestFailing)
        {
            int horizon = longestPassing + Math.Min(stride, (shortestFailing - longestPassing) / 2);
            if (trials.BoundIfCertified(problem with { Horizon = horizon }) is null)
            {
                shortestFailing = horizon;
            }
            else
            {
                longestPassing = horizon;
            }

            if (!trials.LastTrialFinished)
            {
                break;
            }

            stride = Math.Min(2 * stride, shortestFailing);
        }

        return longestPassing;
    }

    /// <summary>The last step up to which every proven bound meets the threshold.</summary>
    private static int LongestProven(IReadOnlyList<StepBound> bounds, double threshold, int wholeHorizon)
    {
        int longest = 0;
        foreach (var bound in bounds)
        {
            bool continues = bound.First == longest + 1 && AnalysisResult.Outward(bound.Upper) <= threshold;
            if (!continues)
            {
                break;
            }

            longest = bound.Last ?? wholeHorizon;
        }

        return longest;
    }

    /// <summary>The first step at which a witness exceeds the threshold, or else the whole horizon.</summary>
    private static int ShortestRefuted(AllInputsWitnesses? search, double threshold, int wholeHorizon) => (search?.Steps ?? [])
        .Where(point => point.Gain > threshold)
        .Select(point => point.Step)
        .Append(wholeHorizon)
        .Min();

    /// <summary>
    /// Whether the bound seems to rise so fast with the horizon that trials of shorter horizons are worth their time. Under Peak
    /// that is always assumed, since the disturbance of each further step adds to the bound.
    /// </summary>
    private static bool GrowsFast(AllInputsResult result, double threshold)
    {
        var problem = result.Question.Problem;
        bool isNearThreshold = result.Upper <= FarAboveThreshold * threshold;
        bool outgrowsWitness = problem.Network.IsGated && result.Upper > FarAboveWitness * result.Lower;
        return problem.Disturbance == Disturbance.Peak || !isNearThreshold || outgrowsWitness;
    }
}
