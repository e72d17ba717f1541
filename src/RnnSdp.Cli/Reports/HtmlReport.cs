using System.Net;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>
/// One page for a reviewer, with no script and nothing from outside. Every text from a model passes through <see cref="Text"/>.
/// </summary>
internal static class HtmlReport
{
    private const int MostLayers = 40, MostTraces = 24, MostRunSteps = 300;

    public static string Write(Judgement judgement) => $"""
        <!DOCTYPE html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
        <title>{Text(judgement.Name)}: {judgement.VerdictText}</title>
        <style>
        {Product.Resource("Report.css")}</style>
        </head>
        <body>
        <h1>{Text(judgement.Name)} <span class="verdict {judgement.VerdictText}">{judgement.VerdictText}</span></h1>
        {Table(Facts.Of(judgement))}
        {string.Join('\n', judgement.Diagnostics.Where(d => d.Id != Ids.Certified).Select(Finding))}
        {(judgement is { Subject: { } s, Evidence: { } e } ? Bounds(s, e) + Runs(s, e.Search?.Best) : "")}
        {(judgement.Subject is { } subject ? Reading(subject) : "")}
        <footer>rnnsdp {Product.Version}. The bound is about the real-valued function of the stored weights;
        rounding on the device is not covered.</footer>
        </body>
        </html>

        """;

    public static string Text(string text) => WebUtility.HtmlEncode(Figures.Printable(text));

    private static string Finding(Diagnostic diagnostic) =>
        $"""<p class="finding {diagnostic.Level}"><b>{diagnostic.Level} {diagnostic.Id}</b> {Text(diagnostic.Message)}</p>""";

    private static string Table(IEnumerable<Fact> facts) => $"<table>{string.Concat(facts.Select(Row))}</table>";

    private static string Row(Fact fact) => $"<tr><th>{Text(fact.Label)}</th><td>{Text(fact.Value)}</td></tr>";

    private static string Reading(Subject subject)
    {
        var layers = subject.Model.Layers;
        var shown = layers.Take(MostLayers).Select(Facts.Of);
        Fact[] rest = layers.Count > MostLayers ? [new("", $"and {layers.Count - MostLayers} more")] : [];
        return $"""
            <div class="columns">
            <section><h2>Assumptions</h2>{Table(Facts.Of(subject))}</section>
            <section><h2>The network as read</h2>{Table([.. Facts.Of(subject.Model), .. shown, .. rest])}</section>
            </div>
            """;
    }

    private static string Bounds(Subject subject, Evidence evidence)
    {
        if (subject.Recording is { } recording)
        {
            return Traces(subject, [.. TraceCurve.Of(recording, evidence).OrderByDescending(trace => trace.Highest?.Gain)]);
        }

        var gains = evidence.Search?.Steps ?? [];
        var upper = new List<(double, double)>();
        foreach (var run in evidence.Steps)
        {
            int last = run.Last ?? Math.Max(2 * run.First, gains.Count > 0 ? gains.Max(gain => gain.Step) : 0);
            upper.AddRange(last > run.First ? [(run.First, run.Upper), (last, run.Upper)] : [(run.First, run.Upper)]);
        }

        string axis = subject.Model.Form != ModelForm.Recurrence ? "call"
            : evidence.Steps is [.., { Last: null }] ? "step (the last bound holds for all later steps)"
            : "step";
        var plot = new Plot("Gain", axis, 920, 280)
        {
            MayBeLogarithmic = true,
            ShowsZero = true,
            Limit = subject.Settings.MaxLipschitz is { } threshold ? ("threshold", threshold) : null,
        };
        (double, double)[] lower = [.. gains.OrderBy(gain => gain.Step).Select(gain => ((double)gain.Step, gain.Gain))];
        return $"""
            <h2>Bounds over the steps</h2>
            <p class="aside">Every point of the upper curve is proven, but only the highest is made as tight as it can be.</p>
            {plot.Draw(new("upper bound, proven", "first", upper), new("lower bound, witnessed", "second", lower))}
            """;
    }

    private static string Traces(Subject subject, TraceCurve[] traces)
    {
        var figures = traces.Take(MostTraces).Select(trace => new Plot(Figures.Shorten(trace.Table.Name), "row", 920, 240)
        {
            ShowsZero = true,
            Limit = subject.Settings.MaxLipschitz is { } threshold ? ("threshold", threshold) : null,
        }.Draw(Curve("gain, proven", "first", trace.Proven), Curve("gain, witnessed", "second", trace.Witnessed)));
        string cut = traces.Length > MostTraces
            ? $" These are the {MostTraces} traces of {traces.Length} with the highest bounds."
            : "";
        string meaning = subject.Problem.Gain == Gain.Sequence
            ? "all outputs up to that row move"
            : "the output of that row moves";
        return $"""
            <h2>Gain along the traces</h2>
            <p class="aside">How far {meaning} for each unit of disturbance up to then. The model is touchy where the
            curves are high. The proven curve holds up to the radius; the witnessed one is that of tiny disturbances.{cut}</p>
            {string.Concat(figures)}
            """;

        static Series Curve(string label, string style, IEnumerable<(int Row, double Gain)> points) =>
            new(label, style, [.. points.Select(point => ((double)point.Row, point.Gain))]);
    }

    private static string Runs(Subject subject, Witness? witness)
    {
        if (witness is null)
        {
            return "";
        }

        var (a, b, model) = (witness.First, witness.Second, subject.ModelOf(witness));
        int shown = witness.Origin is null ? a.Inputs.Length : Math.Min(a.Inputs.Length, MostRunSteps);
        int first = witness.Step - shown + 1;
        string[] figures = shown > 1
            ?
            [
                .. OverTime("Input", model.Inputs, a.Inputs[^shown..], b.Inputs[^shown..], first),
                .. OverTime("Output", model.Outputs, a.Outputs[^shown..], b.Outputs[^shown..], first),
            ]
            :
            [
                .. Across(
                    a.InitialState.Length > 0 ? "Initial state, then input" : "Input",
                    [.. a.InitialState, .. a.Inputs[0]],
                    [.. b.InitialState, .. b.Inputs[0]]),
                .. Across("Output", a.Outputs[0], b.Outputs[0]),
            ];
        return $"""
            <h2>The witness's two runs</h2>
            <p class="aside">{(witness.Origin is null ? "" : "The first run is the recorded one. ")}The runs lie close together,
            so their difference is drawn beside them.</p>
            <div class="columns">{figures[0]}{figures[1]}</div>
            <div class="columns">{figures[2]}{figures[3]}</div>
            """;
    }

    /// <summary>The signal in which the runs differ most, step by step.</summary>
    private static string[] OverTime(string kind, Channels channels, double[][] a, double[][] b, int first)
    {
        int signal = Enumerable.Range(0, a[0].Length).MaxBy(i => a.Zip(b, (x, y) => Math.Abs(x[i] - y[i])).Max());
        var plot = new Plot($"{kind} {Figures.Shorten(channels.Names[channels.ChannelOf[signal]])}", "step", 450, 190);
        return Pair(plot, [.. a.Select(row => row[signal])], [.. b.Select(row => row[signal])], first);
    }

    /// <summary>All signals of a witness that has a single step.</summary>
    private static string[] Across(string kind, double[] a, double[] b) =>
        Pair(new(kind, "signal", 450, 190) { IsJoined = false }, a, b, first: 0);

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
