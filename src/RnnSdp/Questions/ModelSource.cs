using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>Reads a model's file under settings. A refusal of the reader becomes a <see cref="GateException"/>.</summary>
internal static class ModelSource
{
    /// <summary>The reader's options as far as the settings decide them.</summary>
    public static ReadOptions OptionsOf(Settings settings) => new()
    {
        ActivationError = settings.ActivationError.Above,
        Outputs = settings.Output,
        State = settings.State,
        TimeAxes = settings.TimeAxis,
        InputShapes = settings.InputShape,
        InputValues = settings.InputValue,
        Edition = settings.Edition,
        PrefersWindow = settings.PrefersWindow,
        Horizon = settings.Horizon,
        Gain = settings.Gain,
    };

    public static OnnxModel Read(string path, ReadOptions options, CancellationToken cancellation) =>
        WithDiagnostics(path, () => OnnxReader.Read(path, options, cancellation));

    public static ModelIdentity Identify(string path) => WithDiagnostics(path, () => OnnxReader.Identify(path));

    public static TensorOutline Outline(string path) => WithDiagnostics(path, () => OnnxReader.Outline(path));

    /// <summary>
    /// Opens the question again with the file read as one whole window, after the settings or traces did not fit it as a
    /// recurrence. This is for a file that writes its steps out and takes its initial state as an input. As a window, that state
    /// is among the input channels, and the user's scales, ranges or columns may count it so.
    /// </summary>
    /// <param name="model">The model as it was read.</param>
    /// <param name="settings">The settings that did not fit it.</param>
    /// <param name="open">Opens the question under other settings.</param>
    /// <returns>Null if the model has no such state, or if the window does not fit either.</returns>
    public static TQuestion? TryStateAsInput<TQuestion>(OnnxModel model, Settings settings, Func<Settings, TQuestion> open)
        where TQuestion : Question
    {
        // The window has no state, and so would pass over a StateRange.
        if (!model.HasWrittenOutInitialState || settings.StateRange is not null)
        {
            return null;
        }

        try
        {
            return open(settings with { PrefersWindow = true });
        }
        catch (GateException)
        {
            return null;
        }
    }

    private static T WithDiagnostics<T>(string path, Func<T> read)
    {
        Paths.RequireFile(path, "model");
        try
        {
            return read();
        }
        catch (ModelException refusal)
        {
            string id = refusal.Kind switch
            {
                ModelErrorKind.Unsupported => Ids.Unsupported,
                ModelErrorKind.NotLipschitz => Ids.NotLipschitz,
                ModelErrorKind.AmbiguousState or ModelErrorKind.BadSetting => Ids.BadValue,
                ModelErrorKind.NeedsHorizon => Ids.HorizonMissing,
                ModelErrorKind.OverLimit => Ids.TooLarge,
                _ => Ids.Unreadable,
            };
            throw new GateException(id, $"{Path.GetFileName(path)}: {refusal.Message}");
        }
    }
}
