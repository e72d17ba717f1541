using RnnSdp.Cli.Reports;

namespace TankStudy.Reporting;

/// <summary>An axis with its name, and a text at each tick.</summary>
internal sealed record LabelledAxis(string Label, IReadOnlyList<(double At, string Text)> Ticks, double Lo, double Hi)
{
    /// <summary>An axis with round ticks that holds all the values.</summary>
    public static LabelledAxis Around(string label, IEnumerable<double> values)
    {
        var axis = Axis.Linear(values.Min(), values.Max(), parts: 6);
        return new(label, [.. axis.Ticks.Select(at => (at, $"{at:0.#######}"))], axis.Low, axis.High);
    }

    public double Fraction(double value) => new Axis(Lo, Hi, false, []).Share(value);
}
