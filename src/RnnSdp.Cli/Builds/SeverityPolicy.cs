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

    /// <summary>The diagnostic with the severity in effect; null if it is suppressed.</summary>
    private Diagnostic? Apply(Diagnostic diagnostic)
    {
        string id = diagnostic.Id;
        if (!Rule.Of(id).IsConfigurable)
        {
            return diagnostic;
        }

        if (request.Warnings("NoWarn").Contains(id))
        {
            return null;
        }

        bool mayBeRaised = !request.Warnings("WarningsNotAsErrors").Contains(id);
        if (mayBeRaised && request.Warnings("WarningsAsErrors").Contains(id))
        {
            return new(id, diagnostic.Message, Severity.Error);
        }

        if (Configured(diagnostic) is not { } severity)
        {
            return null;
        }

        if (severity == Severity.Warning && mayBeRaised && request.Warnings("TreatWarningsAsErrors").Contains("TRUE"))
        {
            severity = Severity.Error;
        }

        return new(id, diagnostic.Message, severity);
    }

    /// <summary>The severity after .editorconfig; null if that hides the diagnostic.</summary>
    private Severity? Configured(Diagnostic diagnostic) => config.SeverityOf(diagnostic.Id) switch
    {
        "error" => Severity.Error,
        "warning" => Severity.Warning,
        "suggestion" => Severity.Info,
        "silent" or "refactoring" or "none" => null,
        _ => diagnostic.Severity,
    };
}
