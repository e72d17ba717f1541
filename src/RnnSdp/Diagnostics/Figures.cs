using System.Globalization;
using System.Text;

namespace RnnSdp.Diagnostics;

/// <summary>Numbers and names as they are shown to people, the same in every culture.</summary>
internal static class Figures
{
    /// <summary>The significant digits of a bound, unless it is so near its threshold that it needs more.</summary>
    private const int UsualDigits = 4;

    /// <summary>A double holds 15 digits safely, and <see cref="Round"/> may use one more than it is asked for.</summary>
    private const int MostDigits = 14;

    /// <summary>From this size on, a bound is written with an exponent and not with trailing zeros.</summary>
    private const double LeastWithExponent = 1e6;

    /// <summary>The most characters of a user's text that a message repeats.</summary>
    private const int LongestQuote = 80;

    private const string Ellipsis = "...";

    /// <summary>The shortest text that reads back as the same number.</summary>
    public static string Exact(double value) => value.ToString("R", CultureInfo.InvariantCulture).Replace('E', 'e');

    /// <summary>An upper bound, rounded up, with as many digits as it takes to stay on its side of the threshold.</summary>
    public static string RoundedUp(double value, double? threshold = null) => Bound(value, +1, threshold);

    /// <summary>A lower bound, rounded down, with as many digits as it takes to stay on its side of the threshold.</summary>
    public static string RoundedDown(double value, double? threshold = null) => Bound(value, -1, threshold);

    /// <summary>Rounds up (+1), down (−1) or to the nearest (0) at a number of significant digits.</summary>
    public static double Round(double value, int digits, int direction)
    {
        if (!double.IsFinite(value))
        {
            return value;
        }

        // Formatting rounds to the nearest. The result is taken apart as mantissa · 10^exponent, with a whole mantissa.
        string[] parts = value.ToString($"E{digits - 1}", CultureInfo.InvariantCulture).Split('E');
        long mantissa = long.Parse(parts[0].Replace(".", ""), CultureInfo.InvariantCulture);
        int exponent = int.Parse(parts[1], CultureInfo.InvariantCulture) - (digits - 1);
        double nearest = FromDecimal(mantissa, exponent);
        bool isOnWrongSide = (nearest - value) * direction < 0;
        if (!isOnWrongSide)
        {
            return nearest;
        }

        // Below a power of ten the steps are ten times finer: at four digits, 1000 is followed by 999.9 and not by 999.
        bool isPowerOfTen = parts[0].TrimEnd('0') == "1.";
        if (direction < 0 && isPowerOfTen)
        {
            mantissa *= 10;
            exponent--;
        }

        return FromDecimal(mantissa + direction, exponent);
    }

    /// <summary>How far a bound stays below its threshold, as a percentage of the threshold, rounded down.</summary>
    public static string Margin(double upper, double threshold)
    {
        double percent = threshold > 0 ? Round(100 * (1 - (upper / threshold)), digits: 2, direction: -1) : 0;
        return Exact(percent) + "%";
    }

    public static string Percent(double share) => Exact(Math.Round(100 * share)) + "%";

    public static int WordCount(string text) => text.Split(' ', StringSplitOptions.RemoveEmptyEntries).Length;

    /// <summary>A count with commas between its thousands, as in 1,584.</summary>
    public static string WithThousands(long count) => count.ToString("N0", CultureInfo.InvariantCulture);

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
            // The two ranges hold the line and paragraph separators, and the marks that change the direction of text.
            bool isControl = char.IsControl(c) || c is (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069');
            if (isControl)
            {
                result.Append(CultureInfo.InvariantCulture, $"<U+{(int)c:X4}>");
            }
            else
            {
                result.Append(c);
            }
        }

        return result.ToString();
    }

    /// <summary>A value that the user gave, cut to a length that suits a message.</summary>
    public static string Quote(string text) => $"'{Shorten(text)}'";

    public static string Shorten(string text) =>
        text.Length <= LongestQuote ? text : text[..(LongestQuote - Ellipsis.Length)] + Ellipsis;

    /// <summary>The double nearest to mantissa · 10^exponent. Parsing rounds once, where a product would round twice.</summary>
    private static double FromDecimal(long mantissa, int exponent) =>
        double.Parse(FormattableString.Invariant($"{mantissa}e{exponent}"), CultureInfo.InvariantCulture);

    private static string Bound(double value, int direction, double? threshold)
    {
        if (double.IsPositiveInfinity(value))
        {
            return "infinite";
        }

        for (int digits = UsualDigits; digits <= MostDigits; digits++)
        {
            double rounded = Round(value, digits, direction);

            // Without a threshold both comparisons are false, and so the usual digits are enough.
            bool staysOnItsSide = (rounded <= threshold) == (value <= threshold);
            if (staysOnItsSide)
            {
                return Math.Abs(rounded) < LeastWithExponent
                    ? Exact(rounded)
                    : rounded.ToString("0.#############e0", CultureInfo.InvariantCulture);
            }
        }

        return Exact(value);
    }
}
