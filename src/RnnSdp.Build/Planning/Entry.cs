using System.Globalization;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;
using RnnSdp.Configuration;

namespace RnnSdp.Build.Planning;

/// <summary>One file under one set of settings: the part of a request that tells it from the project's others.</summary>
/// <param name="path">The file.</param>
/// <param name="kind">How it came to the gate, as <see cref="Wire.Model"/> has it.</param>
/// <param name="place">Where its diagnostics point.</param>
/// <param name="settings">The lines of its metadata and of the project's defaults, or of a notice.</param>
internal sealed class Entry(string path, string kind, Location place, string settings)
{
    public string Path => path;

    public string Kind => kind;

    public Location Place => place;

    public string Settings => settings;

    /// <summary>Whether a target has a hand in it, so that a run without a build may not see it.</summary>
    public bool DependsOnTarget { get; set; }

    /// <summary>
    /// Whether nothing but its extension .onnx brought it to the gate: no RnnModel item names it, and its item has no settings.
    /// The lines of metadata stand before those of the defaults, so the first line tells.
    /// </summary>
    public bool IsBare => kind == Wire.Found && !settings.StartsWith(Wire.Metadata, StringComparison.Ordinal);

    /// <summary>Identifies the file and its settings, wherever they are declared.</summary>
    public string Key => Wire.Hash(path + "\n" + settings);

    /// <summary>The entry as the fields of one line of a <see cref="BuildRecord"/>.</summary>
    public string[] Fields => [path, kind, place.File, Text(place.Line), Text(place.Column), settings];

    /// <summary>The inverse of <see cref="Fields"/>. Only entries that depend on a target are ever stored.</summary>
    public static Entry Parse(string[] fields)
    {
        var declared = Location.Parse(file: fields[2], line: fields[3], column: fields[4]);
        return new(path: fields[0], kind: fields[1], declared, settings: fields[5]) { DependsOnTarget = true };
    }

    /// <summary>
    /// An entry that asks for no bound. It carries a diagnostic, which the tool returns with its configured severity.
    /// </summary>
    public static Entry Notice(string path, string kind, Location place, string id, string text) =>
        new(path, kind, place, Wire.Line(Wire.Notice, id, text));

    /// <summary>The same item under other defaults.</summary>
    public Entry WithDefaults(string defaults)
    {
        var metadata = Wire.Parse(settings).Where(line => line[0] == Wire.Metadata).Select(Wire.Line);
        return new(path, kind, place, string.Concat(metadata) + defaults) { DependsOnTarget = DependsOnTarget };
    }

    /// <summary>Whether its item asks for the other question than the one that a default threshold is for.</summary>
    public bool RulesOut(Setting threshold) => QuestionChoice.RulesOut(Pairs(Wire.Metadata), threshold.ToString());

    /// <summary>The full path of the model that it is compared with; null if that is none, or its own file.</summary>
    public string? OtherReference(string projectFolder)
    {
        var applying = QuestionChoice.WithDefaults(Pairs(Wire.Metadata), Pairs(Wire.Default));
        string? given = QuestionChoice.PathOf(Setting.Reference, applying);

        // The tool reports a value that is no path.
        string? reference = given is null ? null : FilePaths.TryResolve(projectFolder, given);
        return FilePaths.Comparer.Equals(reference, path) ? null : reference;
    }

    /// <summary>The entry's part of a request, in the format of <see cref="Wire"/>.</summary>
    public string Lines() =>
        Wire.Line(Wire.Model, path, kind) + Wire.Line(Wire.Location, place.File, Text(place.Line), Text(place.Column)) + settings;

    private static string Text(int number) => number.ToString(CultureInfo.InvariantCulture);

    private (string Name, string Value)[] Pairs(string tag) =>
        [.. Wire.Parse(settings).Where(line => line[0] == tag).Select(line => (line[1], line[2]))];
}
