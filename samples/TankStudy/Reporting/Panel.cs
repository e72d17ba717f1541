using System.Xml.Linq;

namespace TankStudy.Reporting;

/// <summary>One plot in SVG, with axes and a legend under them.</summary>
internal sealed class Panel
{
    private const int Width = 460, Height = 372, Left = 66, Right = 444, Top = 36, Bottom = 270, LegendColumns = 3;

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    private readonly XElement group = new(Svg + "g");
    private readonly LabelledAxis across, up;
    private int legendCount;

    public Panel(string title, LabelledAxis across, LabelledAxis up)
    {
        (this.across, this.up) = (across, up);
        Text(title, (Left + Right) / 2, Top - 14, "middle").SetAttributeValue("font-weight", "bold");
        foreach (var (at, text) in up.Ticks)
        {
            Add("path", ("d", $"M{Left} {Y(at)}H{Right}"), ("stroke", "#e3e3e3"));
            Text(text, Left - 6, Y(at) + 4, "end");
        }

        foreach (var (at, text) in across.Ticks)
        {
            Add("path", ("d", $"M{X(at)} {Bottom}v4"), ("stroke", "#555"));
            Text(text, X(at), Bottom + 17, "middle");
        }

        Add("path", ("d", $"M{Left} {Top}V{Bottom}H{Right}"), ("stroke", "#555"), ("fill", "none"));
        Text(across.Label, (Left + Right) / 2, Bottom + 35, "middle");
        Text(up.Label, -(Top + Bottom) / 2, 16, "middle").SetAttributeValue("transform", "rotate(-90)");
    }

    /// <summary>The panels side by side, on white so that they read on a dark page too.</summary>
    public static string ToSvg(string title, params Panel[] panels)
    {
        var root = Element(
            "svg", ("width", Width * panels.Length), ("height", Height), ("viewBox", $"0 0 {Width * panels.Length} {Height}"),
            ("font-family", "sans-serif"), ("font-size", 12), ("role", "img"));
        root.Add(new XElement(Svg + "title", title), Element("rect", ("width", "100%"), ("height", "100%"), ("fill", "white")));
        foreach (var (index, panel) in panels.Index())
        {
            panel.group.SetAttributeValue("transform", $"translate({index * Width})");
            root.Add(panel.group);
        }

        return root.ToString().ReplaceLineEndings("\n") + "\n";
    }

    public void Line(string label, string colour, string dashes, IEnumerable<(double X, double Y)> points)
    {
        var (x, y) = Legend(label);
        foreach (string path in new[] { string.Join(' ', points.Select(p => $"{X(p.X)},{Y(p.Y)}")), $"{x},{y} {x + 22},{y}" })
        {
            Add("polyline", ("points", path), ("fill", "none"), ("stroke", colour), ("stroke-width", 1.6))
                .SetAttributeValue("stroke-dasharray", dashes);
        }
    }

    public void Dots(string label, string colour, IEnumerable<(double X, double Y)> points)
    {
        var (x, y) = Legend(label);
        foreach (var (cx, cy) in points.Select(p => (X(p.X), Y(p.Y))).Append((x + 11, y)))
        {
            Add("circle", ("cx", cx), ("cy", cy), ("r", 3), ("fill", colour), ("fill-opacity", 0.45));
        }
    }

    public void Bars(string label, string colour, IEnumerable<(double From, double To, double Base, double Top)> bars)
    {
        var (x, y) = Legend(label);
        Add("path", ("d", $"M{x + 6} {y - 5}h16v10h-16z"), ("fill", colour));
        foreach (var bar in bars.Where(bar => bar.Top > bar.Base))
        {
            string outline = $"M{X(bar.From)} {Y(bar.Base)}H{X(bar.To)}V{Y(bar.Top)}H{X(bar.From)}z";
            Add("path", ("d", outline), ("fill", colour), ("stroke", "white"), ("stroke-width", 0.5));
        }
    }

    private static XElement Element(string name, params (string Name, object Value)[] attributes) =>
        new(Svg + name, attributes.Select(attribute => new XAttribute(attribute.Name, attribute.Value)));

    private double X(double value) => Math.Round(Left + ((Right - Left) * across.Fraction(value)), 1);

    private double Y(double value) => Math.Round(Bottom - ((Bottom - Top) * up.Fraction(value)), 1);

    /// <summary>Writes the next label of the legend, and returns where its mark goes.</summary>
    private (int X, int Y) Legend(string label)
    {
        var (row, column) = Math.DivRem(legendCount++, LegendColumns);
        var (x, y) = (Left + (column * (Right - Left) / LegendColumns), Bottom + 58 + (20 * row));
        Text(label, x + 28, y + 4, "start");
        return (x, y);
    }

    private XElement Text(string text, double x, double y, string anchor)
    {
        var element = Add("text", ("x", x), ("y", Math.Round(y, 1)), ("text-anchor", anchor));
        element.Value = text;
        return element;
    }

    private XElement Add(string name, params (string Name, object Value)[] attributes)
    {
        var element = Element(name, attributes);
        group.Add(element);
        return element;
    }
}
