using OxyPlot;
using OxyPlot.Axes;

namespace TankStudy.Reporting;

/// <summary>The paper's three result figures, and one on hidden size.</summary>
internal static class Figures
{
    private const string Blue = "#0072b2", Red = "#d55e00", Green = "#009e73", Amber = "#e69f00";
    private const LineStyle Solid = LineStyle.Solid, Dashed = LineStyle.Dash, Dotted = LineStyle.Dot;
    private const int StepsShown = 20;
    private const int Bins = 20;

    public static IEnumerable<(string Name, string Svg)> Of(Results results) =>
    [
        ("study-estimates.svg", Estimates(results)),
        ("study-worst-pair.svg", WorstPair(results.WorstPair)),
        ("study-ranges.svg", RangeGains(results)),
        ("study-hidden-size.svg", HiddenSize(results)),
    ];

    private static string Estimates(Results results)
    {
        var horizons = results.Plan.Horizons;
        var means = Enum.GetValues<Estimate>()
            .ToDictionary(kind => kind, kind => horizons.Select(h => results.Mean(kind, h)).ToArray());
        double[] heights = [0, .. means.Values.Concat(Paper.Means.Values).SelectMany(curve => curve)];

        Panel Draw(string title, IReadOnlyList<int> steps, IReadOnlyDictionary<Estimate, double[]> curves)
        {
            var panel = new Panel(
                title, Panel.AxisAround("horizon", [0, steps[^1]]), Panel.AxisAround("mean estimate of L", heights));
            foreach (var (kind, curve) in curves.OrderBy(entry => entry.Key))
            {
                string colour = kind < Estimate.Active ? Blue : kind < Estimate.Random ? Red : Green;
                var dashes = kind is Estimate.IntervalBound or Estimate.ActiveInRange ? Dashed
                    : kind is Estimate.ZonotopeBound ? Dotted : Solid;
                panel.Line(kind.Symbol(), colour, dashes, steps.Zip(curve, (step, value) => ((double)step, value)));
            }

            return panel;
        }

        return Panel.ToSvg(
            "Upper and lower bounds over the horizon",
            Draw($"This study: {results.Networks.Length} networks of {results.Plan.HiddenSize} units", horizons, means),
            Draw("The paper: 100 networks", Paper.Horizons, Paper.Means));
    }

    private static string WorstPair(InflowPair pair)
    {
        (double X, double Y)[] Shown(IEnumerable<double> series) =>
            [.. series.Select((y, i) => (i + 1.0, y)).TakeLast(StepsShown)];

        var (first, second) = (Shown(pair.First), Shown(pair.Second));
        var difference = Shown(pair.Second.Zip(pair.First, (b, a) => 1000 * (b - a)));
        LinearAxis Steps() => Panel.AxisAround("step", first.Select(point => point.X));
        var runs = new Panel(
            $"The two runs, with a gain of {pair.Gain:F3}", Steps(), Panel.AxisAround("first inflow, scaled", [-1, 1]));
        runs.Line("input", Blue, Solid, first);
        runs.Line("disturbed input", Red, Dashed, second);
        var apart =
            new Panel("Their difference", Steps(), Panel.AxisAround("thousandths", difference.Select(p => p.Y).Append(0)));
        apart.Line("disturbance", Red, Solid, difference);
        return Panel.ToSvg("The worst pair of inputs that active exploration found", runs, apart);
    }

    private static string RangeGains(Results results) => Panel.ToSvg(
        "How much ranges lower the bound",
        Histogram("Intervals: the paper's Algorithm 1", results, Estimate.IntervalBound),
        Histogram("Zonotopes", results, Estimate.ZonotopeBound));

    private static Panel Histogram(string title, Results results, Estimate ranged)
    {
        // Within the solver's tolerance a decrease may be below zero; it goes into the first bin.
        double[] all = results.Decreases(ranged, results.Plan.Horizons);
        double largest = Math.Max(all.Max(), 0.1);
        var across = Panel.AxisAround("decrease from L_RNN, %", [0, largest]);
        double width = largest / Bins;
        int Bin(double decrease) => Math.Clamp((int)(decrease / width), 0, Bins - 1);

        var panel = new Panel(title, across, Panel.AxisAround("cases", [0, all.CountBy(Bin).Max(bin => bin.Value)]));
        var heights = new double[Bins];
        foreach (var ((name, horizons), colour) in results.HorizonGroups.Zip([Blue, Amber, Green]))
        {
            double[] bases = [.. heights];
            Array.ForEach(results.Decreases(ranged, horizons), decrease => heights[Bin(decrease)]++);
            var bars = heights.Select((top, bin) => (bin * width, (bin + 1) * width, bases[bin], top));
            panel.Bars($"{name} {horizons[0]}–{horizons[^1]}", colour, bars);
        }

        return panel;
    }

    private static string HiddenSize(Results results)
    {
        var sizes = results.BySize.ToArray();

        // The horizontal position is the logarithm of the size to base 2.
        double left = Math.Log2(sizes[0].Key) - 0.4;
        double right = Math.Log2(sizes[^1].Key) + 0.4;

        Panel Draw(int horizon)
        {
            var all = sizes.SelectMany(size => size.Select(network => (X: Math.Log2(size.Key), Y: network.Looseness(horizon))));
            int index = Paper.Horizons.ToList().IndexOf(horizon);
            double paper = Paper.Means[Estimate.Bound][index] / Paper.Means[Estimate.Active][index];
            var across = new LinearAxis
            {
                Title = "hidden size",
                Minimum = left,
                Maximum = right,
                MajorStep = 1,
                MinorStep = 1,
                LabelFormatter = position => $"{Math.Pow(2, position):0}",
            };
            var panel =
                new Panel($"Step {horizon}", across, Panel.AxisAround("L_RNN / L_act", [1, paper, .. all.Select(p => p.Y)]));
            panel.Dots("one network", Blue, all);
            panel.Line("mean", Blue, Solid, all.GroupBy(p => p.X, (x, points) => (x, points.Average(p => p.Y))));
            panel.Line("the paper", Red, Dashed, [(left, paper), (right, paper)]);
            return panel;
        }

        return Panel.ToSvg("Bound over witness by hidden size", Draw(results.Plan.Horizons[0]), Draw(results.Plan.Horizons[^1]));
    }
}
