using System.Xml;
using System.Xml.Linq;
using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;
using RnnSdp.Build.Running;

namespace RnnSdp.Build.Shipping;

/// <summary>The files that a project embeds, itself or through a .resx file, by the names that they get.</summary>
internal static class Resources
{
    public static IEnumerable<(string Name, string Path)> Sources(ITaskItem[] embedded) => embedded.SelectMany(item =>
        FilePaths.HasExtension(item.ItemSpec, ".resx") ? Referenced(FilePaths.Of(item)) : [(Name(item), FilePaths.Of(item))]);

    /// <summary>
    /// An <see cref="EmbeddedSource"/> line for each embedded file. A first one without a name says that the assembly's sources
    /// are known, even if there are none. <see cref="ShipmentCheck"/> can then tell that a model in it is left from an earlier
    /// build.
    /// </summary>
    public static string Lines(string assembly, ITaskItem[] embedded) => string.Concat(
        Sources(embedded).Prepend((Name: "", Path: ""))
            .Select(file => new EmbeddedSource(assembly, file.Name, file.Path).ToLine()));

    private static string Name(ITaskItem item) =>
        item.GetMetadata("LogicalName") is { Length: > 0 } name ? name : item.GetMetadata("ManifestResourceName");

    /// <summary>The files that a .resx file refers to.</summary>
    private static List<(string Name, string Path)> Referenced(string resx)
    {
        string text = File.Exists(resx) ? File.ReadAllText(resx) : "";
        if (!text.Contains("ResXFileRef"))
        {
            return [];
        }

        try
        {
            List<(string Name, string Path)> files = [];
            foreach (var data in XDocument.Parse(text).Root.Elements("data"))
            {
                if (data.Attribute("type")?.Value.Contains("ResXFileRef") == true)
                {
                    // The value of a reference is "path;type".
                    string path = data.Value.Split(';')[0].Trim().Trim('"');
                    files.Add((data.Attribute("name")?.Value ?? "", FilePaths.Resolve(Path.GetDirectoryName(resx), path)));
                }
            }

            return files;
        }
        catch (Exception e) when (e is XmlException or ArgumentException or NotSupportedException)
        {
            return []; // The resource compiler reports it.
        }
    }
}
