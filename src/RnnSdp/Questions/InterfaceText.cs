using System.Security;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>A model's interface in words, and as the settings that declare it.</summary>
internal static class InterfaceText
{
    private const int MostNames = 3;

    /// <summary>
    /// What is disturbed, bounded, carried and left out, as in "disturbs x; bounds y; carries h_out into h_in".
    /// </summary>
    public static string Summary(this ModelInterface use)
    {
        var carried = use.Pairs.Select(pair => pair.Output);
        string?[] parts =
        [
            Part("disturbs", use.Names(InputRole.Disturbed)),
            Part("bounds", use.Names(OutputRole.Bounded)),
            Part("carries", use.Pairs.Select(pair => $"{pair.Output} into {pair.Input}")),
            Part("starts from", use.Names(InputRole.InitialState)),
            Part("holds", use.Names(InputRole.Held)),
            Part("leaves out", use.Names(OutputRole.State).Concat(use.Names(OutputRole.LeftOut)).Except(carried)),
        ];
        return string.Join("; ", parts.OfType<string>());

        static string? Part(string verb, IEnumerable<string> names) => names.Count() switch
        {
            0 => null,
            <= MostNames => $"{verb} {string.Join(", ", names.Select(Figures.Shorten))}",
            int count =>
                $"{verb} {string.Join(", ", names.Take(MostNames - 1).Select(Figures.Shorten))} and {count - MostNames + 1} more",
        };
    }

    /// <summary>The value of <c>TimeAxis</c> that is in effect.</summary>
    public static string TimeAxes(this ModelInterface use) =>
        string.Join(';', use.Axes(AxisRole.Time).Select(time => $"{time.Axis}").DefaultIfEmpty(Settings.None));

    /// <summary>An item that leaves nothing to be guessed.</summary>
    public static string Declaration(this ModelInterface use, string path, Settings settings)
    {
        // None would turn a cell whose state is frozen into a window of one step.
        (Setting Setting, string? Text)[] all =
        [
            (Setting.Output, string.Join(';', use.Names(OutputRole.Bounded))),
            (Setting.State, use.Reading == Reading.BareCell ? null : Settings.Text([.. use.Pairs])),
            (Setting.TimeAxis, use.TimeAxes()),
            (Setting.InputShape, settings.Text(Setting.InputShape)),
            (Setting.InputValue, settings.Text(Setting.InputValue)),
        ];
        return Item(path, all.Where(entry => entry.Text is not null)!);
    }

    /// <summary>An <c>RnnModel</c> item, escaped for MSBuild and for XML.</summary>
    public static string Item(string path, IEnumerable<(Setting Setting, string Text)> settings)
    {
        string Escaped(string text) =>
            SecurityElement.Escape(string.Concat(text.Select(c => c is '%' or '$' or '@' ? Uri.HexEscape(c) : $"{c}")));
        var metadata = settings.Select(entry => $"{Names.Metadata[(int)entry.Setting]}=\"{Escaped(entry.Text)}\" ");
        return $"<RnnModel Include=\"{Escaped(path)}\" {string.Concat(metadata)}/>";
    }
}
