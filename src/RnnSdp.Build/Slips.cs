using Microsoft.Build.Framework;
using Microsoft.Build.Utilities;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build;

/// <summary>Mistakes in a project that MSBuild accepts without a word, and that would leave a model or a setting out.</summary>
internal static class Slips
{
    private const string Prefix = "RnnSdp";

    public static void Report(
        TaskLoggingHelper log, ProjectText text, string project, ITaskItem[] models, IEnumerable<string> globals)
    {
        var properties = text.Properties.Where(entry => IsOurs(entry.Element.Name.LocalName))
            .Select(entry => (Name: entry.Element.Name.LocalName, Place: Location.Of(entry.File, entry.Element)))
            .Concat(globals.Where(IsOurs).Select(name => (Name: name, Place: new Location(project))));
        foreach (var (name, place) in properties)
        {
            string? meant = Names.Suggest(name.Substring(Math.Min(name.Length, Prefix.Length)), [.. Names.Settings, "Enabled"]);
            if (meant is not null && !name.Equals(Prefix + meant, StringComparison.OrdinalIgnoreCase) && !text.Reads(name))
            {
                place.Error(log, Ids.UnknownSetting, $"'{name}' is not a setting. Did you mean {Prefix}{meant}?");
            }
        }

        foreach (var (file, element) in text.Items.Where(entry => IsOurs(entry.Element.Name.LocalName)))
        {
            string type = element.Name.LocalName, include = element.Attribute("Include")?.Value ?? "";
            if (!ProjectText.IsNamed(element, "RnnModel"))
            {
                if (Names.Suggest(type, ["RnnModel", "RnnSdpModel"]) is not null && !text.Reads(type))
                {
                    Location.Of(file, element)
                        .Error(log, Ids.UnknownSetting, $"'{type}' is not an item type. Did you mean RnnModel?");
                }
            }
            else if (file == project && include.Contains("*") && IsUnconditional(element)
                && !models.Any(m => text.Covers(element, m)))
            {
                Location.Of(file, element).Error(
                    log,
                    Ids.FileMissing,
                    $"No file matches '{include}'. Correct the pattern, or give the item a Condition if it may be empty.");
            }
        }
    }

    private static bool IsOurs(string name) => name.StartsWith("Rnn", StringComparison.OrdinalIgnoreCase);

    private static bool IsUnconditional(System.Xml.Linq.XElement element) =>
        element.AncestorsAndSelf().All(e => e.Attribute("Condition") is null && e.Name.LocalName is not ("Target" or "Choose"));
}
