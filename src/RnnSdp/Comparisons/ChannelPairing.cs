using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Comparisons;

/// <summary>
/// Pairs the channels of a reference with those of a model: by name if both have the same names, and otherwise in order.
/// </summary>
internal static class ChannelPairing
{
    /// <summary>
    /// The reference with its channels numbered as the model's are. A column of a trace, a scale and an output's channel then
    /// mean the same for both.
    /// </summary>
    /// <exception cref="GateException">The channels cannot be paired.</exception>
    public static OnnxModel InOrderOf(OnnxModel model, OnnxModel reference, ModelNames names) => reference with
    {
        Inputs = InOrderOf(model.Inputs, reference.Inputs, "input", names),
        Outputs = InOrderOf(model.Outputs, reference.Outputs, "output", names),
    };

    /// <summary>A sentence for each kind of channel that was paired in order, since that is an assumption.</summary>
    /// <param name="model">The model.</param>
    /// <param name="reference">What <see cref="InOrderOf(OnnxModel, OnnxModel, ModelNames)"/> gave.</param>
    public static IEnumerable<string> Notes(OnnxModel model, OnnxModel reference)
    {
        if (!model.Inputs.Names.SequenceEqual(reference.Inputs.Names))
        {
            yield return $"In order, the inputs {Listed(model.Inputs)} are the reference's {Listed(reference.Inputs)}.";
        }

        if (!model.Outputs.Names.SequenceEqual(reference.Outputs.Names))
        {
            yield return $"In order, the outputs {Listed(model.Outputs)} are the reference's {Listed(reference.Outputs)}.";
        }
    }

    private static Channels InOrderOf(Channels model, Channels reference, string kind, ModelNames names)
    {
        if (model.Count != reference.Count)
        {
            throw names.Misfit(
                $"It has {Figures.Count(model.Count, $"{kind} channel")} in {Listed(model)}, and the reference has "
                    + $"{reference.Count} in {Listed(reference)}. Export both with the same {kind}s. "
                    + "'rnnsdp inspect' shows how each is read.");
        }

        if (model.Names.SequenceEqual(reference.Names))
        {
            return reference;
        }

        var places = FirstPlaces(model.Names);
        if (places.Count == model.Count && reference.Names.ToHashSet().SetEquals(model.Names))
        {
            return new(model.Names, [.. reference.ChannelOf.Select(channel => places[reference.Names[channel]])]);
        }

        // A name that both have, but in different places, speaks against pairing them in order.
        string? displaced = FirstDisplaced(model.Names, reference.Names)
            ?? FirstDisplaced(model.Names.Select(TensorOf), reference.Names.Select(TensorOf));
        if (displaced is not null)
        {
            throw names.Misfit(
                $"Both have the {kind} {Figures.Quote(displaced)}, but in different places, and their other {kind}s differ in "
                    + $"name or shape. Export both with the same {kind} names, or in the same order.");
        }

        return reference;
    }

    private static Dictionary<string, int> FirstPlaces(IEnumerable<string> names) =>
        names.Index().DistinctBy(entry => entry.Item).ToDictionary(entry => entry.Item, entry => entry.Index);

    private static string? FirstDisplaced(IEnumerable<string> inModel, IEnumerable<string> inReference)
    {
        var places = FirstPlaces(inModel);
        foreach (var (name, place) in FirstPlaces(inReference))
        {
            if (places.GetValueOrDefault(name, place) != place)
            {
                return name;
            }
        }

        return null;
    }

    /// <summary>A channel's name without its index, as <c>x</c> for <c>x[2]</c>.</summary>
    private static string TensorOf(string channel)
    {
        int bracket = channel.LastIndexOf('[');
        return bracket > 0 ? channel[..bracket] : channel;
    }

    /// <summary>The names of the channels' tensors, as the settings would list them.</summary>
    private static string Listed(Channels channels) =>
        Figures.Quote(string.Join(';', channels.Names.Select(TensorOf).Distinct()));
}
