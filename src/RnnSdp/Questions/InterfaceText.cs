using System.Security;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>A model's interface in words, and as the settings that declare it.</summary>
internal static class InterfaceText
{
    /// <summary>A summary names no more tensors than this in each role, to keep a message short.</summary>
    private const int MostNames = 3;

    /// <summary>
    /// What is disturbed, bounded, carried and left out, as in "disturbs x; bounds y; carries h_out into h_in".
    /// </summary>
    public static string Summary(this ModelInterface roles)
    {
        var carried = roles.Pairs.Select(pair => pair.Output);
        string?[] parts =
        [
            Part("disturbs", roles.Names(InputRole.Disturbed)),
            Part("bounds", roles.Names(OutputRole.Bounded)),
            Part("carries", roles.Pairs.Select(pair => $"{pair.Output} into {pair.Input}")),
            Part("starts from", roles.Names(InputRole.InitialState)),
            Part("holds", roles.Names(InputRole.Held)),
            Part("leaves out", roles.Names(OutputRole.State).Concat(roles.Names(OutputRole.LeftOut)).Except(carried)),
        ];
        return string.Join("; ", parts.OfType<string>());
    }

    /// <summary>The value of <c>TimeAxis</c> that is in effect.</summary>
    public static string TimeAxes(this ModelInterface roles) =>
        string.Join(';', roles.Axes(AxisRole.Time).Select(time => $"{time.Axis}").DefaultIfEmpty(Settings.None));

    /// <summary>
    /// An <c>RnnModel</c> item for a project file, which states this interface so that nothing is left to be guessed.
    /// </summary>
    public static string Declaration(this ModelInterface roles, string path, Settings settings)
    {
        // State is left out for a cell whose state no caller carries. It has no pairs, and State="None" would have it read as a
        // window of one step.
        (Setting Setting, string? Text)[] all =
        [
            (Setting.Output, string.Join(';', roles.Names(OutputRole.Bounded))),
            (Setting.State, roles.Reading == Reading.BareCell ? null : Settings.Text([.. roles.Pairs])),
            (Setting.TimeAxis, roles.TimeAxes()),
            (Setting.InputShape, settings.Text(Setting.InputShape)),
            (Setting.InputValue, settings.Text(Setting.InputValue)),
        ];
        return Item(path, all.Where(entry => entry.Text is not null)!);
    }

    /// <summary>An <c>RnnModel</c> item, escaped for MSBuild and for XML.</summary>
    public static string Item(string path, IEnumerable<(Setting Setting, string Text)> settings)
    {
        var metadata = settings.Select(entry => $"{Names.Metadata[(int)entry.Setting]}=\"{Escaped(entry.Text)}\" ");
        return $"<RnnModel Include=\"{Escaped(path)}\" {string.Concat(metadata)}/>";
    }

    /// <summary>A verb with its tensors, as in "disturbs x, u"; null if there are none.</summary>
    private static string? Part(string verb, IEnumerable<string> tensors)
    {
        string[] names = [.. tensors.Select(Figures.Shorten)];
        if (names.Length == 0)
        {
            return null;
        }

        if (names.Length <= MostNames)
        {
            return $"{verb} {string.Join(", ", names)}";
        }

        int shown = MostNames - 1;
        return $"{verb} {string.Join(", ", names[..shown])} and {names.Length - shown} more";
    }

    private static string Escaped(string text)
    {
        // The percent sign goes first, since the other escapes bring in new ones.
        string forMSBuild = text.Replace("%", "%25").Replace("$", "%24").Replace("@", "%40");
        return SecurityElement.Escape(forMSBuild);
    }
}
