using RnnSdp.Build.Planning;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build.Shipping;

/// <summary>Holds the bytes that ship against the hashes that were judged. No timestamp plays a part.</summary>
internal sealed class Inspection(Options options, JudgedSoFar ledger)
{
    private readonly HashSet<string> seen = new(FilePaths.Comparer);

    /// <summary>An error for each model that stands in a judged one's place.</summary>
    public List<Finding> Findings { get; } = [];

    /// <summary>The models that nobody judged. The tool warns of those that show recurrence.</summary>
    public List<Entry> Strays { get; } = [];

    /// <param name="path">A file that ships.</param>
    /// <param name="source">What it is a copy of, or the file itself.</param>
    /// <param name="looksInside">Whether what it embeds or packs counts too.</param>
    public void CheckFile(string path, string source, bool looksInside)
    {
        if (!File.Exists(path) || !seen.Add(path))
        {
            return;
        }

        bool isJudged = ledger.Hashes.TryGetValue(source, out string? expected);
        if (!isJudged && !OnnxFormat.IsModel(path))
        {
            foreach (var cargo in looksInside ? Cargo.In(path) : [])
            {
                Inside(path, cargo);
            }

            return;
        }

        string hash = Wire.HashFile(path);
        bool isForeign = source != path && !FilePaths.IsBelow(source, options.ProjectFolder);
        if (isJudged ? hash == expected : ledger.Hashes.ContainsValue(hash))
        {
            DataBeside(path, hash, isJudged ? source : null);
        }
        else if (isJudged || (!isForeign && IsInJudgedPlace(path)))
        {
            Differs(Show(path));
        }
        else
        {
            Stray(Show(source), hash, !isForeign && Namesakes(path).Any(), () => path);
        }
    }

    /// <summary>The models that a target put there without an item. The outputs of other builds are passed over.</summary>
    public void CheckFolder(string folder)
    {
        if (!Directory.Exists(folder))
        {
            return;
        }

        foreach (string path in Directory.GetFiles(folder).Where(path => !Cargo.IsContainer(path)))
        {
            CheckFile(path, path, looksInside: false);
        }

        bool IsOtherOutput(DirectoryInfo inner) => inner.Name == "publish"
            || inner.Attributes.HasFlag(FileAttributes.ReparsePoint)
            || File.Exists(Path.Combine(inner.FullName, options["Assembly"] + ".dll"));
        foreach (var inner in new DirectoryInfo(folder).GetDirectories().Where(inner => !IsOtherOutput(inner)))
        {
            CheckFolder(inner.FullName);
        }
    }

    private void Inside(string container, Cargo cargo)
    {
        string what = $"{Escaping.Quote(cargo.Name)} in {Show(container)}";
        var embeds = ledger[JudgedSoFar.Embeds].Where(line => line[1] == cargo.Assembly).ToArray();
        string[] sources = [.. embeds.Where(line => line[2] == cargo.Name).Select(line => line[3])];
        bool hasJudgedSource = sources.Length > 0 && sources.All(ledger.Hashes.ContainsKey);
        bool isJudgedByName = cargo.Assembly == "" && Namesakes(cargo.Name).Any();
        if (!hasJudgedSource && !isJudgedByName && !cargo.IsModel)
        {
            return;
        }

        string hash = cargo.Hash;
        if (hasJudgedSource ? sources.Any(source => ledger.Hashes[source] == hash) : ledger.Hashes.ContainsValue(hash))
        {
            return;
        }

        bool isLeftOver = embeds.Length > 0 && !embeds.Any(line => Wire.HashFile(line[3]) == hash);
        if (hasJudgedSource || isLeftOver || (isJudgedByName && IsInJudgedPlace(cargo.Name)))
        {
            Differs(what);
            return;
        }

        Stray(what, hash, isJudgedByName, () =>
        {
            string copy = Path.Combine(options.Folder, "cache", Wire.FileName(options["Intermediate"] + hash) + ".stray");
            Directory.CreateDirectory(Path.GetDirectoryName(copy));
            if (Wire.HashFile(copy) != hash)
            {
                File.WriteAllBytes(copy, cargo.Bytes);
            }

            return copy;
        });
    }

    /// <summary>A runtime takes external data from beside the copy, wherever that file came from.</summary>
    private void DataBeside(string copy, string hash, string? source)
    {
        var models = source is null ? ledger.Hashes.Where(pair => pair.Value == hash).Select(pair => pair.Key) : [source];
        string? Mismatch(string model) => ledger[JudgedSoFar.Judged]
            .Where(line => line[3] == model && line[1] != model)
            .Select(line => (
                Path: FilePaths.Resolve(Path.GetDirectoryName(copy), FilePaths.Show(line[1], Path.GetDirectoryName(model))),
                Hash: ledger.Hashes[line[1]]))
            .FirstOrDefault(data => File.Exists(data.Path) && Wire.HashFile(data.Path) != data.Hash).Path;
        string?[] mismatches = [.. models.Select(Mismatch)];
        if (mismatches.All(path => path is not null))
        {
            Differs(Show(mismatches[0]!));
        }
    }

    private IEnumerable<string> Namesakes(string path) =>
        ledger.Hashes.Keys.Where(judged => FilePaths.Comparer.Equals(Path.GetFileName(judged), Path.GetFileName(path)));

    /// <summary>
    /// Whether it has a judged file's name, and in a folder of that file's too. Many files are called model.onnx.
    /// </summary>
    private bool IsInJudgedPlace(string path) => Namesakes(path).Any(judged =>
        Path.GetFileName(Path.GetDirectoryName(path)) is var folder
        && (FilePaths.Comparer.Equals(folder, Path.GetFileName(Path.GetDirectoryName(judged)))
            || File.Exists(Path.Combine(Path.GetDirectoryName(path), options["Assembly"] + ".dll"))));

    private string Show(string path) => FilePaths.Show(path, options.ProjectFolder);

    private static string NotAsJudged(string what) =>
        $"{what} is not the file that was judged: the model or this copy changed afterwards. Build again without "
        + "--no-build, or delete the copy if it is left over. A target that writes a model needs "
        + "BeforeTargets=\"RnnSdpCertify\".";

    private void Differs(string what)
    {
        string text = NotAsJudged(what);
        if (!Findings.Any(finding => finding.Text == text))
        {
            Findings.Add(new(new(options.Project), Weight.Error, Ids.NotAsJudged, text));
        }
    }

    /// <summary>
    /// If the file shows recurrence, it is an error under a judged model's name, and a warning under any other.
    /// </summary>
    private void Stray(string what, string hash, bool hasJudgedName, Func<string> file)
    {
        if (hasJudgedName)
        {
            Strays.Add(Entry.Notice(file(), Wire.Stray, new(options.Project), Ids.NotAsJudged, NotAsJudged(what)));
        }
        else if (ledger.IsDirect(options.Project) && ledger.IsNew(options.Project + hash))
        {
            string text = $"{what} is a recurrent model that ships with this project, but nothing judged it. "
                + "Name its file in an RnnModel item, or add the RnnSdp.Build package to the project that it comes from.";
            Strays.Add(Entry.Notice(file(), Wire.Stray, new(options.Project), Ids.ShipsUnjudged, text));
        }
    }
}
