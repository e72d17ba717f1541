using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Analyses.Recorded;

/// <summary>
/// Where nothing in a graph shows its time axis, each value of a window is a channel, and an ordinary log does not fit. This
/// finds the values of <c>TimeAxis</c> with which it does.
/// </summary>
internal static class TimeAxisAdvice
{
    /// <summary>No more axes than this are tried, since each trial reads the model and the traces again.</summary>
    private const int MostTrials = 4;

    /// <summary>The refusal of a trace, with the advice added if there is any.</summary>
    /// <param name="refusal">Why the traces do not fit.</param>
    /// <param name="model">The model as it was read.</param>
    /// <param name="settings">The settings.</param>
    /// <param name="open">Opens the model and its traces under other settings.</param>
    public static GateException AddTo(GateException refusal, OnnxModel model, Settings settings, Action<Settings> open)
    {
        if (settings.TimeAxis is not null || model.Interface.Axes(AxisRole.Time).Any() || model.FileMap is not { } file)
        {
            return refusal;
        }

        // The candidates are the axes longer than 1, in each disturbed input that has at least two of them.
        var axes = new List<InputAxis>();
        foreach (var feed in file.Feeds.IntersectBy(model.Interface.Names(InputRole.Disturbed), feed => feed.Name))
        {
            var longAxes = Enumerable.Range(0, feed.Shape.Length).Where(axis => feed.Shape[axis] > 1).ToList();
            if (longAxes.Count > 1)
            {
                axes.AddRange(longAxes.Select(axis => new InputAxis(feed.Name, axis)));
            }
        }

        string[] fitting = [.. axes.Take(MostTrials).Where(Fits).Select(axis => Figures.Quote($"{axis}"))];
        if (fitting is [])
        {
            return refusal;
        }

        var cause = refusal.Diagnostics[0];
        return new(cause.Id, $"{cause.Message} If the model takes a window, set TimeAxis to {string.Join(" or ", fitting)}.");

        bool Fits(InputAxis axis)
        {
            try
            {
                open(settings with { TimeAxis = [axis] });
                return true;
            }
            catch (GateException)
            {
                return false;
            }
        }
    }
}
