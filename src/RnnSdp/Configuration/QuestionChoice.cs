namespace RnnSdp.Configuration;

/// <summary>
/// What settings that are still text say about the choice between the gain and the deviation. A build needs that before it parses
/// them, to know which defaults apply to an item. The MSBuild task compiles this file too.
/// </summary>
internal static class QuestionChoice
{
    /// <summary>The threshold of the gain, and that of the deviation.</summary>
    public static Setting[] Thresholds { get; } = [Setting.MaxLipschitz, Setting.MaxDeviation];

    /// <summary>The settings that are an error with the gain.</summary>
    public static Setting[] OnlyForDeviation { get; } = [Setting.MaxDeviation, Setting.Reference, Setting.ActivationError];

    public static bool AsksGain(IEnumerable<(string Name, string Value)> settings) =>
        ValueOf(Setting.MaxLipschitz, settings) is not null;

    public static bool AsksDeviation(IEnumerable<(string Name, string Value)> settings) =>
        ValueOf(Setting.MaxDeviation, settings) is not null || PathOf(Setting.Reference, settings) is not null;

    /// <summary>Whether an item's own settings ask only for the question that a default has no part in.</summary>
    /// <param name="own">The item's own settings.</param>
    /// <param name="name">The name of the default's setting.</param>
    public static bool RulesOut(IEnumerable<(string Name, string Value)> own, string name)
    {
        if (Spells(name, nameof(Setting.MaxLipschitz)))
        {
            return AsksDeviation(own) && !AsksGain(own);
        }

        bool isForDeviation = OnlyForDeviation.Any(setting => Spells(name, setting.ToString()));
        return isForDeviation && AsksGain(own) && !AsksDeviation(own);
    }

    /// <summary>An item's own settings, after the defaults that they neither replace nor rule out.</summary>
    public static (string Name, string Value)[] WithDefaults(
        (string Name, string Value)[] own, IEnumerable<(string Name, string Value)> defaults)
    {
        var applying = defaults.Where(pair => !RulesOut(own, pair.Name) && !own.Any(other => Spells(other.Name, pair.Name)));
        return [.. applying, .. own];
    }

    /// <summary>The value of a setting that names files, with forward slashes; null if it is not given, or is None.</summary>
    public static string? PathOf(Setting setting, IEnumerable<(string Name, string Value)> settings) =>
        ValueOf(setting, settings) is { } text && !Spells(text, "None") ? text.Replace('\\', '/') : null;

    /// <summary>As in the parser, the last value wins and a blank one counts as not given.</summary>
    private static string? ValueOf(Setting setting, IEnumerable<(string Name, string Value)> settings) => settings
        .Where(pair => Spells(pair.Name, setting.ToString()))
        .Select(pair => pair.Value.Trim())
        .LastOrDefault(value => value.Length > 0);

    private static bool Spells(string text, string word) => Names.Find(text, [word]) == 0;
}
