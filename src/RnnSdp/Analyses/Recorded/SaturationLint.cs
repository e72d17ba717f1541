using RnnSdp.Core.Traces.Solver;
using RnnSdp.Diagnostics;

namespace RnnSdp.Analyses.Recorded;

/// <summary>Warns of logs that seem to lack the scaling which the model was trained with.</summary>
internal static class SaturationLint
{
    /// <summary>The warning names no more channels than this, so that its remedy stays within a message's usual length.</summary>
    private const int MostChannels = 3;

    /// <summary>A channel is named if its values are at least this part of the largest channel's.</summary>
    private const double NamedShare = 0.01;

    /// <summary>Standardised values stay below this, so a smaller channel is named only if it is the largest.</summary>
    private const double UsualSize = 4;

    /// <summary>The warning; null if no run saturates a layer.</summary>
    public static Diagnostic? Find(RecordedQuestion question, CancellationToken cancellation)
    {
        var recording = question.Recording;
        if (Saturation.Find(recording.Set, cancellation) is not { } saturation)
        {
            return null;
        }

        var run = recording.Places[saturation.Run];
        var channels = saturation.InputSizes(recording.Set)
            .Index()
            .GroupBy(input => run.Model.Inputs.ChannelOf[input.Index], input => input.Item)
            .Select(channel => (Name: Figures.Shorten(question.ChannelName(channel.Key)), Size: channel.Max()))
            .OrderByDescending(channel => channel.Size)
            .ToList();

        // There is at least one channel, since FirstReading refuses traces for a model without inputs.
        double largest = channels[0].Size;
        double smallestNamed = Math.Min(largest, Math.Max(UsualSize, NamedShare * largest));
        var named = channels
            .Where(channel => channel.Size >= smallestNamed)
            .Take(MostChannels)
            .Select(channel => $"{channel.Name} (about {Figures.Exact(Figures.Round(channel.Size, 2, 0))})");
        return new(
            Ids.Saturated,
            $"{run.Table.Name} saturates {Figures.Percent(saturation.Share)} of a layer of {question.Name}, "
                + $"so the model hardly reacts, and its {question.Words.Measure} may say nothing of real use. "
                + $"The largest inputs are {string.Join(", ", named)}. "
                + "If your code scales them, record the scaled values, or export the scaling with the model.");
    }
}
