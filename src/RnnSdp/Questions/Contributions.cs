using System.Text.Json;
using RnnSdp.Core;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;

namespace RnnSdp.Questions;

/// <summary>What the initial state and each input channel contribute to a gain. The shares add up to 1.</summary>
/// <param name="State">The initial state's share.</param>
/// <param name="Channels">Each input channel's, over all steps.</param>
internal sealed record Contributions(double State, double[] Channels)
{
    /// <summary>To the proven bound at its worst step. Null unless that is a bound under Peak, over all inputs.</summary>
    public static Contributions? ToBound(Subject subject, Outcome outcome)
    {
        if (outcome.Bound?.Shares is not { } shares)
        {
            return null;
        }

        var channels = new double[subject.Model.Inputs.Count];
        foreach (var (signal, share) in shares.Inputs.Index())
        {
            channels[subject.Model.Inputs.ChannelOf[signal]] += share;
        }

        return new(shares.State, channels);
    }

    /// <summary>To a witness's response under Peak, and to its disturbance's energy otherwise.</summary>
    public static Contributions ToWitness(Subject subject, Witness witness) =>
        new(witness.StateShare, subject.ChannelShares(witness));

    /// <summary>The largest first, as in "60% in x[0], 40% in the initial state".</summary>
    public string Describe(Subject subject, int most = 7)
    {
        var parts = Channels
            .Select((share, channel) => (Share: share, Place: Figures.Shorten(subject.ChannelName(channel))))
            .Prepend((Share: State, Place: "the initial state"))
            .Where(part => part.Share > 0)
            .OrderByDescending(part => part.Share)
            .ToList();
        int shown = Math.Min(most - 1, parts.Count(part => part.Share >= 0.005));
        if (parts.Count > shown + 1)
        {
            var others = parts[shown..];
            parts = [.. parts[..shown], (others.Sum(part => part.Share), $"{others.Count} others")];
        }

        return string.Join(", ", parts.Select(part => $"{Figures.Percent(part.Share)} in {part.Place}"));
    }

    public void WriteMembers(Utf8JsonWriter json)
    {
        json.WriteFigure("stateShare", State);
        json.WriteRow("inputShares", Channels);
    }
}
