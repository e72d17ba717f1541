using RnnSdp.Analyses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Questions;

namespace RnnSdp.Cli.Reports;

/// <summary>The plots of <see cref="HtmlReport"/>.</summary>
internal static class HtmlFigures
{
    // The sizes of a chart that fills the page's width, and of one that shares it with another.
    private const int FullWidth = 920;
    private const int SampledHeight = 280;
    private const int LineHeight = 240;
    private const int HalfWidth = 450;
    private const int HalfHeight = 190;

    /// <summary>All sections that draw something of a result.</summary>
    public static string Of(AnalysisResult result) => Parts(result) + Bounds(result) + Runs(result);

    /// <summary>A section with a bar for each part of the bound; empty if the proof shows none.</summary>
    private static string Parts(AnalysisResult result)
    {
        if (result.PartLists is [])
        {
            return "";
        }

        return $"""<div class="columns">{string.Concat(result.PartLists.Select(Bars))}</div>""";
    }

    private static string Bars(PartList list)
    {
        var rows = new List<string>();
        foreach (var (name, size) in list.Parts)
        {
            string share = Figures.Percent(list.Whole > 0 ? size / list.Whole : 0);
            rows.Add($"""
                <tr><td>{HtmlReport.Text(name)}</td><td class="figure">{PartList.Figure(size)}</td>
                <td class="bar"><div style="width: {share}"></div></td><td class="figure">{share}</td></tr>
                """);
        }

        return $"""
            <section><h2>{HtmlReport.Text(list.Label)}</h2>
            <p class="aside">{HtmlReport.Text(list.Meaning)}</p>
            <table class="parts">{string.Concat(rows)}</table></section>
            """;
    }

    /// <summary>The section with the proven and the witnessed values; empty if there is too little to plot.</summary>
    private static string Bounds(AnalysisResult result)
    {
        if (result.Charts() is not { } section)
        {
            return "";
        }

        var figures = section.Charts.Select(chart => Draw(chart, result.Question.Settings.Threshold));
        return $"""
            <h2>{HtmlReport.Text(section.Heading)}</h2>
            <p class="aside">{HtmlReport.Text(section.Caption)}</p>
            {string.Concat(figures)}
            """;
    }

    private static string Draw(GainChart chart, double? threshold)
    {
        var plot = new Plot(chart.Title, chart.Axis, FullWidth, chart.IsSampled ? SampledHeight : LineHeight)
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

    /// <summary>The section with the witness's two runs; empty if there is no witness.</summary>
    private static string Runs(AnalysisResult result)
    {
        if (result.Witness is not { } witness)
        {
            return "";
        }

        var first = witness.First;
        var second = witness.Second;
        var words = result.Question.Words;
        var rows = new List<string>();

        // Where steps were skipped, the runs start from a state in the middle of the recording, which is no initial state.
        if (witness.SkippedSteps == 0 && !first.InitialState.SequenceEqual(second.InitialState))
        {
            rows.Add(AllSignals(words, "Initial state", "state number", first.InitialState, second.InitialState));
        }

        int steps = Math.Min(first.Inputs.Length, result.WitnessStepsShown);
        if (steps > 1)
        {
            var model = result.Question.ModelOf(witness);
            int firstStep = witness.Step - steps + 1;
            rows.Add(OverTime(words, "Input", model.Inputs, first.Inputs[^steps..], second.Inputs[^steps..], firstStep));
            rows.Add(OverTime(words, "Output", model.Outputs, first.Outputs[^steps..], second.Outputs[^steps..], firstStep));
        }
        else
        {
            rows.Add(AllSignals(words, "Input", "input number", first.Inputs[0], second.Inputs[0]));
            rows.Add(AllSignals(words, "Output", "output number", first.Outputs[0], second.Outputs[0]));
        }

        return $"""
            <h2>The witness's two runs</h2>
            <p class="aside">The witness is the worst pair of runs that was found.
            {result.WitnessRemark} The runs lie close together,
            so their difference is drawn beside them.</p>
            {string.Concat(rows.Select(row => $"""<div class="columns">{row}</div>"""))}
            """;
    }

    /// <summary>Plots the signal in which the two runs differ most, step by step.</summary>
    private static string OverTime(
        QuestionWords words, string kind, Channels channels, double[][] first, double[][] second, int firstStep)
    {
        int signals = first[0].Length;
        if (signals == 0)
        {
            return "";
        }

        int signal = Enumerable.Range(0, signals).MaxBy(LargestDifference);
        string name = Figures.Shorten(channels.Names[channels.ChannelOf[signal]]);
        var plot = new Plot($"{kind} {name}", "step", HalfWidth, HalfHeight);
        double[] inFirst = [.. first.Select(row => row[signal])];
        double[] inSecond = [.. second.Select(row => row[signal])];
        return WithDifference(words, plot, inFirst, inSecond, firstStep);

        double LargestDifference(int place) => first.Zip(second, (a, b) => Math.Abs(a[place] - b[place])).Max();
    }

    /// <summary>Plots all signals of one step, over their numbers.</summary>
    private static string AllSignals(QuestionWords words, string title, string axis, double[] first, double[] second) =>
        WithDifference(words, new(title, axis, HalfWidth, HalfHeight) { IsJoined = false }, first, second, firstX: 0);

    /// <summary>Two figures: the values of both runs, and their difference.</summary>
    private static string WithDifference(QuestionWords words, Plot plot, double[] first, double[] second, int firstX)
    {
        var labels = words.RunLabels;
        string both = plot.Draw(Curve(labels.First, "first", first), Curve(labels.Second, "second", second));
        var differencePlot = plot with { Title = "Difference", ShowsZero = true };
        return both + differencePlot.Draw(Curve(labels.Difference, "first", first.Zip(second, (a, b) => b - a)));

        Series Curve(string label, string style, IEnumerable<double> values) =>
            new(label, style, [.. values.Select((value, index) => ((double)firstX + index, value))]);
    }
}
