using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>Opens a model's file under settings. A refusal of the reader becomes a <see cref="GateException"/>.</summary>
internal static class ModelSource
{
    public static OnnxModel Read(string path, Settings settings, CancellationToken cancellation)
    {
        var options = new ReadOptions
        {
            Outputs = settings.Output,
            State = settings.State,
            TimeAxes = settings.TimeAxis,
            InputShapes = settings.InputShape,
            InputValues = settings.InputValue,
            SpellsOutSoftmax = settings.Traces is not null,
            Edition = settings.Edition,
            PrefersWindow = settings.PrefersWindow,
            Horizon = settings.Horizon,
            Gain = settings.Gain,
        };
        return Refusing(path, () => OnnxReader.Read(path, options, cancellation));
    }

    /// <summary>A window of free length is read at the first of a few lengths that suits its kernels.</summary>
    public static OnnxModel ReadAtAnyLength(string path, Settings settings, CancellationToken cancellation)
    {
        int?[] lengths = [null, 2, 32, 256];
        for (int i = 0; ; i++)
        {
            try
            {
                return Read(path, settings with { Horizon = lengths[i] }, cancellation);
            }
            catch (GateException e) when (i < lengths.Length - 1
                && e.Diagnostics[0].Id == (i == 0 ? Ids.HorizonMissing : Ids.Unreadable))
            {
                // The next length may do.
            }
        }
    }

    public static ModelIdentity Identify(string path) => Refusing(path, () => OnnxReader.Identify(path));

    private static T Refusing<T>(string path, Func<T> read)
    {
        Paths.RequireFile(path, "model");
        try
        {
            return read();
        }
        catch (ModelException e)
        {
            string id = e.Kind switch
            {
                ModelErrorKind.Unsupported => Ids.Unsupported,
                ModelErrorKind.NotLipschitz => Ids.NotLipschitz,
                ModelErrorKind.AmbiguousState or ModelErrorKind.BadSetting => Ids.BadValue,
                ModelErrorKind.NeedsHorizon => Ids.HorizonMissing,
                ModelErrorKind.OverLimit => Ids.TooLarge,
                _ => Ids.Unreadable,
            };
            throw new GateException(id, $"{Path.GetFileName(path)}: {e.Message}");
        }
    }
}
