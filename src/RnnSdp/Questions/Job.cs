using System.Diagnostics;
using RnnSdp.Configuration;
using RnnSdp.Core.Solving;

namespace RnnSdp.Questions;

/// <summary>One model to judge, and what the caller wants done on the way.</summary>
/// <param name="Path">The model's file.</param>
/// <param name="Settings">The user's settings.</param>
internal sealed record Job(string Path, Settings Settings)
{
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
    public TimeSpan TimeLeft =>
        TimeSpan.FromSeconds(Math.Clamp(Settings.TimeLimit - Stopwatch.GetElapsedTime(start).TotalSeconds, 0, 1e6));
}
