using System.Globalization;
using System.Text;

namespace RnnSdp.Diagnostics;

/// <summary>Numbers and names as they are shown to people, the same in every culture.</summary>
internal static class Figures
{
    private const int Digits = 4;
    private const int MostDigits = 14;

    /// <summary>The shortest text that reads back as the same number.</summary>
    public static string Exact(double value) => value.ToString("R", CultureInfo.InvariantCulture).Replace('E', 'e');

    /// <summary>An upper bound, rounded up, with as many digits as it takes to stay on its side of the threshold.</summary>
    public static string Up(double value, double? threshold = null) => Beside(value, +1, threshold);

    /// <summary>A lower bound, rounded down, with as many digits as it takes to stay on its side of the threshold.</summary>
    public static string Down(double value, double? threshold = null) => Beside(value, -1, threshold);

    /// <summary>Rounds up (+1), down (−1) or to the nearest (0) at a number of significant digits.</summary>
    public static double Round(double value, int digits, int direction)
    {
        if (!double.IsFinite(value))
        {
            return value;
        }

        string[] parts = value.ToString($"E{digits - 1}", CultureInfo.InvariantCulture).Split('E');
        long mantissa = long.Parse(parts[0].Replace(".", ""), CultureInfo.InvariantCulture);
        int exponent = int.Parse(parts[1], CultureInfo.InvariantCulture) - (digits - 1);
        double nearest = Join(mantissa);
        if (direction < 0 && nearest > value && parts[0].TrimEnd('0') == "1.")
        {
            (mantissa, exponent) = (10 * mantissa, exponent - 1); // Just below a power of ten, the digits are nines.
        }

        return (nearest - value) * direction < 0 ? Join(mantissa + direction) : nearest;

        double Join(long whole) => double.Parse(FormattableString.Invariant($"{whole}e{exponent}"), CultureInfo.InvariantCulture);
    }

    /// <summary>How far a bound stays below its threshold, rounded down.</summary>
    public static string Margin(double upper, double threshold) =>
        Exact(threshold > 0 ? Round(100 * (1 - (upper / threshold)), 2, -1) : 0) + "%";

    public static string Percent(double share) => Exact(Math.Round(100 * share)) + "%";

    public static int Words(string text) => text.Split(' ', StringSplitOptions.RemoveEmptyEntries).Length;

    /// <summary>A count with commas between its thousands, as in 1,584.</summary>
    public static string Whole(long count) => count.ToString("N0", CultureInfo.InvariantCulture);

    /// <summary>An estimated time in two digits, as in "830 s".</summary>
    public static string Seconds(double seconds) =>
        $"{Round(seconds, 2, +1).ToString("#,0.###", CultureInfo.InvariantCulture)} s";

    public static string Count(int count, string noun) => $"{count} {noun}{(count == 1 ? "" : "s")}";

    /// <summary>Text from a model or a project, with all that could start a line or steer a terminal spelled out.</summary>
    public static string Printable(string text)
    {
        var result = new StringBuilder(text.Length);
        foreach (char c in text)
        {
            bool steers = char.IsControl(c) || c is (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069');
            _ = steers ? result.Append(CultureInfo.InvariantCulture, $"<U+{(int)c:X4}>") : result.Append(c);
        }

        return result.ToString();
    }

    /// <summary>A value that the user gave, cut to a length that suits a message.</summary>
    public static string Quote(string text) => $"'{Shorten(text)}'";

    public static string Shorten(string text) => text.Length <= 80 ? text : text[..77] + "...";

    private static string Beside(double value, int direction, double? threshold)
    {
        for (int digits = Digits; digits <= MostDigits; digits++)
        {
            double rounded = Round(value, digits, direction);
            if (rounded <= threshold == value <= threshold)
            {
                return Math.Abs(rounded) < 1e6
                    ? Exact(rounded)
                    : rounded.ToString("0.#############e0", CultureInfo.InvariantCulture);
            }
        }

        return Exact(value);
    }
}
