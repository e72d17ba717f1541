using System.Text.Json;
using RnnSdp.Analyses.Recorded;
using RnnSdp.Configuration;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Problems;
using RnnSdp.Questions;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Traces;

/// <summary>Asks for the largest gain between a recorded run and any run within a radius of it.</summary>
internal sealed class TraceQuestion : RecordedQuestion
{
    /// <summary>The JSON member for the small-signal gain, which is called the tiny gain there.</summary>
    public const string SmallSignalGainField = "tinyGain";

    private TraceQuestion(string name, Settings settings, Recording recording)
        : base(name, settings, recording)
    {
    }

    /// <summary>
    /// A witness of a recorded run may leave out the run's first steps (<see cref="Witness.SkippedSteps"/>). Only format 2 can
    /// say so; a reader of format 1 would take the first stored step for the run's first.
    /// </summary>
    public override int WitnessFormat => 2;

    /// <summary>Reads the model and its traces.</summary>
    /// <exception cref="GateException">A file is refused, the settings do not fit it, or the time ran out.</exception>
    public static TraceQuestion Open(Job job, Settings settings, CancellationToken cancellation) =>
        Open(job, settings, ModelArithmetic.Exact, reading => Create(job.Name, reading), cancellation);

    public override string Describe(Settings naming) => JoinParts(
    [
        .. RunParts("one of the two runs is", naming),
        OutputsPart(Model.FixedLength is null ? "each run's length" : $"{Model.WindowLength} steps"),
        .. DisturbanceParts(),
        .. GivenParts(),
    ]);

    public override void WriteOwnMembers(Utf8JsonWriter json)
    {
        json.WriteNull(SmallSignalGainField);
        base.WriteOwnMembers(json);
    }

    private static TraceQuestion Create(string name, FirstReading reading)
    {
        var traces = reading.ReadTraces();
        var ranges = new Lazy<Interval[]>(traces.ChannelRanges);
        var recording = reading.Cut(traces, model => new TraceProblemBuilder(name, model, reading.Settings).Outward(ranges));
        return new(name, reading.Settings, recording);
    }
}
