using System.Globalization;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Configuration;

/// <summary>The one parser behind item metadata, project-wide properties, flags, certificates and the library.</summary>
internal static class SettingsParser
{
    /// <summary>No set of traces has this many rows, and so none has this many runs.</summary>
    private const int MostRows = 1_000_000_000;

    /// <summary>Applies names and values in turn, so that a later one wins. Blank values count as not given.</summary>
    /// <exception cref="GateException">With one error for each name or value that is wrong.</exception>
    public static Settings Parse(IEnumerable<(string Name, string Value)> given, Settings? start = null)
    {
        var settings = start ?? Settings.Default;
        var errors = new List<Diagnostic>();
        var stated = new HashSet<Setting>();
        foreach (var (name, value) in given)
        {
            int index = Math.Max(Names.Find(name, Names.Settings), Names.Find(name, Names.Metadata));
            try
            {
                if (index < 0)
                {
                    errors.Add(new(Ids.UnknownSetting, Unknown(name)));
                }
                else if (!string.IsNullOrWhiteSpace(value))
                {
                    settings = Apply(settings, (Setting)index, value.Trim());
                    stated.Add((Setting)index);
                }
            }
            catch (FormatException e)
            {
                errors.Add(new(Ids.BadValue, $"{Names.Settings[index]} cannot be {Figures.Quote(value.Trim())}. {e.Message}"));
            }
        }

        // Whoever names a horizon or a range, and no traces, asks about all inputs, whatever a certificate says.
        if (start is not null && !stated.Contains(Setting.Traces) && stated.Overlaps(start.Kind.IgnoredSettings))
        {
            settings = settings with { Traces = null, Radius = null, TraceColumns = null };
            settings = settings with { Stride = null, RunColumn = null, ProvenRuns = null };
        }

        return errors.Count == 0 ? settings : throw new GateException(errors);
    }

    private static string Unknown(string name) =>
        $"{Figures.Quote(name)} is not a setting. " + (Names.Suggest(name, Names.Metadata) is { } meant
            ? $"Did you mean {meant}?"
            : $"The settings are {string.Join(", ", Names.Metadata)}. "
                + "Write metadata of your own as a child element that starts with '_'.");

    private static Settings Apply(Settings s, Setting setting, string text) => setting switch
    {
        Setting.Horizon when Names.Find(text, [Settings.Unbounded]) == 0 => s with { Horizon = null, IsUnbounded = true },
        Setting.Horizon => s with { Horizon = Count(text, "steps", AllInputsProblem.MaxHorizon, Settings.Unbounded), IsUnbounded = false },
        Setting.MaxLipschitz => s with { MaxLipschitz = Within(text, x => x >= 0, "It must not be negative.").Value },
        Setting.Severity => s with { Severity = Choice(text, ["Error", "Warning"]) == 0 ? Severity.Error : Severity.Warning },
        Setting.Gain => s with { Gain = (Gain)Choice(text, Enum.GetNames<Gain>()) },
        Setting.InitialState => s with { GivenInitialState = (InitialState)Choice(text, Enum.GetNames<InitialState>()) },
        Setting.InputScale =>
            NoteComma(s, setting, text) with { InputScale = List(text, part => Scale(part, mayBeZero: true)) },
        Setting.OutputScale =>
            NoteComma(s, setting, text) with { OutputScale = List(text, part => Scale(part, mayBeZero: false)) },
        Setting.InputRange => s with { InputRange = List(text, NumberRange.Parse) },
        Setting.StateRange => s with { StateRange = List(text, NumberRange.Parse) },
        Setting.Enclosure => s with { Enclosure = (Enclosure)Choice(text, Enum.GetNames<Enclosure>()) },
        Setting.Output => s with { Output = List(text.Replace(',', ';'), name => name) },
        Setting.State =>
            s with { State = Names.Find(text, [Settings.None]) == 0 ? [] : List(text.Replace(',', ';'), InputSettings.Pair) },
        Setting.Tolerance =>
            s with { Tolerance = Within(text, x => x is > 0 and <= 1, "It must be above 0 and at most 1.").Value },
        Setting.TimeLimit => s with { TimeLimit = Within(text, x => x > 0, "It must be a number of seconds above 0.").Value },
        Setting.Disturbance => s with { Disturbance = (Disturbance)Choice(text, Enum.GetNames<Disturbance>()) },
        Setting.Traces when Names.Find(text, [Settings.None]) == 0 => s with { Traces = null },
        Setting.Traces => s with { Traces = List(text, path => path.Replace('\\', '/')) },
        Setting.Radius => s with { Radius = Within(text, x => x is >= 1e-100 and <= 1e100, "It must be from 1e-100 to 1e100.") },
        Setting.TraceColumns => s with { TraceColumns = List(text, name => name) },
        Setting.TimeAxis => s with { TimeAxis = Names.Find(text, [Settings.None]) == 0 ? [] : List(text, InputSettings.Axis) },
        Setting.InputShape => s with { InputShape = Once(List(text, InputSettings.Shape)) },
        Setting.InputValue => s with { InputValue = Once(List(text, InputSettings.Value)) },
        Setting.Stride when Names.Find(text, [Settings.None]) == 0 => s with { Stride = null },
        Setting.Stride => s with { Stride = Count(text, "rows", MostRows, Settings.None) },
        Setting.RunColumn => s with { RunColumn = Names.Find(text, [Settings.None]) == 0 ? null : Column(text) },
        Setting.ProvenRuns when Names.Find(text, [Settings.All]) == 0 => s with { ProvenRuns = null },
        Setting.ProvenRuns => s with { ProvenRuns = Count(text, "runs", MostRows, Settings.All) },
        _ => s with { Certificate = text.Replace('\\', '/') },
    };

    private static string Column(string text) =>
        text.Contains(';') || (int.TryParse(text, CultureInfo.InvariantCulture, out int number) && number < 1)
            ? throw new FormatException("It must be one column: its name, or its number from 1.")
            : text;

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

    private static Number Within(string text, Func<double, bool> isValid, string rule) =>
        Number.Parse(text) is var number && isValid(number.Value) ? number : throw new FormatException(rule);

    private static Number Scale(string text, bool mayBeZero) =>
        text.Count(',') > 1 || text.Contains(", ") || (text.Contains(',') && text.Contains('.'))
            ? throw new FormatException("Put ';' between the scales of several channels.")
            : Within(
                text,
                x => x is >= 1e-100 and <= 1e100 || (x == 0 && mayBeZero),
                $"A scale must be positive, from 1e-100 to 1e100{(mayBeZero ? ", or 0 for an undisturbed channel" : "")}.");

    private static Settings NoteComma(Settings s, Setting setting, string text) =>
        text.Contains(',') && !text.Contains(';') && text[0] is not ('0' or ',')
            ? s with { CommaScales = [.. s.CommaScales, setting] }
            : s;

    private static int Choice(string text, string[] values) =>
        Names.Find(text, values) is >= 0 and int index
            ? index
            : throw new FormatException($"It must be {string.Join(", ", values[..^1])} or {values[^1]}.");

    private static (string Name, T Value)[] Once<T>((string Name, T Value)[] inputs) =>
        inputs.DistinctBy(input => input.Name).Count() == inputs.Length
            ? inputs
            : throw new FormatException("It names an input twice.");

    /// <summary>A ';' may end a list, but an empty place inside it would shift the channels.</summary>
    private static T[] List<T>(string text, Func<string, T> parse)
    {
        string[] parts = (text.EndsWith(';') ? text[..^1] : text).Split(';', StringSplitOptions.TrimEntries);
        return parts.Contains("")
            ? throw new FormatException("The list has an empty entry.")
            : Array.ConvertAll(parts, part => parse(part));
    }
}
