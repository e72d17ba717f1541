using System.Diagnostics;
using RnnSdp.Core;
using RnnSdp.Core.Solving;
using RnnSdp.Onnx;

namespace RnnSdp.Verdicts;

/// <summary>The longest horizon that is proven to meet a threshold which the whole horizon does not. It is advice only.</summary>
internal static class ShorterHorizon
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    /// <summary>0 if not even one step meets the threshold; null if the question does not arise or was not settled.</summary>
    public static int? Find(Subject subject, Job job, Evidence evidence, CancellationToken cancellation)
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
        var clock = Stopwatch.StartNew();
        for (int stride = 1; growsFast && !job.ChecksCertificate && meets + 1 < fails; stride = Math.Min(2 * stride, fails))
        {
            var time = job.TimeLeft < Patience - clock.Elapsed ? job.TimeLeft : Patience - clock.Elapsed;
            if (time <= TimeSpan.Zero)
            {
                break;
            }

            int horizon = meets + Math.Min(stride, (fails - meets) / 2);
            var options = new SolverOptions { Tolerance = subject.Settings.Tolerance, TimeLimit = time };
            var outcome = Certifier.Prove(problem with { Horizon = horizon }, options, cancellation);
            if (outcome.Bound is { } bound && Evidence.Outward(bound.Upper) <= threshold)
            {
                meets = horizon;
            }
            else if (outcome.Stop == StopReason.TimeLimit)
            {
                break;
            }
            else
            {
                fails = horizon;
            }
        }

        return meets > 0 ? meets : fails == 1 ? 0 : null;
    }
}
