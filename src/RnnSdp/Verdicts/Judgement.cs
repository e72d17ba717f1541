using RnnSdp.Analyses;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>The gate's answer for one model.</summary>
/// <param name="Name">What messages call the model.</param>
/// <param name="Verdict">How the bounds stand to the threshold.</param>
/// <param name="Diagnostics">The warnings and errors. The verdict's own diagnostic comes last.</param>
internal sealed record Judgement(string Name, Verdict Verdict, IReadOnlyList<Diagnostic> Diagnostics)
{
    /// <summary>What was asked. Null if the model, the traces or the settings were refused.</summary>
    public Question? Question { get; init; }

    /// <summary>What the analysis found. Null if an error leaves nothing of it that can be relied on.</summary>
    public AnalysisResult? Result { get; init; }

    /// <summary>Where the witness was saved, if it was.</summary>
    public string? WitnessPath { get; init; }

    /// <summary>What may help, the best first.</summary>
    public IReadOnlyList<string> Remedies { get; init; } = [];

    public string VerdictText => Verdict.ToString().ToLowerInvariant();

    /// <summary>The highest exit code among the errors; 0 if there is no error.</summary>
    public int ExitCode => Diagnostics
        .Where(diagnostic => diagnostic.Severity == Severity.Error)
        .Select(error => Rule.Of(error.Id).ExitCode)
        .DefaultIfEmpty(0)
        .Max();

    public static Judgement Failure(string name, Exception exception) =>
        new(name, Verdict.Error, GateException.Explain(exception, name));
}
