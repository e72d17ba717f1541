using System.Text.Json;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;
using RnnSdp.Problems;
using RnnSdp.Questions;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Recorded;

/// <summary>What all questions along recorded runs share: the traces, and the runs that the model makes of them.</summary>
internal abstract class RecordedQuestion : Question
{
    /// <exception cref="GateException">The settings do not fit the model.</exception>
    protected RecordedQuestion(string name, Settings settings, Recording recording)
        : base(name, settings)
    {
        Recording = recording;

        // There is a first run, since Recording refuses a table that gives none.
        Model = Recording.Places[0].Model;
        Nominal = new TraceProblemBuilder(Name, Model, settings).Nearest();
    }

    /// <summary>The traces, cut into runs. Each run holds the problem that is proven for it.</summary>
    public Recording Recording { get; }

    /// <summary>The model as it was read for the first run.</summary>
    public override OnnxModel Model { get; }

    public override TraceProblem Nominal { get; }

    public int RunCount => Recording.Places.Count;

    /// <summary>The number of runs that the bound is about.</summary>
    public int ProvenRunCount => Math.Min(RunCount, Settings.ProvenRuns ?? int.MaxValue);

    public override IEnumerable<OnnxModel> Readings => Recording.Models;

    public override IEnumerable<string> Files => [.. base.Files, .. Recording.Traces.Files];

    public override string TraceHash => Recording.Traces.Hash;

    public override IEnumerable<string> TraceNotes => Recording.Notes;

    public override string StepsCovered => "of the run";

    public override string DisturbanceLimits => Nominal.Disturbance == Disturbance.Peak
        ? $", for any ε up to {Settings.Radius} from a recorded run"
        : $", by up to {Settings.Radius} from a recorded run";

    /// <summary>The log's name for the channel's column if it has one, and otherwise the model's name.</summary>
    public override string ChannelName(int channel)
    {
        string? header = Recording.Traces.ColumnNames.ElementAtOrDefault(channel);
        return string.IsNullOrEmpty(header) ? base.ChannelName(channel) : Figures.Printable(header);
    }

    public override OnnxModel ModelOf(Witness witness) => RunOf(witness).Model;

    public override Problem ProblemOf(Witness witness) => new TraceProblemBuilder(Name, ModelOf(witness), Settings).Nearest();

    public override string PlaceOf(Witness witness) => RunOf(witness).DescribeRow(RowOf(witness));

    public override void WriteOrigin(Utf8JsonWriter json, Witness witness)
    {
        var run = RunOf(witness);
        int row = RowOf(witness);
        json.WriteString("trace", run.Table.Name);
        json.WriteNumber("row", row);
        json.WriteFigure("line", run.Table.LineOf(row - 1));
        json.WriteFigure("size", ((TraceWitness)witness).Size);
    }

    public override void WriteOwnMembers(Utf8JsonWriter json) =>
        TraceJson.Write(json, Recording, provenRuns: 0, gainOfUnproven: null, TraceCurve.Of(Recording, [], []));

    /// <summary>Reads the model and its traces. Their size has no tight limit, so the time limit applies.</summary>
    /// <param name="job">The job.</param>
    /// <param name="settings">The job's settings, or others to try on the same model.</param>
    /// <param name="arithmetic">How the model is read.</param>
    /// <param name="create">Makes the question from the model's first reading.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GateException">A file is refused, the settings do not fit it, or the time ran out.</exception>
    protected static TQuestion Open<TQuestion>(
        Job job,
        Settings settings,
        ModelArithmetic arithmetic,
        Func<FirstReading, TQuestion> create,
        CancellationToken cancellation)
        where TQuestion : RecordedQuestion
    {
        return job.WithinTimeLimit("the model and its traces were read", token => Read(settings, token), cancellation);

        TQuestion Read(Settings tried, CancellationToken token)
        {
            var reading = new FirstReading(job, tried, arithmetic, token);
            try
            {
                return create(reading);
            }
            catch (GateException refusal)
            {
                if (ModelSource.TryStateAsInput(reading.Model, tried, other => Read(other, token)) is { } window)
                {
                    return window;
                }

                if (refusal.Diagnostics[0].Id == Ids.BadTrace)
                {
                    throw TimeAxisAdvice.AddTo(refusal, reading.Model, tried, other => Read(other, token));
                }

                throw;
            }
        }
    }

    /// <summary>
    /// The row of its table at which a witness ends. A witness counts its steps from 1, and a <see cref="RunPlace"/> from 0.
    /// </summary>
    protected virtual int RowOf(Witness witness) => RunOf(witness).Row(witness.Step - 1);

    /// <summary>The parts of a description that say which runs are meant, and how far they are disturbed.</summary>
    /// <param name="lead">The words before the runs, as in "one of the two runs is".</param>
    /// <param name="naming">See <see cref="Question.Describe(Settings)"/>.</param>
    protected string?[] RunParts(string lead, Settings naming) =>
    [
        $"{lead} {ProvenRunsInWords()} recorded in {Part(Setting.Traces, naming.Text(Setting.Traces))}",
        Part(Setting.RunColumn, naming.RunColumn),
        Part(Setting.Stride),
        Part(Setting.Radius),
    ];

    /// <summary>The parts of a description that say what is disturbed, and where a run starts.</summary>
    protected string?[] DisturbanceParts() =>
    [
        Part(Setting.Disturbance),
        HasState ? Part(Setting.InitialState) : null,

        // A recorded run starts at zero in each state for which the file gives no value; see CallShape.
        Model.FileState.Contains(null) ? "starting from zeros" : null,
    ];

    protected override string? ValueInEffect(Setting setting) => setting switch
    {
        Setting.Radius => Settings.Radius is { } radius ? Figures.Exact(radius.Value) : null,
        Setting.ProvenRuns when ProvenRunCount == RunCount => Settings.All,
        _ => base.ValueInEffect(setting),
    };

    /// <summary>The recorded run that one of this question's witnesses disturbs.</summary>
    private RunPlace RunOf(Witness witness) => Recording.Places[((TraceWitness)witness).RunNumber];

    private string ProvenRunsInWords()
    {
        if (RunCount == 1)
        {
            return "the run";
        }

        string allRuns = $"the {Figures.WithThousands(RunCount)} runs";
        if (ProvenRunCount == RunCount)
        {
            return $"one of {allRuns}";
        }

        if (ProvenRunCount == 1)
        {
            return $"the most sensitive of {allRuns}";
        }

        return $"one of the {Figures.WithThousands(ProvenRunCount)} most sensitive of {allRuns}";
    }
}
