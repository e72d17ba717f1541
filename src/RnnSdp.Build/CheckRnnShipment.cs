using Microsoft.Build.Framework;
using RnnSdp.Build.Planning;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;
using RnnSdp.Build.Shipping;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build;

/// <summary>
/// Ends a build, a publish or a pack. It judges what was declared or written since the gate ran, and then holds what ships
/// against what was judged.
/// </summary>
public sealed class CheckRnnShipment : ProjectTask
{
    /// <summary>The answers so far, those of referenced projects first.</summary>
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
        var (survey, ledger) = (ProjectSurvey(), new JudgedSoFar(Earlier));
        var options = survey.Options;
        var runner = new Runner(Log, ledger, options["Host"], options["Tool"]);
        IEnumerable<string[]> Asked() => ledger[JudgedSoFar.Asked].Where(line => line[1] == options.Project);
        void Ask(IEnumerable<Entry> entries) => runner.Run(
            survey.Plan(entries, Asked().GroupBy(line => line[2]).ToDictionary(g => g.Key, g => g.First()[3])), Cancellation);

        Entry[] due = [.. survey.Entries.Where(entry => IsDue(entry, options, ledger, [.. Asked()]))];
        string embedded = survey.Entries.Length == 0 || options.IsOuter ? "" : Resources.Lines(options["Assembly"], Embedded);
        ledger.Add(embedded);
        if (EndsBuild)
        {
            survey.Keep(embedded);
        }

        Ask(due);
        if (Log.HasLoggedErrors || Cancellation.IsCancellationRequested)
        {
            return;
        }

        bool isBlind = !options.IsBuilding && survey.Record is null;
        var findings = options.IsOuter ? [] : survey.Audit.AfterTargets(isBlind, survey.Record?.Entries ?? []).ToList();
        if (EndsBuild && options.HasThreshold && !Asked().Any(line => line[5] is Wire.Named or Wire.Found))
        {
            findings.Add(survey.Audit.IdleDefault(options.Project, isWhole: !options.IsInner));
        }

        var inspection = Inspect(options, ledger);
        var unsaid = findings.Where(finding => ledger.IsNew(options.Project + finding.Place.Text + finding.Text));
        Ask([.. Report([.. unsaid, .. inspection.Findings]), .. inspection.Strays]);
        if (EndsBuild && !options.IsInner)
        {
            OldReports.Remove(options.Folder, Asked().Select(line => line[3]));
        }

        (Answers, Results) = ([ledger.Additions()], [.. runner.Results]);
    }

    private static bool IsDue(Entry entry, Options options, JudgedSoFar ledger, string[][] asked)
    {
        if (asked.Any(line => line[2] == entry.Key))
        {
            return ledger[JudgedSoFar.Judged].Where(line => line[4] == entry.Key).GroupBy(line => line[1], line => line[2])
                .Any(file => Wire.HashFile(file.Key) != file.Last());
        }

        // Without a target framework, an item may have other settings or name no file; the inner builds have judged it.
        if (options.IsOuter)
        {
            return !entry.IsBare && File.Exists(entry.Path) && !asked.Any(line => line[4] == entry.Place.Text);
        }

        bool isNewCopy = entry.IsBare && !ledger.Hashes.ContainsKey(entry.Path)
            && (!File.Exists(entry.Path) || ledger.Hashes.ContainsValue(Wire.HashFile(entry.Path)));
        return !isNewCopy;
    }

    private Inspection Inspect(Options options, JudgedSoFar ledger)
    {
        var inspection = new Inspection(options, ledger);
        if (!ledger.IsDirect(options.Project) && ledger.Hashes.Count == 0)
        {
            return inspection;
        }

        static bool IsOwn(ITaskItem item) => item.GetMetadata("NuGetPackageId").Length == 0;
        foreach (var item in Files)
        {
            inspection.CheckFile(FilePaths.Of(item), FilePaths.Of(item), looksInside: IsOwn(item));
        }

        if (Folder.Length == 0)
        {
            return inspection;
        }

        // Of several files with one destination, only the last to be copied is there.
        foreach (var rivals in Copies.GroupBy(item => FilePaths.CopyOf(item, Folder), FilePaths.Comparer))
        {
            var item = rivals.Skip(1).FirstOrDefault(rival => IsSame(FilePaths.Of(rival), rivals.Key)) ?? rivals.First();
            inspection.CheckFile(rivals.Key, FilePaths.Of(item), looksInside: IsOwn(item));
        }

        bool mayBeShared = EndsBuild && !FilePaths.IsBelow(Folder, options.ProjectFolder);
        bool holdsSources = FilePaths.IsBelow(options.Project, Folder);
        if (!mayBeShared && !holdsSources)
        {
            inspection.CheckFolder(Path.GetFullPath(Folder));
        }

        return inspection;
    }

    private static bool IsSame(string source, string copy) => Wire.HashFile(source) == Wire.HashFile(copy);
}
