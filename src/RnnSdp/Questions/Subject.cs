using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Recordings;

namespace RnnSdp.Questions;

/// <summary>A model under settings: the question that the gate answers.</summary>
internal sealed class Subject
{
    /// <param name="name">What messages call the model.</param>
    /// <param name="model">The model.</param>
    /// <param name="settings">The settings.</param>
    /// <param name="readAt">Reads a window of free length at a trace's length.</param>
    /// <param name="cancellation">Stops the reading of traces.</param>
    /// <exception cref="GateException">The settings or the traces do not fit the model.</exception>
    public Subject(
        string name, OnnxModel model, Settings settings, Func<int, OnnxModel>? readAt = null,
        CancellationToken cancellation = default)
    {
        settings.RequireCoherent();
        Settings = settings;
        Name = name;
        Recording = settings.Traces is null ? null : Record(model, readAt, cancellation);
        Model = Recording?.Places[0].Model ?? model;
        var posing = new ProblemBuilder(name, Model, settings);
        (Nominal, Problem, UsesStateRange) = (posing.Nearest(), posing.Outward(), posing.UsesStateRange);
    }

    public string Name { get; }

    public OnnxModel Model { get; }

    public Settings Settings { get; }

    /// <summary>The recorded runs that the question is about; null if it is about all inputs.</summary>
    public Recording? Recording { get; }

    /// <summary>The number of recorded runs that the bound is about.</summary>
    public int ProvenRunCount => Math.Min(Recording?.Places.Count ?? 0, Settings.ProvenRuns ?? int.MaxValue);

    /// <summary>What is proven.</summary>
    public Problem Problem { get; }

    /// <summary>The problem in the nearest doubles, so that a witness stays within the ranges as the user reads them.</summary>
    public Problem Nominal { get; }

    public bool UsesStateRange { get; }

    /// <summary>All files that the question rests on.</summary>
    public IEnumerable<string> Files => [.. Model.Identity.Files, .. Recording?.Traces.Files ?? []];

    public IEnumerable<string> Notes => [.. Model.Notes, .. Recording?.Notes ?? []];

    /// <summary>Opens a job's model under some settings, within the job's time limit.</summary>
    /// <exception cref="GateException">The file is refused, the settings do not fit it, or the time ran out.</exception>
    public static Subject Open(Job job, Settings settings, CancellationToken cancellation) => job.WithinTimeLimit(
        Path.GetFileName(job.Path), "the model and its traces were read", token => Open(job.Path, settings, token), cancellation);

    /// <exception cref="GateException">The file is refused, or the settings do not fit it.</exception>
    public static Subject Open(string path, Settings settings, CancellationToken cancellation)
    {
        var model = settings.Traces is null
            ? ModelSource.Read(path, settings, cancellation)
            : ModelSource.ReadAtAnyLength(path, settings, cancellation);
        try
        {
            return new(Path.GetFileName(path), model, settings, ReadAt, cancellation);
        }
        catch (GateException) when (model.HasWrittenOutInitialState)
        {
            // Settings or traces may list that state among the input channels, as the whole window has it.
            try
            {
                return Open(path, settings with { PrefersWindow = true }, cancellation);
            }
            catch (GateException)
            {
            }

            throw;
        }
        catch (GateException refusal) when (refusal.Diagnostics[0].Id == Ids.BadTrace)
        {
            throw TimeAxisAdvice.AddTo(refusal, model, settings, trial => Open(path, trial, cancellation));
        }

        OnnxModel ReadAt(int length) =>
            ModelSource.Read(path, settings with { Horizon = length, PrefersWindow = true }, cancellation);
    }

    /// <summary>The model as it was read for a witness's runs.</summary>
    public OnnxModel ModelOf(Witness witness) => witness.Origin is { } origin ? Recording!.Places[origin.Run].Model : Model;

    /// <summary>
    /// What messages call an input channel: the log's name for its column if it has one, and otherwise the model's.
    /// </summary>
    public string ChannelName(int channel) =>
        Recording?.Traces.ColumnNames.ElementAtOrDefault(channel) is { Length: > 0 } header
            ? Figures.Printable(header)
            : Model.Inputs.Names[channel];

    /// <summary>The part of a witness's disturbance that lies in each input channel.</summary>
    public double[] ChannelShares(Witness witness)
    {
        var shares = new double[Model.Inputs.Count];
        for (int signal = 0; signal < witness.InputShares.Length; signal++)
        {
            shares[ModelOf(witness).Inputs.ChannelOf[signal]] += witness.InputShares[signal];
        }

        return shares;
    }

    private Recording Record(OnnxModel model, Func<int, OnnxModel>? readAt, CancellationToken cancellation)
    {
        if (model.Inputs.Count == 0)
        {
            throw new GateException(Ids.BadValue, $"{Name} takes no input but its state, so Traces cannot apply. Leave it out.");
        }

        var reader = new TraceReader(model.Inputs.Names, Settings.TraceColumns, Settings.RunColumn);
        var traces = TraceSet.Read(Settings.Traces!, reader, cancellation);

        // A delay line cannot stand for a run that is shorter than it. All runs are then read as windows, to keep them alike.
        bool hasShortRun = traces.Tables.Any(table => table.Sections.Any(section => section.Length < model.LastStepsRead));
        bool isWindowOfOwnLength = model.FixedLength is null && (model.Form == ModelForm.Window || hasShortRun);
        var ranges = new Lazy<Interval[]>(traces.ChannelRanges);
        var posed = new Dictionary<int, (OnnxModel, Problem)>();
        return new(traces, Settings.Stride, Pose, cancellation);

        (OnnxModel, Problem) Pose(int rows)
        {
            int length = isWindowOfOwnLength ? rows : 0;
            if (!posed.TryGetValue(length, out var known))
            {
                var read = isWindowOfOwnLength ? readAt!(length) : model;
                known = posed[length] = read.Inputs.Names.SequenceEqual(model.Inputs.Names)
                    && read.Identity.Hash == model.Identity.Hash
                    ? (read, new ProblemBuilder(Name, read, Settings).Outward(ranges))
                    : throw new GateException(
                        Ids.Unsupported, $"{Name} has other inputs at a length of {rows}. Export it with a fixed length.");
            }

            return known;
        }
    }
}
