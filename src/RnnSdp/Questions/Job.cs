using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>One model to judge, and what the caller wants done on the way.</summary>
/// <param name="Path">The model's file.</param>
/// <param name="Settings">The user's settings.</param>
internal sealed record Job(string Path, Settings Settings)
{
    /// <summary>
    /// Reading and cross-checking may run this far past the limit, so that a small model still shows how far it gets.
    /// </summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(0.75);

    /// <summary>The time in which remedies are tried out. A failing build should not wait longer for its message.</summary>
    public static TimeSpan UsualRemedyTime { get; } = TimeSpan.FromSeconds(2);

    /// <summary>
    /// The time for those trials in this job. Tests raise it, so that their messages do not depend on the clock.
    /// </summary>
    public TimeSpan RemedyTime { get; init; } = UsualRemedyTime;

    /// <summary>What messages call the model.</summary>
    public string Name => System.IO.Path.GetFileName(Path);

    /// <summary>The model, if the caller has it in memory. The path then only names it.</summary>
    public OnnxModel? GivenModel { get; init; }

    /// <summary>Whether the certificate is read and checked, instead of written after a solve.</summary>
    public bool ChecksCertificate { get; init; }

    /// <summary>In a build, a missing threshold is a warning, and remedies are spelled as in a project file.</summary>
    public bool IsBuild { get; init; }

    /// <summary>Where the witness goes if the bound is over the threshold, or with <see cref="SavesWitness"/>.</summary>
    public string? WitnessPath { get; init; }

    /// <summary>Whether the witness is saved whatever the verdict.</summary>
    public bool SavesWitness { get; init; }

    /// <summary>If false, a witness is sought only for a bound over the threshold, which keeps a check quick.</summary>
    public bool SeeksWitness { get; init; } = true;

    /// <summary>Where the caller will write the HTML report, for the message to point to.</summary>
    public string? ReportPath { get; init; }

    public Action<SolverProgress>? Progress { get; init; }

    /// <summary>The end of <c>TimeLimit</c>, which runs from when the job was made.</summary>
    public Deadline Deadline { get; } = new(TimeSpan.FromSeconds(Math.Min(Settings.TimeLimit, Deadline.Longest.TotalSeconds)));

    public TimeSpan TimeLeft => Deadline.TimeLeft;

    /// <summary>
    /// Does work on recorded runs that has no partial result, and ends it at the time limit. A certificate is always checked to
    /// its end.
    /// </summary>
    /// <param name="activity">The work in words, to follow "ran out while".</param>
    /// <param name="work">Does the work.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GateException">The time ran out.</exception>
    public T WithinTimeLimit<T>(string activity, Func<CancellationToken, T> work, CancellationToken cancellation)
    {
        if (ChecksCertificate)
        {
            return work(cancellation);
        }

        var deadline = Deadline with { Cancellation = cancellation };
        using var timer = deadline.StartTimer(Grace);
        try
        {
            return work(timer.Token);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw new GateException(
                Ids.NoFiniteBound,
                $"{Name} has no bound: its TimeLimit of {Figures.Exact(Settings.TimeLimit)} s ran out while {activity}. "
                    + "Raise TimeLimit, or give fewer or shorter runs.");
        }
    }

    /// <summary>A setting as the user would write it: as metadata in a build, and otherwise as a flag.</summary>
    public string Spell(Setting setting, string value)
    {
        if (IsBuild)
        {
            return $"{setting}=\"{value}\"";
        }

        // A shell would expand a bare pattern.
        string argument = value.Contains('*') ? $"\"{value}\"" : value;
        return $"--{Names.Kebab(setting.ToString())}={argument}";
    }
}
