using System.Globalization;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Configuration;

/// <summary>The entries of settings that name a tensor. A name may hold ':' or '=' itself, so the last one parts it.</summary>
internal static class InputSettings
{
    public static StatePair Pair(string text) =>
        text.Split('=', StringSplitOptions.TrimEntries) is [{ Length: > 0 } input, { Length: > 0 } output]
            ? new(input, output)
            : throw new FormatException(
                "Write input=output for each tensor that is carried between calls, with ';' between pairs, or None.");

    public static InputAxis Axis(string text)
    {
        const string Rule = "Write input:axis, such as x:1, with axes counted from 0; or None.";
        var (name, axis) = Split(text, ':', Rule);
        return int.TryParse(axis, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out int index)
            ? new(name, index)
            : throw new FormatException(Rule);
    }

    public static (string Name, int[] Sizes) Shape(string text)
    {
        const string Rule = "Write input=sizes, such as x=1x512, with ? for an axis that stays free.";
        var (name, sizes) = Split(text, '=', Rule);
        return (name, Array.ConvertAll(sizes.Split(['x', 'X', '×', ','], StringSplitOptions.TrimEntries), size =>
            size == "?" ? 0
            : int.TryParse(size, NumberStyles.None, CultureInfo.InvariantCulture, out int count) && count > 0 ? count
            : throw new FormatException(Rule)));
    }

    public static (string Name, double[] Values) Value(string text)
    {
        var (name, values) =
            Split(text, '=', "Write input=value, such as sr=16000 or is_init=false, with spaces between several values.");
        return (name, Array.ConvertAll(values.Split(' ', StringSplitOptions.RemoveEmptyEntries), value =>
            bool.TryParse(value, out bool truth) ? (truth ? 1 : 0) : Number.Parse(value).Value));
    }

    private static (string Name, string Value) Split(string text, char separator, string rule) =>
        text.LastIndexOf(separator) is > 0 and int at && at < text.Length - 1
            ? (text[..at].Trim(), text[(at + 1)..].Trim())
            : throw new FormatException(rule);
}
