using System.Diagnostics;
using RnnSdp.Configuration;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Diagnostics;

namespace RnnSdp.Questions;

/// <summary>One model to judge, and what the caller wants done on the way.</summary>
/// <param name="Path">The model's file.</param>
/// <param name="Settings">The user's settings.</param>
internal sealed record Job(string Path, Settings Settings)
{
    /// <summary>A longer time limit, in seconds, counts as this one. Timers cannot wait much longer.</summary>
    public const double LongestTime = 1e6;

    /// <summary>
    /// Reading and cross-checking may run this far past the limit, so that a small model still shows how far it gets.
    /// </summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(0.75);

    private readonly long start = Stopwatch.GetTimestamp();

    /// <summary>Whether the certificate is read and checked, instead of written after a solve.</summary>
    public bool ChecksCertificate { get; init; }

    /// <summary>Where a missing threshold is a warning, and remedies are spelled as in a project file.</summary>
    public bool IsBuild { get; init; }

    /// <summary>Where the witness goes if the bound is over the threshold, or with <see cref="SavesWitness"/>.</summary>
    public string? WitnessPath { get; init; }

    /// <summary>Whether the witness is saved whatever the verdict.</summary>
    public bool SavesWitness { get; init; }

    /// <summary>If false, a witness is sought only for a bound over the threshold, which keeps a check quick.</summary>
    public bool SeeksWitness { get; init; } = true;

    /// <summary>See <see cref="SolverOptions.TakesShortcuts"/>.</summary>
    public bool TakesShortcuts { get; init; } = true;

    /// <summary>Where the caller will write the HTML report, for the message to point to.</summary>
    public string? ReportPath { get; init; }

    public Action<SolverProgress>? Progress { get; init; }

    /// <summary>What is left of the time limit, which runs from when the job was made.</summary>
    public TimeSpan TimeLeft => TimeLeftWith(TimeSpan.Zero);

    /// <summary>
    /// Does work that has no partial result. Around recorded runs, whose size has no tight limit, the time limit ends it.
    /// A certificate is always checked to its end.
    /// </summary>
    /// <param name="name">What messages call the model.</param>
    /// <param name="activity">The work, to follow "ran out while".</param>
    /// <param name="work">Does it.</param>
    /// <param name="cancellation">Stops it.</param>
    /// <exception cref="GateException">The time ran out.</exception>
    public T WithinTimeLimit<T>(string name, string activity, Func<CancellationToken, T> work, CancellationToken cancellation)
    {
        if (Settings.Traces is null || ChecksCertificate)
        {
            return work(cancellation);
        }

        using var time = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        time.CancelAfter(TimeLeftWith(Grace));
        try
        {
            return work(time.Token);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw new GateException(
                Ids.NoFiniteBound,
                $"{name} has no bound: its TimeLimit of {Figures.Exact(Settings.TimeLimit)} s ran out while {activity}. "
                    + "Raise TimeLimit, or give fewer or shorter runs.");
        }
    }

    /// <summary>A setting as the user would write it: as metadata in a build, and otherwise as a flag.</summary>
    public string Spell(Setting setting, string value) => IsBuild
        ? $"{setting}=\"{value}\""
        : $"--{Names.Kebab($"{setting}")}={(value.Contains('*') ? $"\"{value}\"" : value)}";

    private TimeSpan TimeLeftWith(TimeSpan extra) => TimeSpan.FromSeconds(
        Math.Clamp(Settings.TimeLimit + extra.TotalSeconds - Stopwatch.GetElapsedTime(start).TotalSeconds, 0, LongestTime));
}
