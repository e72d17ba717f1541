using System.Globalization;
using System.Text;
using static RnnSdp.Cli.Reports.HtmlReport;

namespace RnnSdp.Cli.Reports;

/// <summary>One curve of a plot.</summary>
/// <param name="Label">Its name in the legend.</param>
/// <param name="Style">A class of Report.css.</param>
/// <param name="Points">In rising order of x.</param>
internal sealed record Series(string Label, string Style, IReadOnlyList<(double X, double Y)> Points);

/// <summary>A figure in inline SVG, with whole numbers along x.</summary>
/// <param name="Title">The caption.</param>
/// <param name="XLabel">What x counts.</param>
/// <param name="Width">In the units of the font, so a narrow figure keeps its text legible.</param>
/// <param name="Height">Likewise.</param>
internal sealed record Plot(string Title, string XLabel, int Width, int Height)
{
    // The margins around the drawing area, which hold the labels.
    private const int Left = 58;
    private const int Right = 18;
    private const int Top = 10;
    private const int Bottom = 38;

    /// <summary>A longer curve is thinned to about this many points, which is as many as the figure's width can show.</summary>
    private const int MostPoints = 600;

    /// <summary>A joined curve also gets a mark at each point if it has no more than this many.</summary>
    private const int MostMarkedPoints = 20;

    // An axis may be logarithmic if its last value is this many times its first. A linear one would hide the small values.
    private const double LogarithmicXSpan = 300;
    private const double LogarithmicYSpan = 100;

    /// <summary>An axis beyond this would overflow.</summary>
    private const double Largest = 1e300;

    /// <summary>A level to draw across the whole plot.</summary>
    public (string Label, double Y)? Limit { get; init; }

    /// <summary>Whether an axis is logarithmic if its values span decades.</summary>
    public bool MayBeLogarithmic { get; init; }

    /// <summary>Whether a linear y axis is extended to include zero.</summary>
    public bool ShowsZero { get; init; }

    /// <summary>Whether neighbouring points belong together and are joined.</summary>
    public bool IsJoined { get; init; } = true;

    /// <summary>The figure as HTML; empty if there is no point to draw.</summary>
    public string Draw(params Series[] curves)
    {
        curves = [.. curves.Select(WithoutHugeValues).Where(curve => curve.Points.Count > 0)];
        if (curves.Length == 0)
        {
            return "";
        }

        var points = curves.SelectMany(curve => curve.Points).ToList();
        double[] levels = Limit is { Y: < Largest } limit ? [limit.Y] : [];
        double[] heights = [.. points.Select(point => point.Y), .. levels];
        var xAxis = HorizontalAxis(points.Min(point => point.X), points.Max(point => point.X));
        var yAxis = VerticalAxis(heights.Min(), heights.Max());

        var svg = new StringBuilder();
        DrawAxes(svg, xAxis, yAxis);
        foreach (double level in levels)
        {
            Append(svg, $"""<path class="limit" d="M{Left} {ToY(yAxis, level):F1}H{Width - Right}"/>""");
        }

        foreach (var curve in curves)
        {
            DrawCurve(svg, curve, xAxis, yAxis);
        }

        string legend = string.Concat(curves.Select(curve => Key(curve.Style, curve.Label)));
        if (Limit is { } drawn)
        {
            legend += Key("limit", drawn.Label);
        }

        return $"""
            <figure><figcaption>{Text(Title)} {legend}</figcaption>
            <svg viewBox="0 0 {Width} {Height}" role="img" aria-label="{Text(Title)}">{svg}</svg></figure>
            """;
    }

    private static Series WithoutHugeValues(Series curve) =>
        curve with { Points = [.. curve.Points.Where(point => Math.Abs(point.Y) < Largest)] };

    private static void Append(StringBuilder svg, FormattableString element) => svg.Append(FormattableString.Invariant(element));

    private Axis HorizontalAxis(double first, double last) =>
        MayBeLogarithmic && last > LogarithmicXSpan * first ? Axis.Logarithmic(first, last) : Axis.Counting(first, last);

    private Axis VerticalAxis(double low, double high)
    {
        if (MayBeLogarithmic && low > 0 && high > LogarithmicYSpan * low)
        {
            return Axis.Logarithmic(low, high);
        }

        return ShowsZero ? Axis.Linear(Math.Min(low, 0), Math.Max(high, 0)) : Axis.Linear(low, high);
    }

    private double ToX(Axis axis, double value) => Left + (axis.Share(value) * (Width - Left - Right));

    private double ToY(Axis axis, double value) => Height - Bottom - (axis.Share(value) * (Height - Top - Bottom));

    /// <summary>Draws the grid lines and the labels. The small offsets centre a label on its tick.</summary>
    private void DrawAxes(StringBuilder svg, Axis xAxis, Axis yAxis)
    {
        foreach (double tick in yAxis.Ticks)
        {
            double y = ToY(yAxis, tick);
            Append(svg, $"""<line x1="{Left}" x2="{Width - Right}" y1="{y:F1}" y2="{y:F1}"/>""");
            Append(svg, $"""<text x="{Left - 8}" y="{y + 4:F1}" text-anchor="end">{Tick(tick)}</text>""");
        }

        foreach (double tick in xAxis.Ticks)
        {
            double x = ToX(xAxis, tick);
            Append(svg, $"""<text x="{x:F1}" y="{Height - Bottom + 17}" text-anchor="middle">{Tick(tick)}</text>""");
        }

        Append(svg, $"""<text x="{(Left + Width - Right) / 2}" y="{Height - 4}" text-anchor="middle">{Text(XLabel)}</text>""");
    }

    private void DrawCurve(StringBuilder svg, Series curve, Axis xAxis, Axis yAxis)
    {
        // Of each group of neighbours the highest stays, so that thinning never hides a peak.
        var points = curve.Points
            .Chunk(1 + (curve.Points.Count / MostPoints))
            .Select(group => group.MaxBy(point => point.Y))
            .Select(point => (X: ToX(xAxis, point.X), Y: ToY(yAxis, point.Y)))
            .ToList();
        if (IsJoined)
        {
            var corners = points.Select(point => FormattableString.Invariant($"{point.X:F1} {point.Y:F1}"));
            Append(svg, $"""<path class="{curve.Style}" d="M{string.Join('L', corners)}"/>""");
        }

        if (IsJoined && points.Count > MostMarkedPoints)
        {
            return;
        }

        // The second curve's marks are rings, which stay visible around the first curve's dots.
        double radius = curve.Style == "second" ? 4.5 : 2.5;
        foreach (var point in points)
        {
            Append(svg, $"""<circle class="{curve.Style}" cx="{point.X:F1}" cy="{point.Y:F1}" r="{radius}"/>""");
        }
    }

    /// <summary>One entry of the legend.</summary>
    private string Key(string style, string label) =>
        $"""<span class="{style}">{Mark(style)} {Text(label)}</span> """;

    private string Mark(string style) => (style, IsJoined) switch
    {
        ("first", false) => "●",
        ("second", false) => "○",
        ("second", true) => "╍╍",
        _ => "━━",
    };

    private static string Tick(double value)
    {
        bool needsExponent = value != 0 && Math.Abs(value) is < 1e-3 or >= 1e6;
        return value.ToString(needsExponent ? "0.##e0" : "0.#######", CultureInfo.InvariantCulture);
    }
}
