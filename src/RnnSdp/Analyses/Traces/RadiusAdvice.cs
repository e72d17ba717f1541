using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.Traces;

/// <summary>What to tell someone whose radius is missing or too large. It is advice only.</summary>
/// <param name="SmallSignalGain">The largest small-signal gain of all runs; NaN if the time ran out.</param>
/// <param name="Limit">The bound that was asked of a radius.</param>
/// <param name="Radius">About the largest radius that is proven to meet it; null if none was found.</param>
internal sealed record RadiusAdvice(double SmallSignalGain, double Limit, double? Radius)
{
    /// <summary>Without a threshold that can be met, a bound is of use up to this many times the small-signal gain.</summary>
    private const double Useful = 1.5;

    /// <summary>
    /// The bound that is asked of a radius where the small-signal gain is 0. Rounding leaves every bound above 0, so a multiple
    /// of that gain could never be met.
    /// </summary>
    private const double Negligible = 1e-6;

    public static RadiusAdvice OutOfTime { get; } = new(double.NaN, double.NaN, null);

    /// <summary>The advice before any radius is found. It asks for the threshold if a radius can meet that.</summary>
    public static RadiusAdvice For(double smallSignalGain, double? threshold)
    {
        if (threshold > smallSignalGain)
        {
            return new(smallSignalGain, threshold.Value, Radius: null);
        }

        double limit = smallSignalGain > 0 ? Figures.Round(Useful * smallSignalGain, 3, +1) : Negligible;
        return new(smallSignalGain, limit, Radius: null);
    }

    public string Describe(Job job)
    {
        if (double.IsNaN(SmallSignalGain))
        {
            return "TimeLimit ran out before a radius was found that works. Raise it.";
        }

        if (double.IsInfinity(SmallSignalGain))
        {
            return "A recorded run passes through a point where the model has no finite slope, so no radius will do. "
                + "Leave that run out, or keep the model away from that point.";
        }

        string beyond = job.Settings.MaxLipschitz <= SmallSignalGain ? ", so no radius meets MaxLipschitz" : "";
        string gain = $"The small-signal gain is {Figures.RoundedDown(SmallSignalGain)}{beyond}.";
        if (Radius is not { } radius)
        {
            return $"{gain} No radius was found at which the bound is at most {Figures.Exact(Limit)}.";
        }

        string setting = job.Spell(Setting.Radius, Figures.Exact(radius));
        return $"{gain} The largest radius found at which the bound is at most {Figures.Exact(Limit)} is {setting}.";
    }
}
