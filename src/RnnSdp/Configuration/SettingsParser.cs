using System.Globalization;
using RnnSdp.Core;
using RnnSdp.Diagnostics;

namespace RnnSdp.Configuration;

/// <summary>The one parser behind item metadata, project-wide properties, flags, certificates and the library.</summary>
internal static class SettingsParser
{
    /// <summary>No set of traces has this many rows, and so none has this many runs.</summary>
    private const int MostRows = 1_000_000_000;

    /// <summary>The limits of a scale or a radius. Squares and products of such numbers stay within a double's range.</summary>
    private const double SmallestScale = 1e-100;
    private const double LargestScale = 1e100;

    /// <summary>
    /// Applies names and values in turn to <paramref name="start"/>, or else to the defaults, so that a later one wins. Blank
    /// values count as not given.
    /// </summary>
    /// <exception cref="GateException">With one error for each name or value that is wrong.</exception>
    public static Settings Parse(IEnumerable<(string Name, string Value)> given, Settings? start = null)
    {
        var settings = start ?? Settings.Default;
        var errors = new List<Diagnostic>();
        var stated = new HashSet<Setting>();
        foreach (var (name, value) in given)
        {
            // Both lists are in the order of the settings, and a name that is not in a list gives −1.
            int index = Math.Max(Names.Find(name, Names.Settings), Names.Find(name, Names.Metadata));
            if (index < 0)
            {
                errors.Add(new(Ids.UnknownSetting, UnknownNameMessage(name)));
                continue;
            }

            if (string.IsNullOrWhiteSpace(value))
            {
                continue;
            }

            try
            {
                settings = Apply(settings, (Setting)index, value.Trim());
                stated.Add((Setting)index);
            }
            catch (FormatException e)
            {
                errors.Add(new(Ids.BadValue, $"{Names.Settings[index]} cannot be {Figures.Quote(value.Trim())}. {e.Message}"));
            }
        }

        if (errors.Count > 0)
        {
            throw new GateException(errors);
        }

        // The settings to start from may be a certificate's, with traces. Whoever then names a horizon or a range, and no traces,
        // asks about all inputs, so those traces are dropped.
        bool overridesTraces =
            start is not null && !stated.Contains(Setting.Traces) && stated.Overlaps(start.Kind.IgnoredSettings);
        return overridesTraces ? WithoutTraces(settings) : settings;
    }

    private static Settings WithoutTraces(Settings settings) =>
        settings with { Traces = null, Radius = null, TraceColumns = null, Stride = null, RunColumn = null, ProvenRuns = null };

    private static string UnknownNameMessage(string name)
    {
        string advice = Names.Suggest(name, Names.Metadata) is { } meant
            ? $"Did you mean {meant}?"
            : $"The settings are {string.Join(", ", Names.Metadata)}. "
                + "Write metadata of your own as a child element that starts with '_'.";
        return $"{Figures.Quote(name)} is not a setting. {advice}";
    }

    /// <exception cref="FormatException">The text is no value of the setting. The message says what would be.</exception>
    private static Settings Apply(Settings settings, Setting setting, string text) => setting switch
    {
        // What is asked.
        Setting.Horizon when Spells(text, Settings.Unbounded) => settings with { Horizon = null, IsUnbounded = true },
        Setting.Horizon => settings with
        {
            Horizon = Count(text, "steps", AllInputsProblem.MaxHorizon, Settings.Unbounded),
            IsUnbounded = false,
        },
        Setting.MaxLipschitz => settings with { MaxLipschitz = Threshold(text) },
        Setting.Gain => settings with { Gain = (Gain)Choice(text, Enum.GetNames<Gain>()) },
        Setting.Disturbance => settings with { Disturbance = (Disturbance)Choice(text, Enum.GetNames<Disturbance>()) },
        Setting.InitialState => settings with { GivenInitialState = (InitialState)Choice(text, Enum.GetNames<InitialState>()) },
        Setting.InputScale =>
            NoteComma(settings, setting, text) with { InputScale = List(text, part => Scale(part, mayBeZero: true)) },
        Setting.OutputScale =>
            NoteComma(settings, setting, text) with { OutputScale = List(text, part => Scale(part, mayBeZero: false)) },
        Setting.InputRange => settings with { InputRange = List(text, NumberRange.Parse) },
        Setting.StateRange => settings with { StateRange = List(text, NumberRange.Parse) },
        Setting.Enclosure => settings with { Enclosure = (Enclosure)Choice(text, Enum.GetNames<Enclosure>()) },

        // How the model is read.
        Setting.Output => settings with { Output = List(text.Replace(',', ';'), name => name) },
        Setting.State when Spells(text, Settings.None) => settings with { State = [] },
        Setting.State => settings with { State = List(text.Replace(',', ';'), InputSettings.Pair) },
        Setting.TimeAxis when Spells(text, Settings.None) => settings with { TimeAxis = [] },
        Setting.TimeAxis => settings with { TimeAxis = List(text, InputSettings.Axis) },
        Setting.InputShape => settings with { InputShape = EachInputOnce(List(text, InputSettings.Shape)) },
        Setting.InputValue => settings with { InputValue = EachInputOnce(List(text, InputSettings.Value)) },

        // The recorded runs.
        Setting.Traces when Spells(text, Settings.None) => settings with { Traces = null },
        Setting.Traces => settings with { Traces = List(text, path => path.Replace('\\', '/')) },
        Setting.Radius => settings with { Radius = Radius(text) },
        Setting.TraceColumns => settings with { TraceColumns = List(text, name => name) },
        Setting.Stride when Spells(text, Settings.None) => settings with { Stride = null },
        Setting.Stride => settings with { Stride = Count(text, "rows", MostRows, Settings.None) },
        Setting.RunColumn when Spells(text, Settings.None) => settings with { RunColumn = null },
        Setting.RunColumn => settings with { RunColumn = Column(text) },
        Setting.ProvenRuns when Spells(text, Settings.All) => settings with { ProvenRuns = null },
        Setting.ProvenRuns => settings with { ProvenRuns = Count(text, "runs", MostRows, Settings.All) },

        // The device.
        Setting.MaxDeviation => settings with { MaxDeviation = Threshold(text) },
        Setting.Reference when Spells(text, Settings.None) => settings with { GivenReference = null },
        Setting.Reference => settings with { GivenReference = FilePath(text) },
        Setting.ActivationError =>
            settings with { GivenActivationError = Within(text, x => x is >= 0 and <= 1, "It must be from 0 to 1.") },

        // How the gate works.
        Setting.Severity =>
            settings with { Severity = Choice(text, ["Error", "Warning"]) == 0 ? Severity.Error : Severity.Warning },
        Setting.Tolerance =>
            settings with { Tolerance = Within(text, x => x is > 0 and <= 1, "It must be above 0 and at most 1.").Value },
        Setting.TimeLimit =>
            settings with { TimeLimit = Within(text, x => x > 0, "It must be a number of seconds above 0.").Value },
        Setting.Certificate => settings with { Certificate = text.Replace('\\', '/') },
        _ => throw new ArgumentOutOfRangeException(nameof(setting)),
    };

    private static bool Spells(string text, string word) => Names.Find(text, [word]) == 0;

    private static double Threshold(string text) => Within(text, x => x >= 0, "It must not be negative.").Value;

    /// <summary>Whether 0 is allowed depends on the other settings, so <see cref="SettingRules"/> decides that.</summary>
    private static Number Radius(string text) =>
        Within(text, x => x == 0 || IsScale(x), "It must be from 1e-100 to 1e100, or 0 for the deviation.");

    private static string FilePath(string text)
    {
        if (text.Contains('\0'))
        {
            throw new FormatException("It must be the path of a file.");
        }

        return text.Replace('\\', '/');
    }

    private static string Column(string text)
    {
        bool isNumberBelowOne = int.TryParse(text, CultureInfo.InvariantCulture, out int number) && number < 1;
        if (text.Contains(';') || isNumberBelowOne)
        {
            throw new FormatException("It must be one column: its name, or its number from 1.");
        }

        return text;
    }

    /// <summary>Reads a positive whole number, whose thousands may be set off as in 10 000, 10'000 or 10_000.</summary>
    /// <param name="text">The value.</param>
    /// <param name="things">What is counted.</param>
    /// <param name="most">The largest count that is allowed.</param>
    /// <param name="alternative">The word that the setting takes in place of a count.</param>
    private static int Count(string text, string things, int most, string alternative)
    {
        string rule = $"It must be a whole number of {things} from 1 to {most}, or {alternative}.";
        if (Number.LooksGrouped(text, '.') || Number.LooksGrouped(text, ','))
        {
            throw new FormatException($"{text} is ambiguous. Write the number without a separator.");
        }

        string[] groups = text.Split(' ', '\u00A0', '\u202F', '\'', '_');
        try
        {
            string digits = groups.Skip(1).All(group => group.Length == 3) ? string.Concat(groups) : text;
            return (int)Within(digits, x => x >= 1 && x <= most && double.IsInteger(x), rule).Value;
        }
        catch (FormatException)
        {
            throw new FormatException(rule);
        }
    }

    private static Number Within(string text, Func<double, bool> isValid, string rule)
    {
        var number = Number.Parse(text);
        if (!isValid(number.Value))
        {
            throw new FormatException(rule);
        }

        return number;
    }

    private static bool IsScale(double value) => value is >= SmallestScale and <= LargestScale;

    private static Number Scale(string text, bool mayBeZero)
    {
        // A single comma may be a decimal comma. In these forms it can only be meant to part a list.
        bool isCommaList = text.Count(',') > 1 || text.Contains(", ") || (text.Contains(',') && text.Contains('.'));
        if (isCommaList)
        {
            throw new FormatException("Put ';' between the scales of several channels.");
        }

        string orZero = mayBeZero ? ", or 0 for an undisturbed channel" : "";
        return Within(text, x => IsScale(x) || (x == 0 && mayBeZero), $"A scale must be positive, from 1e-100 to 1e100{orZero}.");
    }

    /// <summary>Notes a scale such as <c>1,2</c>, which may be one number or two. Only the model's channels can tell.</summary>
    private static Settings NoteComma(Settings settings, Setting setting, string text)
    {
        // With a ';' in the text, that parts the list and a comma is a decimal one. 0,1 and ,5 are always read as one number.
        bool mayBeTwoNumbers = text.Contains(',') && !text.Contains(';') && text[0] is not ('0' or ',');
        return mayBeTwoNumbers ? settings with { CommaScales = [.. settings.CommaScales, setting] } : settings;
    }

    /// <summary>
    /// The index of the value that the text spells. Callers cast it to an enum whose members are numbered in order from 0.
    /// </summary>
    private static int Choice(string text, string[] values)
    {
        int index = Names.Find(text, values);
        if (index < 0)
        {
            throw new FormatException($"It must be {string.Join(", ", values[..^1])} or {values[^1]}.");
        }

        return index;
    }

    private static (string Name, T Value)[] EachInputOnce<T>((string Name, T Value)[] inputs)
    {
        if (inputs.DistinctBy(input => input.Name).Count() != inputs.Length)
        {
            throw new FormatException("It names an input twice.");
        }

        return inputs;
    }

    /// <summary>A ';' may end a list, but an empty place inside it would shift the channels.</summary>
    private static T[] List<T>(string text, Func<string, T> parse)
    {
        string entries = text.EndsWith(';') ? text[..^1] : text;
        string[] parts = entries.Split(';', StringSplitOptions.TrimEntries);
        if (parts.Contains(""))
        {
            throw new FormatException("The list has an empty entry.");
        }

        return Array.ConvertAll(parts, part => parse(part));
    }
}
