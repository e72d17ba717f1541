using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>The gate's answer. One that is an error has as much of the subject and the evidence as can be relied on.</summary>
/// <param name="Name">What messages call the model.</param>
/// <param name="Verdict">How the bounds stand to the threshold.</param>
/// <param name="Diagnostics">The verdict's own comes last.</param>
internal sealed record Judgement(string Name, Verdict Verdict, IReadOnlyList<Diagnostic> Diagnostics)
{
    public Subject? Subject { get; init; }

    public Evidence? Evidence { get; init; }

    /// <summary>Where the witness was saved, if it was.</summary>
    public string? WitnessPath { get; init; }

    /// <summary>What may help, the best first.</summary>
    public IReadOnlyList<string> Remedies { get; init; } = [];

    public string VerdictText => Verdict.ToString().ToLowerInvariant();

    public int ExitCode
    {
        get
        {
            int code = 0;
            foreach (var diagnostic in Diagnostics)
            {
                code = diagnostic.Severity == Severity.Error ? Math.Max(code, Rule.Of(diagnostic.Id).ExitCode) : code;
            }

            return code;
        }
    }

    public static Judgement Failure(string name, Exception exception) =>
        new(name, Verdict.Error, GateException.Explain(exception, name));
}
