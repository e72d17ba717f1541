using System.Diagnostics;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>Tries remedies out before they are offered, within a short time for all together. No verdict depends on it.</summary>
internal sealed class RemedyTrials(Subject subject, Job job, CancellationToken cancellation)
{
    private readonly Stopwatch clock = new();
    private double seconds = 2;

    /// <summary>Whether the last trial ran to its end.</summary>
    public bool WasLastTried { get; private set; }

    /// <summary>Only the remedy that the message offers is worth a wait.</summary>
    public void Hurry() => seconds = 0.3;

    /// <summary>The bound under other settings, as text, if it meets the threshold.</summary>
    public string? Certifies(Settings settings)
    {
        try
        {
            return Meets(new ProblemBuilder(subject.Name, subject.Model, settings).Outward()) is { } upper
                ? Figures.Up(upper, settings.MaxLipschitz)
                : null;
        }
        catch (GateException)
        {
            WasLastTried = true;
            return null;
        }
    }

    /// <summary>The bound of another problem, if it meets the threshold.</summary>
    public double? Meets(Problem problem)
    {
        double left = Math.Min(seconds - clock.Elapsed.TotalSeconds, job.TimeLeft.TotalSeconds);
        WasLastTried = left > 0 && !job.ChecksCertificate && subject.Settings.MaxLipschitz is not null;
        if (!WasLastTried)
        {
            return null;
        }

        clock.Start();
        var options = new SolverOptions
        {
            Tolerance = subject.Settings.Tolerance,
            TimeLimit = TimeSpan.FromSeconds(left),
            Grace = TimeSpan.Zero,
            TakesShortcuts = true,
        };
        var outcome = AllInputsProver.Prove(problem, options, cancellation);
        clock.Stop();
        WasLastTried = outcome.Stop != StopReason.TimeLimit;
        return outcome.Bound is { } bound && Evidence.Outward(bound.Upper) is var upper && upper <= subject.Settings.MaxLipschitz
            ? upper
            : null;
    }
}
