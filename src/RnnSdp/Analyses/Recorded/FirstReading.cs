using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Logs;
using RnnSdp.Onnx;
using RnnSdp.Questions;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Recorded;

/// <summary>A job's model, read just well enough to know its channels. With those, its traces can be read and cut.</summary>
internal sealed class FirstReading
{
    private readonly Job job;
    private readonly TraceModels models;

    /// <exception cref="GateException">The file is refused.</exception>
    public FirstReading(Job job, Settings settings, ModelArithmetic arithmetic, CancellationToken cancellation)
    {
        this.job = job;
        Settings = settings;
        Cancellation = cancellation;
        models = new(job.Path, ModelSource.OptionsOf(settings) with { Arithmetic = arithmetic }, cancellation);
        Model = job.GivenModel ?? models.ReadAtAnyLength();
    }

    public Settings Settings { get; }

    /// <summary>Ends the reading at the time limit.</summary>
    public CancellationToken Cancellation { get; }

    public OnnxModel Model { get; }

    /// <exception cref="GateException">The traces or the settings do not fit the model.</exception>
    public TraceSet ReadTraces()
    {
        Settings.RequireCoherent();
        if (Model.Inputs.Count == 0)
        {
            throw new GateException(
                Ids.BadValue, $"{job.Name} takes no input but its state, so Traces cannot apply. Leave it out.");
        }

        // Coherent settings that ask about recorded runs have Traces.
        var reader = new TraceReader(Model.Inputs.Names, Settings.TraceColumns, Settings.RunColumn);
        return TraceSet.Read(Settings.Traces!, reader, Cancellation);
    }

    /// <summary>Cuts traces into the runs that the model makes of them.</summary>
    /// <param name="traces">What <see cref="ReadTraces"/> gave.</param>
    /// <param name="problemOf">Gives the problem that the settings pose for a reading of the model.</param>
    /// <exception cref="GateException">The traces or the settings do not fit the model.</exception>
    public Recording Cut(TraceSet traces, Func<OnnxModel, TraceProblem> problemOf)
    {
        int shortestRun = traces.Tables.SelectMany(table => table.Sections).Min(section => section.Length);
        var byLength = models.ByLength(Model, shortestRun, reading => (reading, problemOf(reading)));
        return new(traces, Settings.Stride, byLength, Cancellation);
    }
}
