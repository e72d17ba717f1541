using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;
using RnnSdp.Build.Shipping;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build;

/// <summary>Turns a project's items and properties into one request to the tool for each model.</summary>
public sealed class PlanRnnGate : ProjectTask
{
    /// <summary>All requests, in a form that can pass as a global property; empty if there is no model.</summary>
    [Output]
    public string Plan { get; private set; } = "";

    private protected override void Run()
    {
        var survey = ProjectSurvey();
        var options = survey.Options;
        var unwritten = options["IsFileBased"] == "true" ? survey.Live?.PropertyNames : null;
        unwritten ??= (BuildEngine as IBuildEngine6)?.GetGlobalProperties().Keys;
        Misspellings.Report(Log, survey.Text, options.Project, unwritten ?? []);
        if (survey.Live is null)
        {
            new Location(options.Project).Message(
                Log,
                Ids.GateOff,
                "MSBuild runs the gate in another process, so it sees only RnnModel, EmbeddedResource, Content and None items, "
                    + "and only files that are imported by a plain path. Declare models with RnnModel.");
        }

        var findings = survey.Audit.BeforeTargets().ToList();
        if (!options.IsBuilding && options.HasThreshold && survey.Entries.Length == 0)
        {
            findings.Add(survey.Audit.IdleDefault(options.Project, isWhole: !options.IsInner));
        }

        Plan = Wire.ToBase64(survey.Plan([.. survey.Entries, .. Report(findings)], new Dictionary<string, string>()));

        var ledger = new JudgedSoFar([]);
        string embedded = survey.Entries.Length == 0 ? "" : Resources.Lines(options["Assembly"], Embedded);
        ledger.Add(embedded + survey.Record?.Embedded);
        ledger.Add(options.IsDirect ? Wire.Line(JudgedSoFar.Direct, options.Project) : "");
        survey.Keep(embedded);
        Answers = [ledger.Additions()];
    }
}
