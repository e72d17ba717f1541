using System.Text.RegularExpressions;
using System.Xml.Linq;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace TankStudy.Reporting;

/// <summary>One plot, with a legend under its axes. OxyPlot draws it.</summary>
internal sealed class Panel
{
    private const int Width = 460;
    private const int Height = 372;

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    private readonly PlotModel plot;

    public Panel(string title, LinearAxis horizontal, LinearAxis vertical)
    {
        horizontal.Position = AxisPosition.Bottom;
        vertical.Position = AxisPosition.Left;
        horizontal.AxisTitleDistance = 10;
        vertical.AxisTitleDistance = 16;
        vertical.MajorGridlineStyle = LineStyle.Solid;
        plot = new PlotModel { Title = title, TitleFontSize = 13, DefaultFont = "sans-serif", Axes = { horizontal, vertical } };
        plot.Legends.Add(new Legend
        {
            LegendPlacement = LegendPlacement.Outside,
            LegendPosition = LegendPosition.BottomCenter,
            LegendLineSpacing = 6,

            // OxyPlot measures text in Arial, and a viewer's font may be wider.
            LegendItemSpacing = 40,
            LegendPadding = 24,
            LegendOrientation = LegendOrientation.Horizontal,
        });
    }

    /// <summary>An axis that holds all the values, even those that no series has.</summary>
    public static LinearAxis AxisAround(string title, IEnumerable<double> values)
    {
        double low = values.Min();
        double high = values.Max();
        double room = (high - low) / 20;
        return new() { Title = title, Minimum = low == 0 ? 0 : low - room, Maximum = high + room };
    }

    /// <summary>The panels side by side, on white so that they read on a dark page too.</summary>
    public static string ToSvg(string title, params Panel[] panels)
    {
        var root = new XElement(
            Svg + "svg",
            new XAttribute("width", Width * panels.Length),
            new XAttribute("height", Height),
            new XAttribute("role", "img"),
            new XElement(Svg + "title", title),
            new XElement(
                Svg + "rect",
                new XAttribute("width", "100%"),
                new XAttribute("height", "100%"),
                new XAttribute("fill", "white")));
        foreach (var (index, panel) in panels.Index())
        {
            // Not every viewer aligns text by its baseline attribute. The panels' clip paths need IDs of their own.
            var exporter = new SvgExporter { Width = Width, Height = Height, UseVerticalTextAlignmentWorkaround = true };
            string svg = Regex.Replace(exporter.ExportToString(panel.plot), @"(?<=id=""|url\(#)", $"panel{index}-");
            var drawing = XElement.Parse(svg);
            drawing.SetAttributeValue("x", index * Width);
            root.Add(drawing);
        }

        return root.ToString().ReplaceLineEndings("\n") + "\n";
    }

    public void Line(string label, string colour, LineStyle style, IEnumerable<(double X, double Y)> points)
    {
        var series = new LineSeries { Title = label, Color = OxyColor.Parse(colour), LineStyle = style, StrokeThickness = 1.6 };
        series.Points.AddRange(points.Select(point => new DataPoint(point.X, point.Y)));
        plot.Series.Add(series);
    }

    public void Dots(string label, string colour, IEnumerable<(double X, double Y)> points)
    {
        // The dots are half transparent, so that those which overlap still show.
        var fill = OxyColor.FromAColor(128, OxyColor.Parse(colour));
        var series = new ScatterSeries { Title = label, MarkerType = MarkerType.Circle, MarkerSize = 3, MarkerFill = fill };
        series.Points.AddRange(points.Select(point => new ScatterPoint(point.X, point.Y)));
        plot.Series.Add(series);
    }

    public void Bars(string label, string colour, IEnumerable<(double From, double To, double Base, double Top)> bars)
    {
        var series = new RectangleBarSeries { Title = label, FillColor = OxyColor.Parse(colour), StrokeColor = OxyColors.White };
        foreach (var bar in bars.Where(bar => bar.Top > bar.Base))
        {
            series.Items.Add(new(bar.From, bar.Base, bar.To, bar.Top));
        }

        plot.Series.Add(series);
    }
}
