namespace RnnSdp.Cli.Reports;

/// <summary>An axis of a plot, with round numbers to mark on it.</summary>
/// <param name="Low">The value at its start or, on a logarithmic axis, that value's logarithm to base 10.</param>
/// <param name="High">The same at its end.</param>
/// <param name="IsLogarithmic">Whether equal distances are equal factors.</param>
/// <param name="Ticks">The values that are marked.</param>
internal sealed record Axis(double Low, double High, bool IsLogarithmic, double[] Ticks)
{
    // Ticks divide an axis into at most about this many parts, which leaves room for their labels.
    private const int LinearParts = 5;
    private const int CountingParts = 6;
    private const int LogarithmicParts = 7;

    /// <summary>Values that differ by less than this, relatively, would get equal labels, and so count as one.</summary>
    private const double SmallestSpread = 1e-6;

    /// <summary>A spread below this would make the tick step underflow.</summary>
    private const double SmallestSize = 1e-280;

    /// <summary>An axis for a single value extends this far on each side, or a tenth of the value if that is more.</summary>
    private const double SmallestPadding = 1e-10;

    /// <summary>Covers the values, and ends on a tick at both sides.</summary>
    public static Axis Linear(double low, double high)
    {
        bool isSingleValue = high - low <= SmallestSpread * Math.Max(Math.Abs(high), SmallestSize);
        if (isSingleValue)
        {
            double padding = Math.Max(Math.Abs(high) / 10, SmallestPadding);
            high += padding;

            // An axis that starts at zero keeps that start.
            if (low != 0)
            {
                low -= padding;
            }
        }

        double step = RoundStep((high - low) / LinearParts);
        double[] ticks = Multiples(Math.Floor(low / step), Math.Ceiling(high / step), step);
        return new(ticks[0], ticks[^1], IsLogarithmic: false, ticks);
    }

    /// <summary>Runs from the first whole number to the last.</summary>
    public static Axis Counting(double low, double high)
    {
        double step = Math.Max(1, RoundStep((high - low) / CountingParts));
        double padding = low == high ? 0.5 : 0;
        double[] ticks = Multiples(Math.Ceiling(low / step), Math.Floor(high / step), step);
        return new(low - padding, high + padding, IsLogarithmic: false, ticks);
    }

    /// <summary>Covers positive values with whole decades.</summary>
    public static Axis Logarithmic(double low, double high)
    {
        double firstPower = Math.Floor(Math.Log10(low));
        double lastPower = Math.Ceiling(Math.Log10(high));
        double step = Math.Ceiling((lastPower - firstPower) / LogarithmicParts);
        double[] powers = Multiples(Math.Ceiling(firstPower / step), Math.Floor(lastPower / step), step);
        return new(firstPower, lastPower, IsLogarithmic: true, Array.ConvertAll(powers, power => Math.Pow(10, power)));
    }

    /// <summary>Where a value lies: 0 at the low end and 1 at the high end.</summary>
    public double Share(double value) => ((IsLogarithmic ? Math.Log10(value) : value) - Low) / (High - Low);

    /// <summary>The least of 1, 2 and 5 times a power of ten that is no smaller than the size.</summary>
    private static double RoundStep(double size)
    {
        double power = size > 0 ? Math.Pow(10, Math.Floor(Math.Log10(size))) : 1;
        return power * (size / power) switch { <= 1 => 1, <= 2 => 2, <= 5 => 5, _ => 10 };
    }

    /// <summary>From first · step to last · step. Adding 0 turns −0, which would be printed with its sign, into 0.</summary>
    private static double[] Multiples(double first, double last, double step) =>
        [.. Enumerable.Range(0, (int)(last - first) + 1).Select(i => ((first + i) * step) + 0.0)];
}
