using RnnSdp.Onnx.Operators;

namespace RnnSdp.Cli.Reports;

/// <summary>A scale from Low to High, with round numbers to mark on it.</summary>
internal sealed record Axis(double Low, double High, bool IsLogarithmic, double[] Ticks)
{
    /// <summary>Covers the values, and ends on a tick at both sides.</summary>
    public static Axis Linear(double low, double high, int parts = 5)
    {
        double pad = high - low > 1e-6 * Math.Max(Math.Abs(high), 1e-280) ? 0 : Math.Max(Math.Abs(high), 1e-9) / 10;
        (low, high) = (low == 0 ? 0 : low - pad, high + pad);
        double step = RoundStep((high - low) / parts);
        double[] ticks = Multiples(Math.Floor(low / step), Math.Ceiling(high / step), step);
        return new(ticks[0], ticks[^1], false, ticks);
    }

    /// <summary>Runs from the first whole number to the last.</summary>
    public static Axis Counting(double low, double high)
    {
        double step = Math.Max(1, RoundStep((high - low) / 6)), pad = low == high ? 0.5 : 0;
        return new(low - pad, high + pad, false, Multiples(Math.Ceiling(low / step), Math.Floor(high / step), step));
    }

    /// <summary>Covers positive values with whole decades.</summary>
    public static Axis Logarithmic(double low, double high)
    {
        var (first, last) = (Math.Floor(Math.Log10(low)), Math.Ceiling(Math.Log10(high)));
        double step = Math.Ceiling((last - first) / 7);
        double[] ticks =
            [.. Multiples(Math.Ceiling(first / step), Math.Floor(last / step), step).Select(power => Math.Pow(10, power))];
        return new(first, last, true, ticks);
    }

    /// <summary>Where a value lies: 0 at the low end and 1 at the high end.</summary>
    public double Share(double value) => ((IsLogarithmic ? Math.Log10(value) : value) - Low) / (High - Low);

    /// <summary>The least of 1, 2 and 5 times a power of ten that is no smaller than the size.</summary>
    private static double RoundStep(double size)
    {
        double power = size > 0 ? Math.Pow(10, Math.Floor(Math.Log10(size))) : 1;
        return power * (size / power) switch { <= 1 => 1, <= 2 => 2, <= 5 => 5, _ => 10 };
    }

    private static double[] Multiples(double first, double last, double step) =>
        [.. Enumerable.Range(0, (int)(last - first) + 1).Select(i => ((first + i) * step) + 0.0)];
}
