namespace TankStudy.Reporting;

/// <summary>A linear axis from Lo to Hi.</summary>
internal sealed record Axis(string Label, IReadOnlyList<(double At, string Text)> Ticks, double Lo, double Hi)
{
    /// <summary>An axis with round ticks that holds all the values.</summary>
    public static Axis Around(string label, IEnumerable<double> values)
    {
        double least = values.Min(), greatest = values.Max();
        double rough = (greatest > least ? greatest - least : 1) / 6, power = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        double step = power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
        int first = (int)Math.Floor((least / step) + 1e-9);
        int last = Math.Max(first + 1, (int)Math.Ceiling((greatest / step) - 1e-9));
        var ticks = Enumerable.Range(first, last - first + 1).Select(k => (k * step, $"{k * step:0.#######}"));
        return new(label, [.. ticks], first * step, last * step);
    }

    /// <summary>Where a value lies: 0 at the start of the axis, and 1 at its end.</summary>
    public double Fraction(double value) => (value - Lo) / (Hi - Lo);
}
