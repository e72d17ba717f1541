using RnnSdp.Diagnostics;

namespace RnnSdp.Analyses.Recorded;

/// <summary>What all results along recorded runs share: their warnings, and their charts over the rows of the traces.</summary>
internal abstract class RecordedResult(Evidence evidence) : AnalysisResult(evidence)
{
    /// <summary>The report plots only this many traces, to keep the page small.</summary>
    private const int MostCharts = 24;

    public abstract override RecordedQuestion Question { get; }

    /// <summary>A recorded run may be long, and its disturbance lies near its end.</summary>
    public override int WitnessStepsShown => 300;

    /// <summary>How <see cref="AnalysisResult.Coverage"/> begins where some runs are only screened.</summary>
    protected string ProvenShare =>
        $"It is proven on {Figures.WithThousands(Question.ProvenRunCount)} of {Figures.WithThousands(Question.RunCount)} runs";

    public override IEnumerable<Diagnostic> OwnLints(CancellationToken cancellation)
    {
        var settings = Question.Settings;
        var ignored = Array.FindAll(settings.Kind.IgnoredSettings, setting => !settings.IsDefault(setting));
        if (ignored.Length > 0)
        {
            yield return new(
                Ids.IdleWithTraces,
                $"{Question.Name} is bounded around its Traces, each to its end, so these do not apply: "
                    + $"{string.Join(", ", ignored)}.");
        }

        if (Upper is not null && SaturationLint.Find(Question, cancellation) is { } saturation)
        {
            yield return saturation;
        }
    }

    /// <summary>One chart for each trace, those with the highest bounds first.</summary>
    protected GainCharts ChartsOf(IEnumerable<TraceCurve> traces, string heading, string caption)
    {
        string measure = Question.Words.Measure;
        var curves = traces.OrderByDescending(curve => curve.Highest?.Value).ToList();
        var charts = curves.Take(MostCharts).Select(curve => new GainChart(
            Figures.Shorten(curve.Table.Name),
            "row",
            new GainCurve($"{measure}, proven", curve.Proven),
            new GainCurve($"{measure}, witnessed", curve.Witnessed)));
        if (curves.Count > MostCharts)
        {
            caption += $" These are the {MostCharts} traces of {curves.Count} with the highest bounds.";
        }

        return new(heading, caption, [.. charts]);
    }
}
