using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Operators that divide by a norm of their own input. Their <c>stash_type</c> only sets a precision, which is not modelled.
/// </summary>
internal static class Normalisations
{
    public static Handler? Find(string type) => type switch
    {
        "LayerNormalization" => Handler.Layer(call => OverLastAxes(call, isCentred: true), 3, "axis", "epsilon", "stash_type"),
        "RMSNormalization" => Handler.Layer(call => OverLastAxes(call, isCentred: false), 2, "axis", "epsilon", "stash_type"),
        "InstanceNormalization" => Handler.Layer(call => OverGroups(call, Channels(call)), 3, "epsilon"),
        "GroupNormalization" =>
            Handler.Layer(call => OverGroups(call, call.Int("num_groups")), 3, "epsilon", "num_groups", "stash_type"),
        "LpNormalization" => Handler.Layer(ByNorm, 1, "axis", "p"),
        _ => null,
    };

    private static int Channels(NodeCall call) =>
        call[0].Rank < 2
            ? throw Refusal.Malformed("Its input needs a batch axis and a channel axis.")
            : Shapes.Extent(call[0].Shape[1]);

    private static Tensor OverLastAxes(NodeCall call, bool isCentred)
    {
        int rank = call[0].Rank, axis = Shapes.Axis(call.Int("axis", -1), rank);
        var normalised =
            Reductions.Along(call, call[0], [.. Enumerable.Range(axis, rank - axis)], x => Standardise(call, x, isCentred));
        return Rescale(call, normalised, parameter => parameter);
    }

    /// <summary>Before opset 21 a group normalisation has a scale for each group, and since then for each channel.</summary>
    private static Tensor OverGroups(NodeCall call, long groups)
    {
        var (source, channels) = (call[0], Channels(call));
        if (groups < 1 || channels % groups != 0 || call[1].Size != call[2].Size
            || (call[1].Size != channels && call[1].Size != groups))
        {
            throw Refusal.Malformed("Its groups, scales or biases do not fit its channels.");
        }

        var grouped = source.Reshape([source.Shape[0], (int)groups, channels / (int)groups, .. source.Shape[2..]]);
        var normalised =
            Reductions.Along(call, grouped, [.. Enumerable.Range(2, grouped.Rank - 2)], x => Standardise(call, x, true));
        Tensor ByChannel(Tensor parameter) =>
            parameter.Reshape([(int)groups, parameter.Size / (int)groups, .. source.Shape[2..].Select(_ => 1)]);
        return Rescale(call, normalised, ByChannel).Reshape(source.Shape);
    }

    private static Tensor Rescale(NodeCall call, Tensor normalised, Func<Tensor, Tensor> align)
    {
        Tensor Parameter(int index, string name) =>
            call.Rearranger.Broadcast(align(Linear.RequireWeights(call, index, name)), normalised.Shape);
        var scaled = Arithmetic.Multiply(call, normalised, Parameter(1, "scale"));
        return call.Has(2) ? Arithmetic.Add(call, scaled, Parameter(2, "B")) : scaled;
    }

    private static Affine[] Standardise(NodeCall call, Affine[] values, bool isCentred)
    {
        var (circuit, f) = (call.Circuit, call.Functions);
        var mean = isCentred ? Reductions.Mean(circuit, values) : Affine.Zero;
        Affine[] centred = Array.ConvertAll(values, value => circuit.Combine([1, -1], [value, mean]));
        var variance = Reductions.Mean(circuit, Array.ConvertAll(centred, value => f.Power(value, 2)));
        var factor = f.Power(circuit.Shift(variance, (Interval)(call.Float("epsilon") ?? 1e-5f)), -0.5);
        return Array.ConvertAll(centred, value => circuit.Multiply(value, factor));
    }

    private static Tensor ByNorm(NodeCall call)
    {
        long p = call.Int("p", 2) is (1 or 2) and var known ? known : throw NodeCall.Unknown("p", $"{call.Int("p")}");
        return Reductions.Along(call, call[0], [Shapes.Axis(call.Int("axis", -1), call[0].Rank)], values =>
        {
            var norm = p == 1 ? Reductions.SumOfSizes(call, values) : Reductions.Norm(call, values);
            return Array.ConvertAll(values, value => call.Functions.Divide(value, norm));
        });
    }
}
