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

namespace RnnSdp.Analyses.Traces;

/// <summary>Asks for the largest gain between a recorded run and any run within a radius of it.</summary>
internal sealed class TraceQuestion : Question
{
    /// <exception cref="GateException">The settings or the traces do not fit the model.</exception>
    private TraceQuestion(Job job, OnnxModel model, Settings settings, CancellationToken cancellation)
        : base(job.Name, settings)
    {
        settings.RequireCoherent();
        Recording = new TraceModels(job, settings, cancellation).ReadRecording(model);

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

    /// <summary>
    /// A witness of a recorded run may leave out the run's first steps (<see cref="Witness.SkippedSteps"/>). Only format 2 can
    /// say so; a reader of format 1 would take the first stored step for the run's first.
    /// </summary>
    public override int WitnessFormat => 2;

    /// <summary>Reads the model and its traces. Their size has no tight limit, so the time limit applies.</summary>
    /// <exception cref="GateException">A file is refused, the settings do not fit it, or the time ran out.</exception>
    public static TraceQuestion Open(Job job, Settings settings, CancellationToken cancellation) =>
        job.WithinTimeLimit("the model and its traces were read", token => Read(job, settings, token), cancellation);

    public override string Describe(Settings naming) => JoinParts(
    [
        $"one of the two runs is {ProvenRunsInWords()} recorded in {Part(Setting.Traces, naming.Text(Setting.Traces))}",
        Part(Setting.RunColumn, naming.RunColumn),
        Part(Setting.Stride),
        Part(Setting.Radius),
        OutputsPart(Model.FixedLength is null ? "each run's length" : $"{Model.WindowLength} steps"),
        Part(Setting.Disturbance),
        HasState ? Part(Setting.InitialState) : null,

        // A recorded run starts at zero in each state for which the file gives no value; see CallShape.
        Model.FileState.Contains(null) ? "starting from zeros" : null,
        .. GivenParts(),
    ]);

    /// <summary>The log's name for the channel's column if it has one, and otherwise the model's name.</summary>
    public override string ChannelName(int channel)
    {
        string? header = Recording.Traces.ColumnNames.ElementAtOrDefault(channel);
        return string.IsNullOrEmpty(header) ? base.ChannelName(channel) : Figures.Printable(header);
    }

    public override OnnxModel ModelOf(Witness witness) => RunOf(witness).Model;

    public override Problem ProblemOf(Witness witness) => new TraceProblemBuilder(Name, ModelOf(witness), Settings).Nearest();

    /// <summary>
    /// The row at which a witness ends. A witness counts its steps from 1, and a <see cref="RunPlace"/> from 0.
    /// </summary>
    public override string PlaceOf(Witness witness) => RunOf(witness).Describe(witness.Step - 1);

    public override void WriteOrigin(Utf8JsonWriter json, Witness witness)
    {
        var run = RunOf(witness);
        int row = run.Row(witness.Step - 1);
        json.WriteString("trace", run.Table.Name);
        json.WriteNumber("row", row);
        json.WriteFigure("line", run.Table.LineOf(row - 1));
        json.WriteFigure("size", ((TraceWitness)witness).Size);
    }

    public override void WriteOwnMembers(Utf8JsonWriter json) => TraceJson.Write(json, Recording, outcome: null, search: null);

    protected override string? ValueInEffect(Setting setting) => setting switch
    {
        Setting.Radius => Settings.Radius is { } radius ? Figures.Exact(radius.Value) : null,
        Setting.ProvenRuns when ProvenRunCount == RunCount => Settings.All,
        _ => base.ValueInEffect(setting),
    };

    private static TraceQuestion Read(Job job, Settings settings, CancellationToken cancellation)
    {
        var model = new TraceModels(job, settings, cancellation).ReadAtAnyLength();
        try
        {
            return new(job, model, settings, cancellation);
        }
        catch (GateException refusal)
        {
            if (ModelSource.TryStateAsInput(model, settings, ReadWith) is { } window)
            {
                return window;
            }

            if (refusal.Diagnostics[0].Id == Ids.BadTrace)
            {
                throw TimeAxisAdvice.AddTo(refusal, model, settings, other => ReadWith(other));
            }

            throw;
        }

        TraceQuestion ReadWith(Settings other) => Read(job, other, cancellation);
    }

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
