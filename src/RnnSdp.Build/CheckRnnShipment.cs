using Microsoft.Build.Framework;
using RnnSdp.Build.Planning;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;
using RnnSdp.Build.Shipping;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build;

/// <summary>
/// Ends a build, a publish or a pack. It judges what was declared or written since the gate ran, and then compares what ships
/// with what was judged.
/// </summary>
public sealed class CheckRnnShipment : ProjectTask
{
    /// <summary>The items that carry <see cref="JudgedSoFar"/> from earlier tasks, those of referenced projects first.</summary>
    public ITaskItem[] Earlier { get; set; } = [];

    /// <summary>Files that ship as they are.</summary>
    public ITaskItem[] Files { get; set; } = [];

    /// <summary>Files that were copied into <see cref="Folder"/>.</summary>
    public ITaskItem[] Copies { get; set; } = [];

    /// <summary>The full path of a folder in which every model ships.</summary>
    public string Folder { get; set; } = "";

    /// <summary>Whether a whole build ends here, so that every model of the project is known.</summary>
    public bool EndsBuild { get; set; }

    /// <summary>One item for each model that was judged only now.</summary>
    [Output]
    public ITaskItem[] Results { get; private set; } = [];

    private protected override void Run()
    {
        var survey = ProjectSurvey();
        var options = survey.Options;
        var history = new JudgedSoFar(Earlier);
        var runner = new Runner(Log, history, options["Host"], options["Tool"]);

        Entry[] due = [.. survey.Entries.Where(entry => IsDue(entry, options, history))];

        // A project without entries has no judged resource to compare, and an outer build compiles no assembly.
        string embedded = survey.Entries.Length == 0 || options.IsOuter ? "" : Resources.Lines(options["Assembly"], Embedded);
        history.Add(embedded);
        if (EndsBuild)
        {
            survey.SaveRecord(embedded);
        }

        runner.Run(survey.Plan(due, OutputNames(options, history)), Cancellation);
        if (Log.HasLoggedErrors || Cancellation.IsCancellationRequested)
        {
            return;
        }

        var thresholdFindings = AuditThresholds(survey, history);
        var shipment = CheckShipment(options, history);
        List<Finding> findings = [];
        foreach (var finding in thresholdFindings)
        {
            // The task runs several times in one build, and would find the same each time.
            if (history.TryMarkReported(options.Project + finding.Place.Text + finding.Text))
            {
                findings.Add(finding);
            }
        }

        findings.AddRange(shipment.Findings);
        // A second round of requests has the tool give the warnings their severity, and test the unjudged models for recurrence.
        var notices = Report(findings);
        runner.Run(survey.Plan([.. notices, .. shipment.UnjudgedModels], OutputNames(options, history)), Cancellation);

        // The target frameworks share the folder, and an inner build does not know which reports the others have written.
        if (EndsBuild && !options.IsInner)
        {
            OldReports.Remove(options.Folder, history.RequestsOf(options.Project).Select(request => request.OutputName));
        }

        Answers = [history.Additions()];
        Results = [.. runner.Results];
    }

    /// <summary>The names that the reports of the project's entries have so far, by the entries' keys.</summary>
    private static Dictionary<string, string> OutputNames(Options options, JudgedSoFar history) => history
        .RequestsOf(options.Project)
        .GroupBy(request => request.EntryKey)
        .ToDictionary(requests => requests.Key, requests => requests.First().OutputName);

    /// <summary>Whether the entry must be judged now, because it is new or one of its files has changed.</summary>
    private static bool IsDue(Entry entry, Options options, JudgedSoFar history)
    {
        var asked = history.RequestsOf(options.Project);
        string key = entry.Key;
        if (asked.Any(request => request.EntryKey == key))
        {
            var judged = history.Files.Where(file => file.EntryKey == key).Select(file => (file.Path, file.Hash));
            var references = history.References.Where(file => file.EntryKey == key).Select(file => (file.Path, file.Hash));
            var readingsByPath = judged.Concat(references).GroupBy(file => file.Path);
            return readingsByPath.Any(readings => Wire.HashFile(readings.Key) != readings.Last().Hash);
        }

        // The outer build (see Options.IsOuter) has no target framework, so an item may have other settings there or name no
        // file. It judges only an existing file that is not bare, and whose declaration no inner build has asked about.
        if (options.IsOuter)
        {
            return !entry.IsBare && File.Exists(entry.Path) && !asked.Any(request => request.Place == entry.Place.Text);
        }

        // The entry is new. It is due if it is named or has settings, or if its very file was judged for another entry.
        if (!entry.IsBare || history.Hashes.ContainsKey(entry.Path))
        {
            return true;
        }

        // Targets add items for copies of judged files, some of which are not yet written. So a new bare file is due only if it
        // exists and its content has not been judged.
        return File.Exists(entry.Path) && !history.Hashes.ContainsValue(Wire.HashFile(entry.Path));
    }

    /// <summary>Whether the item is the project's own, and does not come from a NuGet package.</summary>
    private static bool IsOwn(ITaskItem item) => item.GetMetadata("NuGetPackageId").Length == 0;

    private List<Finding> AuditThresholds(ProjectSurvey survey, JudgedSoFar history)
    {
        var options = survey.Options;
        List<Finding> findings = [];
        if (!options.IsOuter)
        {
            bool lacksBuildRecord = !options.IsBuilding && survey.Record is null;
            findings.AddRange(survey.Audit.AfterTargets(lacksBuildRecord, survey.Record?.Entries ?? []));
        }

        bool hasJudgedModel = history.RequestsOf(options.Project).Any(request => request.JudgesModel);
        if (EndsBuild && !hasJudgedModel)
        {
            findings.AddRange(survey.Audit.IdleDefaults(options));
        }
        else if (EndsBuild && !options.IsOuter)
        {
            findings.AddRange(survey.Audit.RuledOutDefaults(options, survey.Entries));
        }

        return findings;
    }

    private ShipmentCheck CheckShipment(Options options, JudgedSoFar history)
    {
        var check = new ShipmentCheck(options, history);
        // A project that got the gate only through a reference is not checked, unless some model was judged.
        if (!history.IsDirect(options.Project) && history.Hashes.Count == 0)
        {
            return check;
        }

        foreach (var item in Files)
        {
            check.CheckFile(FilePaths.Of(item), FilePaths.Of(item), looksInside: IsOwn(item));
        }

        if (Folder.Length == 0)
        {
            return check;
        }

        // Of several files with one destination, only the last to be copied is there.
        foreach (var rivals in Copies.GroupBy(item => FilePaths.CopyOf(item, Folder), FilePaths.Comparer))
        {
            string destination = rivals.Key;

            // The content tells which one that was. The first needs no comparison, since it is taken if no other fits.
            var item = rivals.Skip(1).FirstOrDefault(rival => IsSame(FilePaths.Of(rival), destination)) ?? rivals.First();
            check.CheckFile(destination, FilePaths.Of(item), looksInside: IsOwn(item));
        }

        // The whole folder is searched only if every model in it is this project's output. That need not hold for a build folder
        // outside the project, which other projects may share, or for a folder that holds the project's sources.
        bool mayBeShared = EndsBuild && !FilePaths.IsBelow(Folder, options.ProjectFolder);
        bool holdsSources = FilePaths.IsBelow(options.Project, Folder);
        if (!mayBeShared && !holdsSources)
        {
            check.CheckFolder(Path.GetFullPath(Folder));
        }

        return check;
    }

    private static bool IsSame(string source, string copy) => Wire.HashFile(source) == Wire.HashFile(copy);
}
