using RnnSdp.Core.Outcomes;
using RnnSdp.Core.RunWitnesses;
using RnnSdp.Core.TubeSolving;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>What to tell someone whose radius is missing or too large. It is advice only.</summary>
/// <param name="TinyGain">The gain of tiny disturbances.</param>
/// <param name="Limit">The bound that was asked of a radius.</param>
/// <param name="Radius">About the largest radius that is proven to meet it; null if none was found.</param>
internal sealed record RadiusAdvice(double TinyGain, double Limit, double? Radius)
{
    /// <summary>
    /// Without a threshold that can be met, a bound is of use up to this many times the gain of tiny disturbances.
    /// </summary>
    public const double Useful = 1.5;

    /// <summary>Where tiny disturbances have no effect at all, rounding still leaves a bound above 0.</summary>
    private const double Negligible = 1e-6;

    /// <summary>Tries a handful of radii, each of which takes a walk over the runs.</summary>
    public static RadiusAdvice Find(Subject subject, Job job, double? tinyGain, CancellationToken cancellation)
    {
        var (set, settings) = (subject.Recording!.Set, subject.Settings);
        double tiny = tinyGain ?? new RunWitnessSearch(set, job.TimeLeft).TinyGain(cancellation);
        double limit = settings.MaxLipschitz is { } threshold && threshold > tiny
            ? threshold
            : Figures.Round(Useful * tiny, 3, +1);
        limit = limit > 0 ? limit : Negligible;
        var advice = new RadiusAdvice(tiny, limit, null);
        using var time = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        time.CancelAfter(job.TimeLeft);
        try
        {
            var prover = new TubeProver(set, _ => tiny) { Progress = job.Progress };
            double fails = settings.Radius?.Value ?? double.PositiveInfinity;
            foreach (double radius in set.Width > RunSet.MaxWidth ? [] : RadiusSearch.Working(prover, fails, limit, time.Token))
            {
                advice = advice with { Radius = radius };
            }
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            // The radius that was found in time still works.
        }

        return advice;
    }

    public string Describe(Job job)
    {
        string tiny = $"Tiny disturbances have a gain of {Figures.Down(TinyGain)}.";
        if (Radius is not { } radius)
        {
            return job.TimeLeft == TimeSpan.Zero
                ? "TimeLimit ran out before a radius was found that works. Raise it."
                : $"{tiny} No radius was found at which the bound is at most {Figures.Exact(Limit)}.";
        }

        string setting = job.IsBuild ? $"Radius=\"{Figures.Exact(radius)}\"" : $"--radius={Figures.Exact(radius)}";
        return $"{tiny} The largest radius found at which the bound is at most {Figures.Exact(Limit)} is {setting}.";
    }
}
