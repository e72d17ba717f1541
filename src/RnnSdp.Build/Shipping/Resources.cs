using System.Xml;
using System.Xml.Linq;
using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Shipping;

/// <summary>The files that a project embeds, itself or through a .resx file, by the names that they get.</summary>
internal static class Resources
{
    public static IEnumerable<(string Name, string Path)> Sources(ITaskItem[] embedded) => embedded.SelectMany(item =>
        FilePaths.HasExtension(item.ItemSpec, ".resx") ? Referenced(FilePaths.Of(item)) : [(Name(item), FilePaths.Of(item))]);

    /// <summary>For the ledger. The first line stands for the assembly itself, which may embed nothing any more.</summary>
    public static string Lines(string assembly, ITaskItem[] embedded) => string.Concat(
        Sources(embedded).Prepend((Name: "", Path: ""))
            .Select(file => Wire.Line(JudgedSoFar.Embeds, assembly, file.Name, file.Path)));

    private static string Name(ITaskItem item) =>
        item.GetMetadata("LogicalName") is { Length: > 0 } name ? name : item.GetMetadata("ManifestResourceName");

    private static (string, string)[] Referenced(string resx)
    {
        string text = File.Exists(resx) ? File.ReadAllText(resx) : "";
        try
        {
            // The value of a reference is "path;type".
            return !text.Contains("ResXFileRef") ? [] :
            [
                .. XDocument.Parse(text).Root.Elements("data")
                    .Where(data => data.Attribute("type")?.Value.Contains("ResXFileRef") == true)
                    .Select(data => (
                        data.Attribute("name")?.Value ?? "",
                        FilePaths.Resolve(Path.GetDirectoryName(resx), data.Value.Split(';')[0].Trim().Trim('"')))),
            ];
        }
        catch (Exception e) when (e is XmlException or ArgumentException or NotSupportedException)
        {
            return []; // The resource compiler reports it.
        }
    }
}
