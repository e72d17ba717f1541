using RnnSdp.Build.Planning;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build.Shipping;

/// <summary>
/// Compares the bytes that ship with the hashes that were judged. No timestamp plays a part. A model that ships is either one
/// that was judged, or differs from the judged one whose place it takes, or was never judged.
/// </summary>
internal sealed class ShipmentCheck(Options options, JudgedSoFar history)
{
    private readonly HashSet<string> checkedPaths = new(FilePaths.Comparer);

    /// <summary>An error for each model that stands in a judged one's place.</summary>
    public List<Finding> Findings { get; } = [];

    /// <summary>The models that nobody judged. The tool reports those that show recurrence.</summary>
    public List<Entry> UnjudgedModels { get; } = [];

    /// <param name="path">A file that ships.</param>
    /// <param name="source">What it is a copy of, or the file itself.</param>
    /// <param name="looksInside">Whether what it embeds or packs counts too.</param>
    public void CheckFile(string path, string source, bool looksInside)
    {
        if (!File.Exists(path) || !checkedPaths.Add(path))
        {
            return;
        }

        if (history.Hashes.ContainsKey(source))
        {
            CheckCopyOfJudgedFile(path, source);
        }
        else if (OnnxFormat.IsModel(path))
        {
            CheckOtherModel(path, source);
        }
        else if (looksInside)
        {
            foreach (var file in Containers.FilesIn(path))
            {
                CheckContainedFile(path, file);
            }
        }
    }

    /// <summary>Checks the models that a target put there without an item. Other builds' outputs are passed over.</summary>
    public void CheckFolder(string folder)
    {
        if (!Directory.Exists(folder))
        {
            return;
        }

        foreach (string path in Directory.GetFiles(folder).Where(path => !Containers.IsContainer(path)))
        {
            CheckFile(path, path, looksInside: false);
        }

        foreach (var inner in new DirectoryInfo(folder).GetDirectories())
        {
            bool isLink = inner.Attributes.HasFlag(FileAttributes.ReparsePoint);

            // By default a publish goes to the subfolder "publish", which has its own check. A subfolder with the project's
            // assembly is the output of another build, such as that for one runtime. A link may lead out of the folder.
            bool isOtherOutput = inner.Name == "publish" || isLink || HoldsProjectAssembly(inner.FullName);
            if (!isOtherOutput)
            {
                CheckFolder(inner.FullName);
            }
        }
    }

    private static string NotAsJudged(string what) =>
        $"{what} is not the file that was judged: the model or this copy changed afterwards. Build again without "
        + "--no-build, or delete the copy if it is left over. A target that writes a model needs "
        + "BeforeTargets=\"RnnSdpCertify\".";

    private static string FolderName(string path) => Path.GetFileName(Path.GetDirectoryName(path));

    private void CheckCopyOfJudgedFile(string path, string source)
    {
        if (Wire.HashFile(path) == history.Hashes[source])
        {
            CheckExternalData(path, [source]);
        }
        else
        {
            ReportDifference(Show(path));
        }
    }

    /// <summary>Checks a model whose source was not judged under that path. Its content may have been, under another.</summary>
    private void CheckOtherModel(string path, string source)
    {
        string hash = Wire.HashFile(path);
        string[] judgedTwins = [.. history.Hashes.Where(pair => pair.Value == hash).Select(pair => pair.Key)];
        if (judgedTwins.Length > 0)
        {
            CheckExternalData(path, judgedTwins);
            return;
        }

        // A model from a package or another project may share a judged model's name by chance.
        bool comesFromOutside = source != path && !FilePaths.IsBelow(source, options.ProjectFolder);
        if (!comesFromOutside && IsInJudgedPlace(path))
        {
            ReportDifference(Show(path));
            return;
        }

        bool hasJudgedName = !comesFromOutside && JudgedNamesakes(path).Any();
        ReportUnjudged(Show(source), hash, hasJudgedName, () => path);
    }

    /// <summary>
    /// Checks a file within an assembly or a package. A resource whose sources were judged must equal one of them. Any other
    /// model must equal some judged file.
    /// </summary>
    private void CheckContainedFile(string container, ContainedFile file)
    {
        // An assembly that this run has not built has no known sources.
        var assemblySources = history.EmbeddedSources.Where(source => source.Assembly == file.Assembly).ToArray();
        string[] ownSources = [.. assemblySources.Where(source => source.ResourceName == file.Name).Select(s => s.Path)];
        bool hasJudgedSource = ownSources.Length > 0 && ownSources.All(history.Hashes.ContainsKey);

        // A file that no assembly embeds lies directly in a package. Its name counts even if it is no model, since external data
        // are judged files too.
        bool isPackedUnderJudgedName = file.Assembly == "" && JudgedNamesakes(file.Name).Any();
        if (!hasJudgedSource && !isPackedUnderJudgedName && !file.IsModel)
        {
            return;
        }

        string hash = file.Hash;
        bool isAsJudged = hasJudgedSource
            ? ownSources.Any(source => history.Hashes[source] == hash)
            : history.Hashes.ContainsValue(hash);
        if (isAsJudged)
        {
            return;
        }

        string what = $"{Escaping.Quote(file.Name)} in {Show(container)}";
        // If no source of the assembly has this content now, the resource is left from an earlier build.
        bool isLeftOver = assemblySources.Length > 0 && !assemblySources.Any(source => Wire.HashFile(source.Path) == hash);
        if (hasJudgedSource || isLeftOver || (isPackedUnderJudgedName && IsInJudgedPlace(file.Name)))
        {
            ReportDifference(what);
            return;
        }

        ReportUnjudged(what, hash, isPackedUnderJudgedName, () => ExtractToCache(file, hash));
    }

    /// <summary>Writes a contained file out, since the tool reads models only from files, and returns the path.</summary>
    private string ExtractToCache(ContainedFile file, string hash)
    {
        string copy = Path.Combine(options.Folder, "cache", Wire.FileName(options["Intermediate"] + hash) + ".stray");
        Directory.CreateDirectory(Path.GetDirectoryName(copy));
        if (Wire.HashFile(copy) != hash)
        {
            File.WriteAllBytes(copy, file.Bytes);
        }

        return copy;
    }

    /// <summary>
    /// A runtime takes external data from beside the copy, wherever that file came from. The data there must be those of at least
    /// one of the judged models that have the copy's content.
    /// </summary>
    private void CheckExternalData(string copy, string[] judgedModels)
    {
        string?[] mismatches = [.. judgedModels.Select(model => FindOtherData(copy, model))];
        if (mismatches.All(path => path is not null))
        {
            ReportDifference(Show(mismatches[0]!));
        }
    }

    /// <summary>
    /// The first file beside the copy that differs from the model's judged external data. Null if none does. A missing file is no
    /// difference, since a runtime cannot load the model without it.
    /// </summary>
    private string? FindOtherData(string copy, string model)
    {
        foreach (var data in history.Files.Where(file => file.Model == model && file.Path != model))
        {
            string relativePath = FilePaths.Show(data.Path, Path.GetDirectoryName(model));
            string shipped = FilePaths.Resolve(Path.GetDirectoryName(copy), relativePath);
            if (File.Exists(shipped) && Wire.HashFile(shipped) != history.Hashes[data.Path])
            {
                return shipped;
            }
        }

        return null;
    }

    /// <summary>The judged files that have the same file name, in any folder.</summary>
    private IEnumerable<string> JudgedNamesakes(string path) =>
        history.Hashes.Keys.Where(judged => FilePaths.Comparer.Equals(Path.GetFileName(judged), Path.GetFileName(path)));

    /// <summary>
    /// Whether the file has a judged file's name, and lies in a folder of the same name or beside the project's assembly. The
    /// name alone is too little, since many files are called model.onnx.
    /// </summary>
    private bool IsInJudgedPlace(string path) => JudgedNamesakes(path).Any(judged =>
        FilePaths.Comparer.Equals(FolderName(path), FolderName(judged)) || HoldsProjectAssembly(Path.GetDirectoryName(path)));

    private bool HoldsProjectAssembly(string folder) => File.Exists(Path.Combine(folder, options["Assembly"] + ".dll"));

    private string Show(string path) => FilePaths.Show(path, options.ProjectFolder);

    private void ReportDifference(string what)
    {
        string text = NotAsJudged(what);
        if (!Findings.Any(finding => finding.Text == text))
        {
            Findings.Add(new(new Location(options.Project), FindingLevel.Error, Ids.NotAsJudged, text));
        }
    }

    /// <summary>
    /// Asks the tool whether an unjudged model shows recurrence. If so, it is an error under a judged model's name, and a warning
    /// under any other. Its path is asked for only if the tool is to read it, since that may extract the file.
    /// </summary>
    private void ReportUnjudged(string what, string hash, bool hasJudgedName, Func<string> getPath)
    {
        var place = new Location(options.Project);
        if (hasJudgedName)
        {
            UnjudgedModels.Add(Entry.Notice(getPath(), Wire.Stray, place, Ids.NotAsJudged, NotAsJudged(what)));
        }
        else if (history.IsDirect(options.Project) && history.TryMarkReported(options.Project + hash))
        {
            string text = $"{what} is a recurrent model that ships with this project, but nothing judged it. "
                + "Name its file in an RnnModel item, or add the RnnSdp.Build package to the project that it comes from.";
            UnjudgedModels.Add(Entry.Notice(getPath(), Wire.Stray, place, Ids.ShipsUnjudged, text));
        }
    }
}
