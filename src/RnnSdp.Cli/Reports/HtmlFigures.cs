using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>The plots of <see cref="HtmlReport"/>.</summary>
internal static class HtmlFigures
{
    private const int MostTraces = 24, MostRunSteps = 300;

    public static string Bounds(Subject subject, Evidence evidence)
    {
        if (subject.Recording is { } recording)
        {
            return Traces(subject, [.. TraceCurve.Of(recording, evidence).OrderByDescending(trace => trace.Highest?.Gain)]);
        }

        // Other steps have bounds too, but those are only made tight enough to lie below the largest.
        (double, double)[] tight = [.. evidence.Outcome.Curve.Select(point => ((double)point.Step, point.Upper))];
        if (tight.Length < 2)
        {
            return "";
        }

        var steps = evidence.Outcome.Curve.Select(point => point.Step).ToHashSet();
        var seen =
            (evidence.Search?.Steps ?? []).Where(gain => steps.Contains(gain.Step) || gain.Step == evidence.Search!.Best?.Step);
        string moved = subject.Problem.Gain == Gain.Sequence ? "all outputs up to a step" : "the output of a step";
        var plot = new Plot("Gain", "step", 920, 280)
        {
            MayBeLogarithmic = true,
            ShowsZero = true,
            IsJoined = false,
            Limit = subject.Settings.MaxLipschitz is { } threshold ? ("threshold", threshold) : null,
        };
        (double, double)[] lower = [.. seen.OrderBy(gain => gain.Step).Select(gain => ((double)gain.Step, gain.Gain))];
        return $"""
            <h2>Gain at each step</h2>
            <p class="aside">How far {moved} can move. A step is drawn only if its bound is within 4% of the best
            that the method allows. The true gain of each lies between its two marks.</p>
            {plot.Draw(new("upper bound, proven", "first", tight), new("lower bound, witnessed", "second", lower))}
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

    public static string Runs(Subject subject, Witness? witness)
    {
        if (witness is null)
        {
            return "";
        }

        var (a, b, model) = (witness.First, witness.Second, subject.ModelOf(witness));
        int shown = witness.Origin is null ? a.Inputs.Length : Math.Min(a.Inputs.Length, MostRunSteps);
        int first = witness.Step - shown + 1;
        string[][] rows =
        [
            a.InitialState.SequenceEqual(b.InitialState) || witness.Origin is { Skipped: > 0 } ? []
                : Across("Initial state", "state number", a.InitialState, b.InitialState),
            shown > 1 ? OverTime("Input", model.Inputs, a.Inputs[^shown..], b.Inputs[^shown..], first)
                : Across("Input", "input number", a.Inputs[0], b.Inputs[0]),
            shown > 1 ? OverTime("Output", model.Outputs, a.Outputs[^shown..], b.Outputs[^shown..], first)
                : Across("Output", "output number", a.Outputs[0], b.Outputs[0]),
        ];
        return $"""
            <h2>The witness's two runs</h2>
            <p class="aside">The witness is the worst pair of runs that was found.
            {(witness.Origin is null ? "" : "The first run is the recorded one. ")}The runs lie close together,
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
