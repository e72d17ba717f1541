using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Diagnostics;
using RnnSdp.Logs;
using RnnSdp.Onnx;
using RnnSdp.Problems;
using RnnSdp.Questions;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Traces;

/// <summary>
/// Reads a model for recorded runs, and then the runs themselves. A window whose length the file leaves free is read once for
/// each length that a run has.
/// </summary>
internal sealed class TraceModels(Job job, Settings settings, CancellationToken cancellation)
{
    /// <summary>
    /// Before the traces are known, a window of free length is read at the first of these lengths that is long enough for its
    /// convolution kernels.
    /// </summary>
    private static readonly int[] TrialLengths = [2, 32, 256];

    /// <summary>
    /// A final softmax is read as ordinary units, which give a tight bound around a recorded run. The horizon is left out, since
    /// each run's own length takes its place.
    /// </summary>
    private ReadOptions Options => ModelSource.OptionsOf(settings) with { SpellsOutSoftmax = true, Horizon = null };

    /// <summary>Reads the model well enough to know its channels.</summary>
    public OnnxModel ReadAtAnyLength()
    {
        try
        {
            return job.GivenModel ?? ModelSource.Read(job.Path, Options, cancellation);
        }
        catch (GateException refusal) when (refusal.Diagnostics[0].Id == Ids.HorizonMissing)
        {
            return ReadAtTrialLength();
        }
    }

    /// <summary>Reads the traces, and cuts them into the runs that the model makes of them.</summary>
    /// <param name="model">What <see cref="ReadAtAnyLength"/> gave.</param>
    /// <exception cref="GateException">The traces or the settings do not fit the model.</exception>
    public Recording ReadRecording(OnnxModel model)
    {
        if (model.Inputs.Count == 0)
        {
            throw new GateException(
                Ids.BadValue, $"{job.Name} takes no input but its state, so Traces cannot apply. Leave it out.");
        }

        var reader = new TraceReader(model.Inputs.Names, settings.TraceColumns, settings.RunColumn);

        // It is Traces that makes a question one about recorded runs, so it is set.
        var traces = TraceSet.Read(settings.Traces!, reader, cancellation);
        var ranges = new Lazy<Interval[]>(traces.ChannelRanges);

        // If the outputs come from a call's last few steps, the recurrence keeps the earlier ones in added states, a delay line.
        // That cannot stand for a run with fewer steps. All runs are then read as windows, to keep them alike.
        bool hasShortRun = traces.Tables.Any(table => table.Sections.Any(section => section.Length < model.LastStepsRead));
        bool dependsOnLength = model.FixedLength is null && (model.Form == ModelForm.Window || hasShortRun);
        if (!dependsOnLength)
        {
            var shared = WithProblem(model);
            return new(traces, settings.Stride, _ => shared, cancellation);
        }

        var byLength = new Dictionary<int, (OnnxModel Model, TraceProblem Problem)>();
        return new(traces, settings.Stride, ForLength, cancellation);

        (OnnxModel Model, TraceProblem Problem) WithProblem(OnnxModel reading) =>
            (reading, new TraceProblemBuilder(job.Name, reading, settings).Outward(ranges));

        (OnnxModel Model, TraceProblem Problem) ForLength(int rows)
        {
            if (!byLength.TryGetValue(rows, out var window))
            {
                window = WithProblem(ReadWindow(rows, like: model));
                byLength.Add(rows, window);
            }

            return window;
        }
    }

    private OnnxModel ReadAtTrialLength()
    {
        foreach (int length in TrialLengths[..^1])
        {
            try
            {
                return ModelSource.Read(job.Path, Options with { Horizon = length }, cancellation);
            }
            catch (GateException refusal) when (refusal.Diagnostics[0].Id == Ids.Unreadable)
            {
                // A kernel may be longer than this window, so the next length is tried.
            }
        }

        return ModelSource.Read(job.Path, Options with { Horizon = TrialLengths[^1] }, cancellation);
    }

    /// <summary>
    /// Reads the model as a window of so many rows. It must be the same file, with the same channels, as before.
    /// </summary>
    private OnnxModel ReadWindow(int rows, OnnxModel like)
    {
        var window = ModelSource.Read(job.Path, Options with { Horizon = rows, PrefersWindow = true }, cancellation);
        if (!window.Inputs.Names.SequenceEqual(like.Inputs.Names) || window.Identity.Hash != like.Identity.Hash)
        {
            throw new GateException(
                Ids.Unsupported, $"{job.Name} has other inputs at a length of {rows}. Export it with a fixed length.");
        }

        return window;
    }
}
