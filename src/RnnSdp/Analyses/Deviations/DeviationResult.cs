using System.Collections.Immutable;
using System.Text.Json;
using RnnSdp.Analyses.Recorded;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;

namespace RnnSdp.Analyses.Deviations;

/// <summary>The bounds on the deviation of a device from a reference.</summary>
internal sealed class DeviationResult : RecordedResult
{
    /// <summary>A bound may be of no use at more than this many times the deviation that was seen.</summary>
    private const double UselessRatio = 10;

    /// <summary>
    /// But it must also exceed this part of the outputs' size. The worst case of float32 is far above what is seen, and is still
    /// tiny.
    /// </summary>
    private const double UselessShareOfOutputs = 0.1;

    private readonly DeviationAnalysis analysis;
    private readonly Evidence<DeviationOutcome, DeviationWitnesses> evidence;

    public DeviationResult(DeviationAnalysis analysis, Evidence<DeviationOutcome, DeviationWitnesses> evidence)
        : base(evidence)
    {
        this.analysis = analysis;
        this.evidence = evidence;
    }

    public override DeviationQuestion Question => analysis.Question;

    public override DeviationOutcome Outcome => evidence.Outcome;

    public override DeviationWitnesses? Search => evidence.Search;

    /// <summary>An output that is not finite lies infinitely far from the reference's, and not at the largest double.</summary>
    public override double? Lower => Witness is { Gain: double.PositiveInfinity } ? double.PositiveInfinity : base.Lower;

    public override bool IsLimitedByTime => RanOutOfTime || Outcome.Overrun is not null;

    public override bool IsOfNoUse
    {
        get
        {
            if (Upper is not < UselessBound)
            {
                return true;
            }

            return Lower > 0 && Upper > UselessRatio * Lower && Upper > UselessShareOfOutputs * Outcome.OutputSize;
        }
    }

    public override double? BoundAtWitness => Search?.Best is { } witness ? BoundAt(witness.RunNumber, Search.BestTarget) : null;

    public override string? WorstPlace
    {
        get
        {
            if (Outcome.Bound is null)
            {
                return null;
            }

            var worst = AtRows(Outcome.Runs).MaxBy(point => point.Value);
            return Question.Recording.Places[worst.Run].DescribeRow(worst.Row);
        }
    }

    public override string? Coverage =>
        Outcome is { Bound: not null, GainOfUnproven: not null } ? $"{ProvenShare}, the most sensitive to their inputs." : null;

    public override IReadOnlyList<PartList> PartLists => Outcome.Budget is { } budget ? BudgetReport.PartLists(budget) : [];

    public override string WitnessRemark =>
        "One is the reference on the recorded inputs, and the other the file in ONNX Runtime on the disturbed ones.";

    /// <summary>
    /// Holds every deviation that was seen against the bound of its own target. This is the cross-check of the model as it was
    /// read for the device.
    /// </summary>
    public override string? Contradiction()
    {
        foreach (var (run, seen) in Seen())
        {
            foreach (var (target, deviation) in seen.Index())
            {
                if (BoundAt(run, target) is { } bound && deviation > bound)
                {
                    return $"in ONNX Runtime, {Question.Name} deviates by {Figures.Exact(deviation)} at "
                        + $"{Question.DescribeTarget(run, target)}, above the proven bound {Figures.Exact(bound)}.";
                }
            }
        }

        return null;
    }

    /// <summary>
    /// A <see cref="Contradiction"/> is no fault of the proof if the settings promise better functions than ONNX Runtime has.
    /// </summary>
    /// <exception cref="GateException">There is one, and ActivationError is below its default.</exception>
    public void RequireAttainableActivationError()
    {
        var given = Question.Settings.ActivationError;
        var usual = Settings.Default.ActivationError;
        if (given.Value < usual.Value && Contradiction() is { } contradiction)
        {
            throw new GateException(
                Ids.BadValue,
                $"ActivationError {given} may be less than ONNX Runtime's own functions achieve: {contradiction} "
                    + $"No bound is reported. Raise ActivationError to {usual}, or more if the device's functions need it.");
        }
    }

    public override IEnumerable<Diagnostic> OwnLints(CancellationToken cancellation) =>
        [.. base.OwnLints(cancellation), .. DeviationLints.Find(this)];

    public override IReadOnlyList<string> Remedies(Verdict verdict, CancellationToken cancellation) =>
        new DeviationRemedies(this, analysis.Job).For(verdict);

    public override VerdictMessages Messages() => new DeviationMessages(this, analysis.Job);

    public override GainCharts Charts()
    {
        string caption = "How far the device's output at each row lies from the reference's. The proven curve covers every "
            + "disturbance and rounding that is allowed; the witnessed one is the most that was seen in ONNX Runtime.";
        if (Outcome.End is not null)
        {
            caption += " The proven curve stops where the proof ends.";
        }

        return ChartsOf(Curves(), "Deviation along the traces", caption);
    }

    public override void WriteProof(Utf8JsonWriter json) => DeviationProofJson.Write(json, Outcome.Runs.Keys);

    public override void WriteOwnMembers(Utf8JsonWriter json)
    {
        if (Outcome.Budget is not { } budget)
        {
            Question.WriteOwnMembers(json);
            return;
        }

        Question.WriteSubject(json);
        BudgetReport.Write(json, budget, Outcome.Saturated, Question.Recording);
        TraceJson.Write(json, Question.Recording, Outcome.Runs.Count, Outcome.GainOfUnproven, Curves());
    }

    public override void WriteToCache(BinaryWriter writer) => DeviationCacheFormat.Write(writer, this);

    private IEnumerable<KeyValuePair<int, ImmutableArray<double>>> Seen() =>
        Search is null ? [] : Search.Seen.OrderBy(run => run.Key);

    /// <summary>The bound for one target of a run; null if the proof did not get that far.</summary>
    private double? BoundAt(int run, int target) =>
        Outcome.Runs.TryGetValue(run, out var bounds) && target < bounds.Length ? bounds[target] : null;

    private IEnumerable<TraceCurve> Curves()
    {
        // A deviation of 0 stands for a target that was not measured.
        var witnessed = AtRows(Seen()).Where(point => point.Value > 0 && double.IsFinite(point.Value));
        return TraceCurve.Of(Question.Recording, AtRows(Outcome.Runs), witnessed);
    }

    /// <summary>Places a value for each target of some runs at that target's row.</summary>
    private IEnumerable<RowValue> AtRows(IEnumerable<KeyValuePair<int, ImmutableArray<double>>> runs)
    {
        foreach (var (run, values) in runs)
        {
            foreach (var (target, value) in values.Index())
            {
                yield return new(run, Question.Comparison.TableRowOf(run, target), value);
            }
        }
    }
}
