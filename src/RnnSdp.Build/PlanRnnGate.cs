using Microsoft.Build.Framework;
using RnnSdp.Build.Planning;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;
using RnnSdp.Build.Shipping;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build;

/// <summary>Turns a project's items and properties into one request to the tool for each model.</summary>
public sealed class PlanRnnGate : ProjectTask
{
    /// <summary>
    /// All requests, in Base64 so that they can pass as a global property; empty if there is none. MSBuild builds a project once
    /// for each set of global properties, so target frameworks with equal plans share one run.
    /// </summary>
    [Output]
    public string Plan { get; private set; } = "";

    private protected override void Run()
    {
        var survey = ProjectSurvey();
        var options = survey.Options;
        Misspellings.Report(Log, survey.Text, options.Project, PropertiesOutsideFiles(survey));
        if (survey.Live is null)
        {
            ReportPartialView(new Location(options.Project));
        }

        var findings = survey.Audit.BeforeTargets().ToList();

        // In a build, a target may still add a model, so CheckRnnShipment makes this finding at the end.
        if (!options.IsBuilding && survey.Entries.Length == 0)
        {
            findings.AddRange(survey.Audit.IdleDefaults(options));
        }

        var notices = Report(findings);

        // This is the first plan, so no report has a name yet.
        Plan = Wire.ToBase64(survey.Plan([.. survey.Entries, .. notices], new Dictionary<string, string>()));

        var history = new JudgedSoFar([]);

        // A run that does not build ships the last build's assembly, so the sources in that build's record count too.
        string embedded = survey.Entries.Length == 0 ? "" : Resources.Lines(options["Assembly"], Embedded);
        history.Add(embedded + survey.Record?.Embedded);
        if (options.IsDirect)
        {
            history.MarkDirect(options.Project);
        }

        survey.SaveRecord(embedded);
        Answers = [history.Additions()];
    }

    /// <summary>
    /// Says that there is no <see cref="LiveProject"/>. A user chooses to run tasks in another process, but an update of MSBuild
    /// can take a field away unnoticed. That is therefore a warning, which the terminal logger does not hide.
    /// </summary>
    private void ReportPartialView(Location project)
    {
        const string Effect = "sees only RnnModel, EmbeddedResource, Content and None items, "
            + "and only files that are imported by a plain path. Declare models with RnnModel";
        if (LiveProject.IsInOtherProcess(BuildEngine))
        {
            project.Message(Log, Ids.GateOff, $"MSBuild runs the gate in another process, so it {Effect}.");
        }
        else
        {
            project.Warning(
                Log,
                Ids.GateOff,
                $"This version of MSBuild does not show the whole project to the gate, which therefore {Effect}, "
                    + "and add RNN0505 to NoWarn.");
        }
    }

    /// <summary>The names of properties that no project file shows: the global ones, or all of a file-based app's.</summary>
    private IEnumerable<string> PropertiesOutsideFiles(ProjectSurvey survey)
    {
        if (survey.Options.IsFileBased && survey.Live is not null)
        {
            return survey.Live.PropertyNames;
        }

        return (BuildEngine as IBuildEngine6)?.GetGlobalProperties().Keys ?? [];
    }
}
