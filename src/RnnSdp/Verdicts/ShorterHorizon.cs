using RnnSdp.Core;
using RnnSdp.Onnx;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>The longest horizon that is proven to meet a threshold which the whole horizon does not. It is advice only.</summary>
internal static class ShorterHorizon
{
    /// <summary>0 if not even one step meets the threshold; null if the question does not arise or was not settled.</summary>
    public static int? Find(Subject subject, Evidence evidence, RemedyTrials trials)
    {
        var problem = subject.Problem;
        if (subject.Settings.MaxLipschitz is not { } threshold || subject.Model.Form != ModelForm.Recurrence
            || problem.Horizon == 1)
        {
            return null;
        }

        int meets = 0, fails = problem.Horizon ?? Problem.MaxHorizon;
        foreach (var run in evidence.Steps.TakeWhile(run => run.First == meets + 1 && Evidence.Outward(run.Upper) <= threshold))
        {
            meets = run.Last ?? fails;
        }

        foreach (var (step, gain) in evidence.Search?.Steps ?? [])
        {
            fails = gain > threshold ? Math.Min(fails, step) : fails;
        }

        // The bounds of steps below the worst may be loose. Where the bound grows fast, a few short solves settle the matter.
        // Under Peak it does so at first, since each step adds to it.
        bool growsFast = problem.Disturbance == Disturbance.Peak || !(evidence.Upper <= 4 * threshold)
            || (problem.Network.IsGated && evidence.Upper > 3 * evidence.Lower);
        for (int stride = 1; growsFast && meets + 1 < fails; stride = Math.Min(2 * stride, fails))
        {
            int horizon = meets + Math.Min(stride, (fails - meets) / 2);
            (meets, fails) = trials.Meets(problem with { Horizon = horizon }) is null ? (meets, horizon) : (horizon, fails);
            if (!trials.WasLastTried)
            {
                return meets;
            }
        }

        return meets > 0 ? meets : fails == 1 ? 0 : null;
    }
}
