using System.Text.Json;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>The bounds on the gain over all inputs.</summary>
internal sealed class AllInputsResult : AnalysisResult
{
    private readonly AllInputsAnalysis analysis;
    private readonly Evidence<AllInputsOutcome, AllInputsWitnesses> evidence;

    public AllInputsResult(
        AllInputsAnalysis analysis, Evidence<AllInputsOutcome, AllInputsWitnesses> evidence, RangeWarnings rangeWarnings)
        : base(evidence)
    {
        this.analysis = analysis;
        this.evidence = evidence;
        RangeWarnings = rangeWarnings;
    }

    public override AllInputsQuestion Question => analysis.Question;

    public override AllInputsOutcome Outcome => evidence.Outcome;

    public override AllInputsWitnesses? Search => evidence.Search;

    public RangeWarnings RangeWarnings { get; }

    public override double? BoundAtWitness =>
        Witness is { } witness ? Outcome.Steps.FirstOrDefault(steps => steps.Covers(witness.Step))?.Upper ?? Upper : null;

    public override string? WorstPlace => Outcome.Bound is { } bound ? Question.PlaceOfStep(bound.WorstStep) : null;

    public override IReadOnlyList<(int Step, double Upper)> TightBounds => Outcome.Curve;

    /// <summary>The same bounds, marked as the best that the time limit allowed.</summary>
    public AllInputsResult AsOutOfTime()
    {
        var outcome = Outcome with { Stop = StopReason.TimeLimit };
        return new(analysis, evidence with { Outcome = outcome, RanOutOfTime = true }, RangeWarnings);
    }

    public override IEnumerable<Diagnostic> OwnLints(CancellationToken cancellation) => AllInputsLints.Find(this);

    public override IReadOnlyList<string> Remedies(Verdict verdict, CancellationToken cancellation) =>
        new AllInputsRemedies(this, analysis.Job, cancellation).For(verdict);

    public override VerdictMessages Messages() => new AllInputsMessages(this, analysis.Job);

    /// <summary>
    /// Only the tight bounds are drawn. Those of other steps were made just good enough to lie below the largest.
    /// </summary>
    public override GainCharts? Charts()
    {
        if (TightBounds.Count < 2)
        {
            return null;
        }

        var drawnSteps = TightBounds.Select(point => point.Step).ToHashSet();
        var witnessed = (Search?.Steps ?? [])
            .Where(point => drawnSteps.Contains(point.Step) || point.Step == Witness?.Step)
            .OrderBy(point => point.Step);
        var proven = new GainCurve("upper bound, proven", TightBounds);
        var measured = new GainCurve("lower bound, witnessed", [.. witnessed]);

        string outputs = Question.Problem.Gain == Gain.Sequence ? "all outputs up to a step" : "the output of a step";

        string slack = Figures.Percent(SolverTuning.TightFactor - 1);
        string caption = $"How far {outputs} can move. A step is drawn only if its bound is within {slack} of the best that "
            + "the method allows. The true gain of each lies between its two marks.";
        return new("Gain at each step", caption, [new("Gain", "step", proven, measured) { IsSampled = true }]);
    }

    /// <summary>Only a crude bound has no proof. It is a shortcut, and none is taken for a certificate.</summary>
    public override void WriteProof(Utf8JsonWriter json) => AllInputsProofJson.Write(json, Outcome.Proof!);

    public override void WriteToCache(BinaryWriter writer) => AllInputsCacheFormat.Write(writer, this);
}
