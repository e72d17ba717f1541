using System.Text.Json;
using RnnSdp.Analyses.Recorded;
using RnnSdp.Core;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;

namespace RnnSdp.Analyses.Traces;

/// <summary>The bounds on the gain around recorded runs.</summary>
internal sealed class TraceResult : RecordedResult
{
    private readonly TraceAnalysis analysis;
    private readonly Evidence<TraceOutcome, TraceWitnesses> evidence;

    public TraceResult(TraceAnalysis analysis, Evidence<TraceOutcome, TraceWitnesses> evidence)
        : base(evidence)
    {
        this.analysis = analysis;
        this.evidence = evidence;
    }

    public override TraceQuestion Question => analysis.Question;

    public override TraceOutcome Outcome => evidence.Outcome;

    public override TraceWitnesses? Search => evidence.Search;

    /// <summary>
    /// Whether the time ran out, or some work was not begun because it would not have fitted into the time limit.
    /// </summary>
    public override bool IsLimitedByTime => RanOutOfTime || Outcome.Overrun is not null;

    public override double? BoundAtWitness =>
        Search?.Best?.End is { } end ? Outcome.Runs.GetValueOrDefault(end.Run)?.Gains[end.Step] : null;

    public override string? WorstPlace => Outcome.WorstRunStep is { } worst ? Question.Recording.Describe(worst) : null;

    public override string? Coverage
    {
        get
        {
            if (Outcome.Bound is null || Outcome.GainOfUnproven is not { } gain)
            {
                return null;
            }

            return $"{ProvenShare}; the largest small-signal gain measured among the rest is {Figures.RoundedUp(gain)}.";
        }
    }

    public override string WitnessRemark => "The first run is the recorded one.";

    /// <summary>The same result with a tighter bound.</summary>
    public TraceResult With(TraceOutcome tightened) =>
        new(analysis, evidence with { Outcome = tightened, RanOutOfTime = tightened.Stop == StopReason.TimeLimit });

    /// <summary>
    /// A small-signal gain above the threshold rules it out too. The true gain tends to it as the disturbance shrinks, so no
    /// bound at any radius is below it.
    /// </summary>
    public override bool RulesOut(double? threshold) => base.RulesOut(threshold) || Search?.SmallSignalGain > threshold;

    public override IReadOnlyList<string> Remedies(Verdict verdict, CancellationToken cancellation)
    {
        if (verdict == Verdict.Refuted)
        {
            return [CommonRemedies.Retrain(this, verdict)];
        }

        List<string> remedies = [MainRemedy(cancellation)];
        if (Outcome.Stop != StopReason.TimeLimit && Outcome.Overrun is { } notBegun)
        {
            string time = Figures.Seconds(notBegun.SecondsNeeded);
            remedies.Add($"The tight pass may prove more, but takes about {time}. To try it, raise TimeLimit.");
        }

        return remedies;
    }

    public override VerdictMessages Messages() => new TraceMessages(this, analysis.Job);

    public override GainCharts Charts()
    {
        string outputs =
            Question.Nominal.Gain == Gain.Sequence ? "all outputs up to that row move" : "the output of that row moves";
        string caption = $"How far {outputs} for each unit of disturbance up to then. The model is sensitive where the "
            + "curves are high. The proven curve holds up to the radius; the witnessed one is the small-signal gain.";
        return ChartsOf(Curves(), "Gain along the traces", caption);
    }

    public override void WriteProof(Utf8JsonWriter json) => TraceProofJson.Write(json, Outcome.Runs);

    public override void WriteOwnMembers(Utf8JsonWriter json)
    {
        json.WriteFigure(TraceQuestion.SmallSignalGainField, Search?.SmallSignalGain);
        TraceJson.Write(json, Question.Recording, Outcome.Runs.Count, Outcome.GainOfUnproven, Curves());
    }

    public override void WriteToCache(BinaryWriter writer) => TraceCacheFormat.Write(writer, this);

    private IEnumerable<TraceCurve> Curves()
    {
        var witnessed = (Search?.Along ?? []).Select(point => AtRow(point.At, point.Gain));
        return TraceCurve.Of(Question.Recording, ProvenRows(), witnessed);
    }

    private IEnumerable<RowValue> ProvenRows()
    {
        foreach (var (number, bound) in Outcome.Runs)
        {
            var run = Question.Recording.Set.Runs[number];
            foreach (int step in Enumerable.Range(0, run.Steps).Where(run.Emits))
            {
                yield return AtRow(new(number, step), bound.Gains[step]);
            }
        }
    }

    private RowValue AtRow(RunStep at, double gain) => new(at.Run, Question.Recording.Places[at.Run].Row(at.Step), gain);

    private string MainRemedy(CancellationToken cancellation)
    {
        var job = analysis.Job;
        if (Outcome.Stop == StopReason.TooLarge)
        {
            return CommonRemedies.SmallerModel;
        }

        if (Outcome.Stop == StopReason.TimeLimit && Outcome.Overrun is { } overrun)
        {
            return new TimeAdvice(Question, job, overrun).Remedy();
        }

        // A check never calls the solver, and so seeks no radius.
        if (job.ChecksCertificate)
        {
            return "Renew the certificate with a smaller Radius.";
        }

        return analysis.AdviseRadius(Outcome, cancellation).Describe(job);
    }
}
