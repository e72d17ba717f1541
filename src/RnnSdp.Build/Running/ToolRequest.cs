using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Running;

/// <summary>One request of a plan, with names for the fields that the task itself reads back.</summary>
/// <param name="text">The request's lines, in the format of <see cref="Wire"/>.</param>
internal sealed class ToolRequest(string text)
{
    private readonly string[][] lines = Wire.Parse(text);

    public string Text => text;

    public string ModelPath => Field(Wire.Model, 1);

    public string Kind => Field(Wire.Model, 2);

    public string Project => Field(Wire.Project, 1);

    public string EntryKey => Field(Wire.Entry, 1);

    public string OutputFolder => Field(Wire.Output, 1);

    public string OutputName => Field(Wire.Output, 2);

    public Location Place =>
        Location.Parse(file: Field(Wire.Location, 1), line: Field(Wire.Location, 2), column: Field(Wire.Location, 3));

    /// <summary>Splits a plan at the empty lines that end its requests.</summary>
    public static ToolRequest[] AllOf(string plan) =>
        [.. plan.Split(["\n\n"], StringSplitOptions.RemoveEmptyEntries).Select(request => new ToolRequest(request + "\n"))];

    /// <summary>
    /// A field of the first line with this tag. <see cref="Wire"/> lists the fields; the tag itself is field 0.
    /// </summary>
    private string Field(string tag, int index) => lines.First(line => line[0] == tag)[index];
}
