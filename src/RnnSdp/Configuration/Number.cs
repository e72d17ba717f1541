using System.Globalization;
using RnnSdp.Diagnostics;

namespace RnnSdp.Configuration;

/// <summary>A decimal number as a person typed it, which a double may hold only roughly.</summary>
/// <param name="Value">The nearest double.</param>
/// <param name="Text">The number with a decimal point, whatever it was typed with.</param>
internal sealed record Number(double Value, string Text)
{
    /// <summary>A double that is no greater than the number.</summary>
    public double Below => IsExact ? Value : Math.BitDecrement(Value);

    /// <summary>A double that is no less than the number.</summary>
    public double Above => IsExact ? Value : Math.BitIncrement(Value);

    /// <summary>
    /// Whether the double is exactly the number that was typed. The exact decimal expansion of a double has at most 767
    /// significant digits, so the format E767 prints all of them.
    /// </summary>
    private bool IsExact { get; } =
        double.IsInfinity(Value)
            || SignificantDigits(Text) == SignificantDigits(Value.ToString("E767", CultureInfo.InvariantCulture));

    /// <summary>Reads a finite number with a decimal point or comma.</summary>
    /// <exception cref="FormatException">The message says what is wrong.</exception>
    public static Number Parse(string typed)
    {
        string text = Tidy(typed);
        if (LooksGrouped(text, ','))
        {
            throw new FormatException(
                $"{text} is ambiguous. Write {text.Replace(',', '.').TrimEnd('0').TrimEnd('.')} or {text.Replace(",", "")}.");
        }

        text = text.Replace(',', '.');
        const NumberStyles Style = NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;
        if (!double.TryParse(text, Style, CultureInfo.InvariantCulture, out double value) || !double.IsFinite(value))
        {
            throw new FormatException($"{Figures.Quote(typed.Trim())} is not a finite number such as 1.2 or 1e-3.");
        }

        // Adding zero turns −0 into 0.
        return new(value + 0.0, text);
    }

    /// <summary>Reads the end of a range, which may be <c>inf</c>.</summary>
    public static Number ParseEnd(string typed) => Tidy(typed).ToLowerInvariant().TrimStart('+') switch
    {
        "inf" or "infinity" or "∞" => new(double.PositiveInfinity, "inf"),
        "-inf" or "-infinity" or "-∞" => new(double.NegativeInfinity, "-inf"),
        _ => Parse(typed),
    };

    /// <summary>Whether the separator could mark thousands, as in 1,500 but not in 0,850 or 1,5.</summary>
    public static bool LooksGrouped(string text, char separator)
    {
        if (text.TrimStart('+', '-').Split(separator) is not [var head, var tail])
        {
            return false;
        }

        bool hasGroupLengths = head.Length is >= 1 and <= 3 && tail.Length == 3;
        return hasGroupLengths && head[0] != '0' && (head + tail).All(char.IsAsciiDigit);
    }

    public override string ToString() => Text;

    /// <summary>Undoes what word processors do to a minus sign.</summary>
    private static string Tidy(string typed)
    {
        string text = typed.Trim().Replace('\u2212', '-').Replace('\u2013', '-');
        return text is ['-' or '+', ..] ? text[0] + text[1..].TrimStart() : text;
    }

    /// <summary>
    /// The digits without sign, point, exponent, or zeros at either end. <see cref="IsExact"/> need not compare the exponents:
    /// the double is the one nearest to the text, so the two cannot differ by a power of ten.
    /// </summary>
    private static string SignificantDigits(string text) =>
        text.Split('e', 'E')[0].Replace(".", "").TrimStart('+', '-').Trim('0');
}

/// <summary>A closed range as a person typed it.</summary>
internal sealed record NumberRange(Number Lo, Number Hi)
{
    public bool IsUnbounded => double.IsInfinity(Lo.Value) && double.IsInfinity(Hi.Value);

    /// <summary>Whether another range lies within this one, as the nearest doubles of their ends show.</summary>
    public bool Holds(NumberRange other) => Lo.Value <= other.Lo.Value && other.Hi.Value <= Hi.Value;

    /// <exception cref="FormatException">The message says what is wrong.</exception>
    public static NumberRange Parse(string typed)
    {
        string text = Names.Find(typed, [Settings.Unbounded]) == 0 ? "-inf:inf" : typed;
        if (text.Split(':') is not [var first, var second])
        {
            throw new FormatException("Write a range as low:high, such as -1:1, and put ';' between those of several channels.");
        }

        var lo = Number.ParseEnd(first);
        var hi = Number.ParseEnd(second);
        bool holdsNumber = lo.Value <= hi.Value && !double.IsPositiveInfinity(lo.Value) && !double.IsNegativeInfinity(hi.Value);
        if (!holdsNumber)
        {
            throw new FormatException($"The range {lo}:{hi} is empty. The low end comes first.");
        }

        return new(lo, hi);
    }

    public override string ToString() => $"{Lo}:{Hi}";
}
