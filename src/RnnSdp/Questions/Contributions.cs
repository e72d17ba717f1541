using System.Text.Json;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>What the initial state and each input channel contribute to a gain. The shares add up to 1.</summary>
/// <param name="State">The initial state's share.</param>
/// <param name="Channels">Each input channel's share, over all steps.</param>
internal sealed record Contributions(double State, double[] Channels)
{
    /// <summary>A smaller share would be shown as 0%, so it is counted among the others.</summary>
    private const double SmallestNamedShare = 0.005;

    /// <summary>Adds up the shares of the input signals that belong to each channel.</summary>
    public static Contributions Of(OnnxModel model, double stateShare, double[] signalShares)
    {
        double[] channels = new double[model.Inputs.Count];
        for (int signal = 0; signal < signalShares.Length; signal++)
        {
            channels[model.Inputs.ChannelOf[signal]] += signalShares[signal];
        }

        return new(stateShare, channels);
    }

    /// <summary>
    /// The shares in a witness. Under Peak they are shares of the change in its outputs, and under Energy of its disturbance's
    /// energy.
    /// </summary>
    public static Contributions ToWitness(Question question, Witness witness) =>
        Of(question.ModelOf(witness), witness.StateShare, witness.InputShares);

    /// <summary>The largest first, as in "60% in x[0], 40% in the initial state".</summary>
    /// <param name="question">Gives the channels' names.</param>
    /// <param name="mostParts">The most parts that are shown. The last of them may stand for several.</param>
    public string Describe(Question question, int mostParts = 7)
    {
        var parts = Channels
            .Select((share, channel) => (Share: share, Place: Figures.Shorten(question.ChannelName(channel))))
            .Prepend((Share: State, Place: "the initial state"))
            .Where(part => part.Share > 0)
            .OrderByDescending(part => part.Share)
            .ToList();

        int named = Math.Min(mostParts - 1, parts.Count(part => part.Share >= SmallestNamedShare));
        var others = parts[named..];

        // A single other part keeps its own name, which takes no more places than "1 others" would.
        if (others.Count > 1)
        {
            parts = parts[..named];
            parts.Add((others.Sum(part => part.Share), $"{others.Count} others"));
        }

        return string.Join(", ", parts.Select(part => $"{Figures.Percent(part.Share)} in {part.Place}"));
    }

    public void WriteMembers(Utf8JsonWriter json)
    {
        json.WriteFigure("stateShare", State);
        json.WriteRow("inputShares", Channels);
    }
}
