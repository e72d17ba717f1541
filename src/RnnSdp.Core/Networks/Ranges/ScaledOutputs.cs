using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>The maps whose differences a bound is about: the outputs, each divided by its scale.</summary>
internal static class ScaledOutputs
{
    /// <summary>The outputs for a bound over all inputs, whose ranges may limit the slope of a final softmax.</summary>
    public static Affine[] Of(AllInputsProblem problem) => Of(problem, SoftmaxSlope.Of(problem));

    /// <summary>The outputs for a bound around recorded runs.</summary>
    public static Affine[] Of(TraceProblem problem) =>
        Of(problem, [.. problem.Network.Softmaxes.Select(_ => SoftmaxSlope.Steepest)]);

    /// <summary>
    /// A softmax ignores the mean of its logits and has a Jacobian of norm at most ½, or less within ranges. The centred logits
    /// times that norm, in the group's smallest scale, therefore move at least as far as its outputs do.
    /// </summary>
    private static Affine[] Of(Problem problem, double[] softmaxSlopes)
    {
        var network = problem.Network;
        Affine[] outputs = [.. network.Outputs.Select((map, channel) => (Interval)1 / problem.OutputScale[channel] * map)];
        foreach (var (group, slope) in network.Softmaxes.Zip(softmaxSlopes))
        {
            var share = (Interval)1 / group.Length;
            var factor = (Interval)slope / group.Min(channel => problem.OutputScale[channel]);
            var mean = Affine.Combine(Array.ConvertAll(group, _ => share), Array.ConvertAll(group, c => network.Outputs[c]));
            foreach (int channel in group)
            {
                outputs[channel] = factor * (network.Outputs[channel] - mean);
            }
        }

        return outputs;
    }
}
