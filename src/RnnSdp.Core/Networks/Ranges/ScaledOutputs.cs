using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// The maps whose differences a bound is about: the outputs, each divided by its scale. See Lemma 8 of docs/proof.md.
/// </summary>
internal static class ScaledOutputs
{
    /// <summary>Divides each output by its scale. A final softmax is left out, so its outputs are its logits.</summary>
    public static Affine[] WithoutSoftmax(Problem problem)
    {
        var network = problem.Network;
        var outputs = new Affine[network.OutputSize];
        for (int channel = 0; channel < outputs.Length; channel++)
        {
            var inverseScale = (Interval)1 / problem.OutputScale[channel];
            outputs[channel] = inverseScale * network.Outputs[channel];
        }

        return outputs;
    }

    /// <summary>
    /// Divides each output by its scale, and replaces each final softmax by an affine map. A softmax ignores the mean of its
    /// logits, and its Jacobian has a norm of at most its <see cref="SoftmaxSlope"/>. So the logits less their mean, times that
    /// slope and over the group's smallest scale, move at least as far as the softmax's scaled outputs do.
    /// </summary>
    public static Affine[] Of(AllInputsProblem problem)
    {
        var network = problem.Network;
        var outputs = WithoutSoftmax(problem);
        foreach (var (group, slope) in network.Softmaxes.Zip(SoftmaxSlope.Of(problem)))
        {
            double smallestScale = group.Min(channel => problem.OutputScale[channel]);
            var factor = (Interval)slope / smallestScale;
            var mean = MeanLogit(network, group);
            foreach (int channel in group)
            {
                outputs[channel] = factor * (network.Outputs[channel] - mean);
            }
        }

        return outputs;
    }

    private static Affine MeanLogit(Network network, IReadOnlyList<int> group)
    {
        var weights = new Interval[group.Count];
        Array.Fill(weights, (Interval)1 / group.Count);
        Affine[] logits = [.. group.Select(channel => network.Outputs[channel])];
        return Affine.Combine(weights, logits);
    }
}
