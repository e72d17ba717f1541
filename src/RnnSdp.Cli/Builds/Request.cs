using System.Globalization;
using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;

namespace RnnSdp.Cli.Builds;

/// <summary>What the MSBuild task asks about one model.</summary>
internal sealed class Request
{
    /// <summary>The request's lines, each split into its fields. <see cref="Wire"/> lists what they hold.</summary>
    private readonly string[][] lines;

    /// <summary>How the task came upon the file: one of the kinds of request in <see cref="Wire"/>.</summary>
    private readonly string kind;

    public Request(string[][] lines)
    {
        this.lines = lines;
        (Model, kind) = Pairs(Wire.Model).First();
        (Folder, Name) = Pairs(Wire.Output).First();
        Project = Values(Wire.Project).First();
        Key = Values(Wire.Key).First();
        if (lines.First(line => line[0] == Wire.Location) is not [_, var file, var line, var column])
        {
            throw new FormatException("The request has no location.");
        }

        Place = new(file, Number(line), Number(column)) { Project = Project, Key = Name };
    }

    /// <summary>The path of the model's file.</summary>
    public string Model { get; }

    public string Project { get; }

    /// <summary>The line of the project that declares the model.</summary>
    public Place Place { get; }

    /// <summary>Where the model's reports and its witness go.</summary>
    public string Folder { get; }

    /// <summary>What the model's files in <see cref="Folder"/> start with.</summary>
    public string Name { get; }

    /// <summary>The hash by which the task knows an answer to this request.</summary>
    public string Key { get; }

    /// <summary>
    /// Whether an RnnModel item names the file, or it has settings of its own. Such a file is never passed over.
    /// </summary>
    public bool IsWanted => kind == Wire.Named || Pairs(Wire.Metadata).Any();

    /// <summary>What the task has to say itself; it asks only so that the configured severity applies.</summary>
    public Diagnostic? Notice => Pairs(Wire.Notice).Select(pair => new Diagnostic(pair.Name, pair.Value)).FirstOrDefault();

    /// <summary>Whether the notice is about a model that ships unjudged.</summary>
    public bool IsStray => kind == Wire.Stray;

    /// <summary>The item's metadata, and the project's defaults for the settings that it leaves out and can use.</summary>
    public IEnumerable<(string Name, string Value)> Settings
    {
        get
        {
            (string Name, string Value)[] metadata = [.. Pairs(Wire.Metadata)];
            var offered = QuestionChoice.WithDefaults(metadata, Pairs(Wire.Default));
            bool hasTraces = QuestionChoice.PathOf(Setting.Traces, offered) is not null;
            var question = QuestionKind.AskedBy(hasTraces, QuestionChoice.AsksDeviation(offered));

            // Only the item's own settings may set a default threshold aside. Where defaults ask both questions, it stays, and
            // is refused.
            string[] unused = [.. question.UnusedSettings.Except(QuestionChoice.Thresholds).Select(setting => $"{setting}")];
            return QuestionChoice.WithDefaults(metadata, Pairs(Wire.Default).Where(pair => !unused.Contains(pair.Name)));
        }
    }

    /// <summary>Whether the project's defaults ask for both the gain and the deviation, and the item chooses neither.</summary>
    public bool LeavesQuestionOpen
    {
        get
        {
            var metadata = Pairs(Wire.Metadata);
            bool itemChooses = QuestionChoice.AsksGain(metadata) || QuestionChoice.AsksDeviation(metadata);
            return !itemChooses && QuestionChoice.AsksGain(Settings) && QuestionChoice.AsksDeviation(Settings);
        }
    }

    public IEnumerable<string> GlobalConfigs => Values(Wire.GlobalConfig);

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

    /// <summary>The words of NoWarn or of a property like it, which the task has put in upper case.</summary>
    public string[] Warnings(string property) =>
        [.. Pairs(Wire.Warnings).Where(pair => pair.Name == property).SelectMany(pair => pair.Value.Split(';'))];

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    /// <summary>The value of each line with this tag.</summary>
    private IEnumerable<string> Values(string tag) => lines.Where(line => line[0] == tag).Select(line => line[1]);

    /// <summary>The two values of each line with this tag.</summary>
    private IEnumerable<(string Name, string Value)> Pairs(string tag) =>
        lines.Where(line => line[0] == tag).Select(line => (line[1], line[2]));
}
