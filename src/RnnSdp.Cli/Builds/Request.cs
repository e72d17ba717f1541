using System.Globalization;
using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Cli.Builds;

/// <summary>What the MSBuild task asks about one model.</summary>
internal sealed class Request(string[][] lines)
{
    public string Model => Line(Wire.Model)[1];

    /// <summary>
    /// Whether an RnnModel item names the file, or it has settings of its own. Such a file is never passed over.
    /// </summary>
    public bool IsWanted => Line(Wire.Model)[2] == Wire.Named || Pairs(Wire.Metadata).Any();

    /// <summary>What the task has to say itself; it asks only so that the configured severity applies.</summary>
    public Diagnostic? Notice => Pairs(Wire.Notice).Select(pair => new Diagnostic(pair.Name, pair.Value)).FirstOrDefault();

    /// <summary>Whether the notice is about a model that ships unjudged.</summary>
    public bool IsStray => Line(Wire.Model)[2] == Wire.Stray;

    public string Project => Line(Wire.Project)[1];

    public Place Place =>
        new(Line(Wire.Location)[1], Number(Line(Wire.Location)[2]), Number(Line(Wire.Location)[3]))
        {
            Project = Project,
            Key = Name,
        };

    public string Folder => Line(Wire.Output)[1];

    /// <summary>What the model's files in <see cref="Folder"/> start with.</summary>
    public string Name => Line(Wire.Output)[2];

    public string Key => Line(Wire.Key)[1];

    /// <summary>The item's metadata, and the project's defaults for the settings that it leaves out and can use.</summary>
    public IEnumerable<(string Name, string Value)> Settings
    {
        get
        {
            string? traces = Pairs(Wire.Default).Concat(Pairs(Wire.Metadata))
                .LastOrDefault(pair => Names.Find(pair.Name, [nameof(Setting.Traces)]) == 0).Value;
            bool hasTraces = traces is not null && Names.Find(traces, [Configuration.Settings.None]) < 0;
            var idle = QuestionKind.AskedBy(hasTraces).UnusedSettings;
            var taken = Pairs(Wire.Metadata).Select(pair => pair.Name).Concat(idle.Select(setting => $"{setting}"));
            return Pairs(Wire.Default).ExceptBy(taken, pair => pair.Name, StringComparer.OrdinalIgnoreCase)
                .Concat(Pairs(Wire.Metadata));
        }
    }

    public IEnumerable<string> GlobalConfigs => lines.Where(line => line[0] == Wire.GlobalConfig).Select(line => line[1]);

    /// <summary>Reads up to the empty line that ends a request.</summary>
    public static Request Read(TextReader reader)
    {
        var lines = new List<string[]>();
        while (reader.ReadLine() is { Length: > 0 } line)
        {
            lines.Add(Wire.Fields(line));
        }

        return new([.. lines]);
    }

    /// <summary>The words of NoWarn or of a property like it, in upper case.</summary>
    public string[] Warnings(string property) =>
        [.. Pairs(Wire.Warnings).Where(pair => pair.Name == property).SelectMany(pair => pair.Value.Split(';'))];

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private string[] Line(string kind) => lines.First(line => line[0] == kind);

    private IEnumerable<(string Name, string Value)> Pairs(string kind) =>
        lines.Where(line => line[0] == kind).Select(line => (line[1], line[2]));
}
