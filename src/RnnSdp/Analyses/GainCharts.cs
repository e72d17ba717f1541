namespace RnnSdp.Analyses;

/// <summary>The gains of a result as the report plots them.</summary>
/// <param name="Heading">The section's heading.</param>
/// <param name="Caption">How to read the charts.</param>
/// <param name="Charts">One for each plot.</param>
internal sealed record GainCharts(string Heading, string Caption, IReadOnlyList<GainChart> Charts);

/// <summary>A proven gain and a measured one, over steps or rows.</summary>
/// <param name="Title">The chart's title, which may come from a file's name.</param>
/// <param name="Axis">What the horizontal axis counts.</param>
/// <param name="Proven">The upper bounds.</param>
/// <param name="Measured">The gains that were seen.</param>
internal sealed record GainChart(string Title, string Axis, GainCurve Proven, GainCurve Measured)
{
    /// <summary>Whether the points are a few chosen steps, and not a line through all of them.</summary>
    public bool IsSampled { get; init; }
}

/// <summary>A label for the legend, and the points in rising order of their steps or rows.</summary>
internal sealed record GainCurve(string Label, IReadOnlyList<(int Position, double Gain)> Points);
