using Microsoft.Build.Utilities;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build.Projects;

/// <summary>Misspelt names that MSBuild accepts without a word, and that would leave a model or a setting out.</summary>
internal static class Misspellings
{
    private const string Prefix = "RnnSdp";

    /// <summary>
    /// Reports each property or item type whose name is close to one of the gate's, unless the project reads that name itself.
    /// </summary>
    /// <param name="log">Gets an error for each slip.</param>
    /// <param name="text">The project.</param>
    /// <param name="project">Its path.</param>
    /// <param name="unwritten">The names of properties that stand in no file.</param>
    public static void Report(TaskLoggingHelper log, ProjectText text, string project, IEnumerable<string> unwritten)
    {
        var properties = text.Properties
            .Where(entry => IsOurs(entry.Name) || (!entry.IsShared && IsBareThreshold(entry)))
            .Select(entry => (entry.Name, entry.Place))
            .Concat(unwritten.Where(IsOurs).Select(name => (Name: name, Place: new Location(project))));
        foreach (var (name, place) in properties)
        {
            // The prefix is cut off by its length, so that a slip within it is caught too. RnnSdpEnabled, which turns the gate
            // off, is the one property that is no Setting.
            string rest = IsOurs(name) ? name.Substring(Math.Min(name.Length, Prefix.Length)) : name;
            string? meant = Names.Suggest(rest, [.. Names.Settings, "Enabled"]);
            if (meant is not null && !name.Equals(Prefix + meant, StringComparison.OrdinalIgnoreCase) && !text.Reads(name))
            {
                place.Error(log, Ids.UnknownSetting, $"'{name}' is not a setting. Did you mean {Prefix}{meant}?");
            }
        }

        foreach (var item in text.Items.Where(entry => IsOurs(entry.Name) && !entry.Is("RnnModel")))
        {
            if (Names.Suggest(item.Name, ["RnnModel", "RnnSdpModel"]) is not null && !text.Reads(item.Name))
            {
                item.Place.Error(log, Ids.UnknownSetting, $"'{item.Name}' is not an item type. Did you mean RnnModel?");
            }
        }
    }

    /// <summary>Whether a property has a threshold's name without the prefix.</summary>
    private static bool IsBareThreshold(Declaration property) =>
        QuestionChoice.Thresholds.Any(threshold => property.Is(threshold.ToString()));

    /// <summary>Whether a name may be meant for the gate. Three letters cover RnnModel and the RnnSdp properties.</summary>
    private static bool IsOurs(string name) => name.StartsWith("Rnn", StringComparison.OrdinalIgnoreCase);
}
