using RnnSdp.Analyses.Recorded;
using RnnSdp.Comparisons;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;
using RnnSdp.Problems;
using RnnSdp.Questions;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Deviations;

/// <summary>Reads the reference of a model. Each refusal says that it is about the reference.</summary>
internal sealed class ReferenceSource
{
    private readonly FirstReading judged;
    private readonly TraceModels models;
    private readonly OnnxModel reference;

    /// <exception cref="GateException">The file is refused, or its channels are not the model's.</exception>
    public ReferenceSource(Job job, FirstReading judged)
    {
        this.judged = judged;
        string path = judged.Settings.GivenReference ?? job.Path;
        Paths.RequireFile(path, "reference", "Correct the path in Reference.");
        Names = new(job.Name, Path.GetFileName(path));

        var tensors = AboutReference(() => ModelSource.Outline(path));
        var options = ReferenceOptions.From(ModelSource.OptionsOf(judged.Settings), ModelSource.Outline(job.Path), tensors);
        models = new(path, options, judged.Cancellation);

        // A model that is its own reference has been read already. Its exact network has the quantizers' clips alone.
        bool isOwnFile = Path.GetFullPath(path) == Path.GetFullPath(job.Path);
        reference = isOwnFile ? judged.Model : AboutReference(models.ReadAtAnyLength);

        // A device's written-out steps are read as one window, whose initial state is among its input channels.
        if (reference.HasWrittenOutInitialState && reference.Inputs.Count != judged.Model.Inputs.Count)
        {
            models = new(path, options with { PrefersWindow = true }, judged.Cancellation);
            reference = AboutReference(models.ReadAtAnyLength);
        }

        // Channels that do not fit are refused before the traces are read, which may take long.
        _ = ChannelPairing.InOrderOf(judged.Model, reference, Names);
    }

    public ModelNames Names { get; }

    /// <summary>Sets the reference beside each of the model's runs.</summary>
    /// <exception cref="GateException">The reference cannot be run on the same rows, or lacks an output.</exception>
    public Comparison CompareWith(Recording recording)
    {
        var runs = recording.Set.Runs.Zip(recording.Places);
        int shortestRun = runs.Min(run => run.First.Steps * run.Second.RowsPerStep);
        var byLength = models.ByLength(reference, shortestRun, Prepare);
        return new(recording, rows => AboutReference(() => byLength(rows)), Names, judged.Cancellation);
    }

    private (OnnxModel Model, TraceProblem Problem) Prepare(OnnxModel reading)
    {
        var paired = ChannelPairing.InOrderOf(judged.Model, reading, Names);
        return (paired, new TraceProblemBuilder(Names.Reference, paired, judged.Settings).ForDeviation());
    }

    private T AboutReference<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (GateException refusal) when (refusal.Message.StartsWith(Names.Reference, StringComparison.Ordinal))
        {
            throw new GateException(refusal.Diagnostics[0].Id, $"The reference {refusal.Message}");
        }
    }
}
