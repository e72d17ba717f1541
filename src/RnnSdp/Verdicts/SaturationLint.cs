using RnnSdp.Core.Traces.Solver;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>Warns of logs that seem to lack the scaling which the model was trained with.</summary>
internal static class SaturationLint
{
    private const int MostChannels = 3;

    /// <summary>A channel is named if its values are at least this part of the largest channel's.</summary>
    private const double NamedShare = 0.01;

    /// <summary>Standardised values stay below this, so a smaller channel is named only if it is the largest.</summary>
    private const double UsualSize = 4;

    public static Diagnostic[] Find(Subject subject, CancellationToken cancellation)
    {
        if (subject.Recording is not { } recording || Saturation.Find(recording.Set, cancellation) is not { } saturation)
        {
            return [];
        }

        var place = recording.Places[saturation.Run];
        var channels = saturation.InputSizes(recording.Set).Index()
            .GroupBy(input => place.Model.Inputs.ChannelOf[input.Index], input => input.Item)
            .Select(channel => (Name: Figures.Shorten(subject.ChannelName(channel.Key)), Size: channel.Max()))
            .OrderByDescending(channel => channel.Size)
            .ToList();
        double leastNamed = Math.Min(channels[0].Size, Math.Max(UsualSize, NamedShare * channels[0].Size));
        var named = channels.Where(channel => channel.Size >= leastNamed).Take(MostChannels)
            .Select(channel => $"{channel.Name} (about {Figures.Exact(Figures.Round(channel.Size, 2, 0))})");
        return
        [
            new(
                Ids.Saturated,
                $"{place.Table.Name} saturates {Figures.Percent(saturation.Share)} of a layer of {subject.Name}, "
                    + "so the model hardly reacts, and its gain may say nothing of real use. "
                    + $"The largest inputs are {string.Join(", ", named)}. "
                    + "If your code scales them, record the scaled values, or export the scaling with the model."),
        ];
    }
}
