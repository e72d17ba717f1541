using System.Globalization;
using RnnSdp.Onnx;

namespace RnnSdp.Configuration;

/// <summary>
/// Parses one entry of a setting that names tensors. Each method throws a <see cref="FormatException"/> that says how to write
/// the entry.
/// </summary>
internal static class InputSettings
{
    /// <summary>An entry of <c>State</c>, such as <c>h_in=h_out</c>.</summary>
    public static StatePair Pair(string text)
    {
        if (text.Split('=', StringSplitOptions.TrimEntries) is not [{ Length: > 0 } input, { Length: > 0 } output])
        {
            throw new FormatException(
                "Write input=output for each tensor that is carried between calls, with ';' between pairs, or None.");
        }

        return new(input, output);
    }

    /// <summary>An entry of <c>TimeAxis</c>, such as <c>x:1</c>.</summary>
    public static InputAxis Axis(string text)
    {
        const string Rule = "Write input:axis, such as x:1, with axes counted from 0; or None.";
        var (name, axis) = SplitName(text, ':', Rule);

        // A negative axis counts from the end, as in NumPy.
        if (!int.TryParse(axis, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out int index))
        {
            throw new FormatException(Rule);
        }

        return new(name, index);
    }

    /// <summary>An entry of <c>InputShape</c>, such as <c>x=1x?x4</c>. A question mark gives the size 0.</summary>
    public static (string Name, int[] Sizes) Shape(string text)
    {
        const string Rule = "Write input=sizes, such as x=1x512, with ? for an axis that stays free.";
        var (name, shape) = SplitName(text, '=', Rule);
        string[] sizes = shape.Split(['x', 'X', '×', ','], StringSplitOptions.TrimEntries);
        return (name, Array.ConvertAll(sizes, size => AxisSize(size, Rule)));
    }

    /// <summary>An entry of <c>InputValue</c>, such as <c>sr=16000</c>.</summary>
    public static (string Name, double[] Values) Value(string text)
    {
        const string Rule = "Write input=value, such as sr=16000 or is_init=false, with spaces between several values.";
        var (name, values) = SplitName(text, '=', Rule);
        return (name, Array.ConvertAll(values.Split(' ', StringSplitOptions.RemoveEmptyEntries), NumberOrTruth));
    }

    private static int AxisSize(string text, string rule)
    {
        if (text == "?")
        {
            return 0;
        }

        if (!int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int size) || size <= 0)
        {
            throw new FormatException(rule);
        }

        return size;
    }

    private static double NumberOrTruth(string text)
    {
        if (bool.TryParse(text, out bool truth))
        {
            return truth ? 1 : 0;
        }

        return Number.Parse(text).Value;
    }

    /// <summary>A tensor's name may hold ':' or '=' itself, so the last separator is the one that ends it.</summary>
    private static (string Name, string Value) SplitName(string text, char separator, string rule)
    {
        int position = text.LastIndexOf(separator);
        if (position <= 0 || position == text.Length - 1)
        {
            throw new FormatException(rule);
        }

        return (text[..position].Trim(), text[(position + 1)..].Trim());
    }
}
