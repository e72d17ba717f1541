using RnnSdp.Analyses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Cli.Reports;

/// <summary>The plots of <see cref="HtmlReport"/>.</summary>
internal static class HtmlFigures
{
    public static string Bounds(AnalysisResult result)
    {
        if (result.Charts() is not { } section)
        {
            return "";
        }

        var figures = section.Charts.Select(chart => Draw(chart, result.Question.Settings.MaxLipschitz));
        return $"""
            <h2>{HtmlReport.Text(section.Heading)}</h2>
            <p class="aside">{HtmlReport.Text(section.Caption)}</p>
            {string.Concat(figures)}
            """;
    }

    private static string Draw(GainChart chart, double? threshold)
    {
        var plot = new Plot(chart.Title, chart.Axis, 920, chart.IsSampled ? 280 : 240)
        {
            MayBeLogarithmic = chart.IsSampled,
            IsJoined = !chart.IsSampled,
            ShowsZero = true,
            Limit = threshold is null ? null : ("threshold", threshold.Value),
        };
        return plot.Draw(ToSeries(chart.Proven, "first"), ToSeries(chart.Measured, "second"));

        static Series ToSeries(GainCurve curve, string style) =>
            new(curve.Label, style, [.. curve.Points.Select(point => ((double)point.Position, point.Gain))]);
    }

    public static string Runs(AnalysisResult result)
    {
        if (result.Witness is not { } witness)
        {
            return "";
        }

        var (a, b, model) = (witness.First, witness.Second, result.Question.ModelOf(witness));
        int shown = Math.Min(a.Inputs.Length, result.WitnessStepsShown);
        int first = witness.Step - shown + 1;
        string[][] rows =
        [
            a.InitialState.SequenceEqual(b.InitialState) || witness.SkippedSteps > 0 ? []
                : Across("Initial state", "state number", a.InitialState, b.InitialState),
            shown > 1 ? OverTime("Input", model.Inputs, a.Inputs[^shown..], b.Inputs[^shown..], first)
                : Across("Input", "input number", a.Inputs[0], b.Inputs[0]),
            shown > 1 ? OverTime("Output", model.Outputs, a.Outputs[^shown..], b.Outputs[^shown..], first)
                : Across("Output", "output number", a.Outputs[0], b.Outputs[0]),
        ];
        return $"""
            <h2>The witness's two runs</h2>
            <p class="aside">The witness is the worst pair of runs that was found.
            {result.WitnessRemark} The runs lie close together,
            so their difference is drawn beside them.</p>
            {string.Concat(rows.Select(row => $"""<div class="columns">{string.Concat(row)}</div>"""))}
            """;
    }

    /// <summary>The signal in which the runs differ most, step by step.</summary>
    private static string[] OverTime(string kind, Channels channels, double[][] a, double[][] b, int first)
    {
        if (a[0] is [])
        {
            return [];
        }

        int signal = Enumerable.Range(0, a[0].Length).MaxBy(i => a.Zip(b, (x, y) => Math.Abs(x[i] - y[i])).Max());
        var plot = new Plot($"{kind} {Figures.Shorten(channels.Names[channels.ChannelOf[signal]])}", "step", 450, 190);
        return Pair(plot, [.. a.Select(row => row[signal])], [.. b.Select(row => row[signal])], first);
    }

    /// <summary>All signals of a witness that has a single step.</summary>
    private static string[] Across(string kind, string axis, double[] a, double[] b) =>
        Pair(new(kind, axis, 450, 190) { IsJoined = false }, a, b, first: 0);

    private static string[] Pair(Plot plot, double[] a, double[] b, int first)
    {
        Series Curve(string label, string style, IEnumerable<double> values) =>
            new(label, style, [.. values.Select((y, i) => ((double)first + i, y))]);
        return
        [
            plot.Draw(Curve("first run", "first", a), Curve("second run", "second", b)),
            (plot with { Title = "Difference", ShowsZero = true })
                .Draw(Curve("second − first", "first", a.Zip(b, (x, y) => y - x))),
        ];
    }
}
