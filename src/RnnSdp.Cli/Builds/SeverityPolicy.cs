using RnnSdp.Diagnostics;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Builds;

/// <summary>
/// Gives diagnostics the severity that the compiler would give an analyzer's: NoWarn counts first, then WarningsAsErrors, then
/// .editorconfig, and TreatWarningsAsErrors raises what is still a warning.
/// </summary>
internal sealed class SeverityPolicy(Request request, EditorConfig config)
{
    public Judgement Apply(Judgement judgement) =>
        judgement with { Diagnostics = [.. judgement.Diagnostics.Select(Apply).OfType<Diagnostic>()] };

    private Diagnostic? Apply(Diagnostic diagnostic)
    {
        string id = diagnostic.Id;
        if (!Rule.Of(id).IsConfigurable)
        {
            return diagnostic;
        }

        bool isExempt = request.Warnings("WarningsNotAsErrors").Contains(id);
        Severity? severity = request.Warnings("NoWarn").Contains(id) ? null
            : request.Warnings("WarningsAsErrors").Contains(id) && !isExempt ? Severity.Error
            : config.SeverityOf(id) switch
            {
                "error" => Severity.Error,
                "warning" => Severity.Warning,
                "suggestion" => Severity.Info,
                "silent" or "refactoring" or "none" => null,
                _ => diagnostic.Severity,
            };
        bool isRaised = severity == Severity.Warning && !isExempt && request.Warnings("TreatWarningsAsErrors").Contains("TRUE");
        return severity is null ? null : new(id, diagnostic.Message, isRaised ? Severity.Error : severity);
    }
}
