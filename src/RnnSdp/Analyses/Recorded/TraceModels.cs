using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.Recorded;

/// <summary>
/// Reads a model for recorded runs. A window whose length the file leaves free is read once for each length that a run has.
/// </summary>
/// <param name="path">The model's file.</param>
/// <param name="options">What the settings say of how to read it.</param>
/// <param name="cancellation">Stops the work.</param>
internal sealed class TraceModels(string path, ReadOptions options, CancellationToken cancellation)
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
    private ReadOptions Options => options with { SpellsOutSoftmax = true, Horizon = null };

    /// <summary>Reads the model well enough to know its channels.</summary>
    public OnnxModel ReadAtAnyLength()
    {
        try
        {
            return ModelSource.Read(path, Options, cancellation);
        }
        catch (GateException refusal) when (refusal.Diagnostics[0].Id == Ids.HorizonMissing)
        {
            return ReadAtTrialLength();
        }
    }

    /// <summary>Gives the reading of the model, and its problem, for a run of so many rows.</summary>
    /// <param name="model">What <see cref="ReadAtAnyLength"/> gave.</param>
    /// <param name="shortestRun">The fewest rows that will be asked for.</param>
    /// <param name="prepare">Gives a reading with the problem that the settings pose for it. It is called once for each.</param>
    public Func<int, (OnnxModel Model, TraceProblem Problem)> ByLength(
        OnnxModel model, int shortestRun, Func<OnnxModel, (OnnxModel Model, TraceProblem Problem)> prepare)
    {
        // If the outputs come from a call's last few steps, the recurrence keeps the earlier ones in added states, a delay line.
        // That cannot stand for a run with fewer steps. All runs are then read as windows, to keep them alike.
        bool hasShortRun = shortestRun < model.LastStepsRead;
        bool dependsOnLength = model.FixedLength is null && (model.Form == ModelForm.Window || hasShortRun);
        if (!dependsOnLength)
        {
            var shared = prepare(model);
            return _ => shared;
        }

        var byLength = new Dictionary<int, (OnnxModel Model, TraceProblem Problem)>();
        return ForLength;

        (OnnxModel Model, TraceProblem Problem) ForLength(int rows)
        {
            if (!byLength.TryGetValue(rows, out var window))
            {
                window = prepare(ReadWindow(rows, like: model));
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
                return ModelSource.Read(path, Options with { Horizon = length }, cancellation);
            }
            catch (GateException refusal) when (refusal.Diagnostics[0].Id == Ids.Unreadable)
            {
                // A kernel may be longer than this window, so the next length is tried.
            }
        }

        return ModelSource.Read(path, Options with { Horizon = TrialLengths[^1] }, cancellation);
    }

    /// <summary>
    /// Reads the model as a window of so many rows. It must be the same file, with the same channels, as before.
    /// </summary>
    private OnnxModel ReadWindow(int rows, OnnxModel like)
    {
        var window = ModelSource.Read(path, Options with { Horizon = rows, PrefersWindow = true }, cancellation);
        if (!window.Inputs.Names.SequenceEqual(like.Inputs.Names) || window.Identity.Hash != like.Identity.Hash)
        {
            throw new GateException(
                Ids.Unsupported,
                $"{Path.GetFileName(path)} has other inputs at a length of {rows}. Export it with a fixed length.");
        }

        return window;
    }
}
