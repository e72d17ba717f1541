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
    private const int Left = 58, Right = 18, Top = 10, Bottom = 38, MostPoints = 600;

    /// <summary>An axis beyond this would overflow.</summary>
    private const double Largest = 1e300;

    /// <summary>A level to draw across the whole plot.</summary>
    public (string Label, double Y)? Limit { get; init; }

    /// <summary>Whether an axis is logarithmic if its values span decades.</summary>
    public bool MayBeLogarithmic { get; init; }

    public bool ShowsZero { get; init; }

    /// <summary>Whether neighbouring points belong together and are joined.</summary>
    public bool IsJoined { get; init; } = true;

    public string Draw(params Series[] curves)
    {
        static Series Drawable(Series curve) => curve with { Points = [.. curve.Points.Where(p => Math.Abs(p.Y) < Largest)] };
        curves = [.. curves.Select(Drawable).Where(curve => curve.Points.Count > 0)];
        if (curves.Length == 0)
        {
            return "";
        }

        double[] xs = [.. curves.SelectMany(s => s.Points).Select(p => p.X)];
        double[] levels = Limit is { Y: < Largest } limit ? [limit.Y] : [];
        double[] ys = [.. curves.SelectMany(s => s.Points).Select(p => p.Y), .. levels];
        var (left, right, low, high) = (xs.Min(), xs.Max(), ys.Min(), ys.Max());
        var x = MayBeLogarithmic && right > 300 * left ? Axis.Logarithmic(left, right) : Axis.Counting(left, right);
        var y = MayBeLogarithmic && low > 0 && high > 100 * low ? Axis.Logarithmic(low, high)
            : ShowsZero ? Axis.Linear(Math.Min(low, 0), Math.Max(high, 0))
            : Axis.Linear(low, high);
        double X(double value) => Left + (x.Share(value) * (Width - Left - Right));
        double Y(double value) => Height - Bottom - (y.Share(value) * (Height - Top - Bottom));

        var svg = new StringBuilder();
        void Add(FormattableString element) => svg.Append(element.ToString(CultureInfo.InvariantCulture));
        foreach (double tick in y.Ticks)
        {
            Add($"""<line x1="{Left}" x2="{Width - Right}" y1="{Y(tick):F1}" y2="{Y(tick):F1}"/>""");
            Add($"""<text x="{Left - 8}" y="{Y(tick) + 4:F1}" text-anchor="end">{Tick(tick)}</text>""");
        }

        foreach (double tick in x.Ticks)
        {
            Add($"""<text x="{X(tick):F1}" y="{Height - Bottom + 17}" text-anchor="middle">{Tick(tick)}</text>""");
        }

        Add($"""<text x="{(Left + Width - Right) / 2}" y="{Height - 4}" text-anchor="middle">{Text(XLabel)}</text>""");
        foreach (double level in levels)
        {
            Add($"""<path class="limit" d="M{Left} {Y(level):F1}H{Width - Right}"/>""");
        }

        foreach (var curve in curves)
        {
            // Of each group of neighbours the highest stays, so that thinning never hides a peak.
            var points = curve.Points.Chunk(1 + (curve.Points.Count / MostPoints))
                .Select(group => group.MaxBy(p => p.Y)).ToList();
            if (IsJoined)
            {
                var corners = points.Select(p => FormattableString.Invariant($"{X(p.X):F1} {Y(p.Y):F1}"));
                Add($"""<path class="{curve.Style}" d="M{string.Join('L', corners)}"/>""");
            }

            double radius = curve.Style == "second" ? 4.5 : 2.5;
            foreach (var point in !IsJoined || points.Count <= 20 ? points : [])
            {
                Add($"""<circle class="{curve.Style}" cx="{X(point.X):F1}" cy="{Y(point.Y):F1}" r="{radius}"/>""");
            }
        }

        string legend = string.Concat(curves.Select(s => Key(s.Style, s.Label)));
        return $"""
            <figure><figcaption>{Text(Title)} {legend}{(Limit is { } key ? Key("limit", key.Label) : "")}</figcaption>
            <svg viewBox="0 0 {Width} {Height}" role="img" aria-label="{Text(Title)}">{svg}</svg></figure>
            """;
    }

    private string Key(string style, string label) =>
        $"""<span class="{style}">{Mark(style)} {Text(label)}</span> """;

    private string Mark(string style) => (style, IsJoined) switch
    {
        ("first", false) => "●",
        ("second", false) => "○",
        ("second", true) => "╍╍",
        _ => "━━",
    };

    private static string Tick(double value) =>
        value.ToString(value == 0 || Math.Abs(value) is >= 1e-3 and < 1e6 ? "0.#######" : "0.##e0", CultureInfo.InvariantCulture);
}
