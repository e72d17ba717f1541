using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// The normalisation operators. BatchNormalization uses stored statistics, and is affine. The others divide by a norm of their
/// own input. Their <c>stash_type</c> only sets a precision, which matters on a device alone.
/// </summary>
internal static class Normalisations
{
    // These are the positions of the inputs. Only BatchNormalization has the last two.
    private const int X = 0;
    private const int Scale = 1;
    private const int Bias = 2;
    private const int InputMean = 3;
    private const int InputVariance = 4;

    /// <summary>The specification's default for what is added to a variance.</summary>
    private const float DefaultEpsilon = 1e-5f;

    /// <summary>
    /// A device may work out x·k + (bias − mean·k), with k = scale / √(variance + ε), in place of the specification's form. Then
    /// x and the mean each meet this many roundings before they cancel.
    /// </summary>
    private const int RoundingsOfCentring = 4;

    /// <summary>A variance's terms are rounded as squares, as a mean, in a difference and in the sum with ε.</summary>
    private const int RoundingsOfVariance = 4;

    /// <summary>
    /// A device may take the variance as mean(x²) − mean², which errs in proportion to mean(x²): once for that sum, twice for the
    /// error of the mean, and once for the mean's square. These terms have one sign, so they count twice in
    /// <see cref="RoundingRules.Sum"/>.
    /// </summary>
    private const double ErrorsOfUncentredVariance = 8;

    public static Handler? Find(string type) => type switch
    {
        "BatchNormalization" => Handler.Layer(BatchNormalization, 5, "epsilon", "momentum", "spatial", "training_mode"),
        "LayerNormalization" => Handler.Layer(call => OverLastAxes(call, isCentred: true), 3, "axis", "epsilon", "stash_type"),
        "RMSNormalization" => Handler.Layer(call => OverLastAxes(call, isCentred: false), 2, "axis", "epsilon", "stash_type"),
        "InstanceNormalization" => Handler.Layer(call => OverGroups(call, groups: Channels(call.Input(X))), 3, "epsilon"),
        "GroupNormalization" =>
            Handler.Layer(call => OverGroups(call, call.Int("num_groups")), 3, "epsilon", "num_groups", "stash_type"),
        "LpNormalization" => Handler.Layer(LpNormalization, 1, "axis", "p"),
        _ => null,
    };

    /// <summary>scale · (x − mean) / √(variance + ε) + bias, with the four parameters of each element's channel.</summary>
    private static Tensor BatchNormalization(NodeCall call)
    {
        // Older opsets show the training mode only by further outputs, which hold the updated statistics.
        bool isTraining = call.Flag("training_mode") || call.Node.Output.Skip(1).Any(name => name.Length > 0);
        if (isTraining || !call.Flag("spatial", true))
        {
            throw Refusal.Unsupported("It is in training mode, or has spatial=0.", "Export the model in evaluation mode.");
        }

        var x = call.Input(X);
        int channels = x.Rank < 2 ? 1 : Shapes.Extent(x.Shape[1]);
        int channelSize = x.Rank < 2 ? 1 : Shapes.Stride(x.Shape, 1);
        var scale = Linear.Weights(call, Scale, "scale", channels);
        var bias = Linear.Weights(call, Bias, "B", channels);
        var mean = Linear.Weights(call, InputMean, "mean", channels);
        var variance = Linear.Weights(call, InputVariance, "var", channels);
        var epsilon = call.InType(call.Float("epsilon") ?? DefaultEpsilon, x.Type);
        var maps = call.Maps(x);
        return call.Build(x.Type, x.Shape, i =>
        {
            int channel = i / channelSize % channels;
            var root = Rounded(Rounded(variance[channel] + epsilon).Sqrt());
            var factor = Rounded(Functions.Divide(scale[channel], root));
            var centred = call.Circuit.Shift(maps[i], -mean[channel]);
            if (!call.Circuit.IsOnDevice)
            {
                return call.Circuit.Combine([factor], [centred], bias[channel]);
            }

            // Before the scale is applied, x − mean and its quotient by the root may overflow though the result does not. The
            // larger of the two enters the sum with the weight 0, which has it checked; see SumTerms.
            double growth = Math.Max(1, Functions.Divide(1, root).Hi);
            var unscaled = call.Rounding.Result(call.Circuit.Scale(growth, centred), roundings: 2);

            // The quotient may underflow too, and the scale multiplies that error.
            var underflow = Interval.Around(0, Norms.Up(scale[channel].Magnitude * call.Rounding.Underflow));
            return call.Circuit.Combine([factor, 0], [centred, unscaled], bias[channel] + underflow);
        });

        // On a device each step towards the factor is rounded, and may underflow.
        Interval Rounded(Interval exact) => call.Rounding.Result(Affine.Constant(exact)).Bias;
    }

    private static int Channels(Tensor x)
    {
        if (x.Rank < 2)
        {
            throw Refusal.Malformed("Its input needs a batch axis and a channel axis.");
        }

        return Shapes.Extent(x.Shape[1]);
    }

    /// <summary>LayerNormalization, which subtracts the mean (it is centred), or RMSNormalization, which does not.</summary>
    private static Tensor OverLastAxes(NodeCall call, bool isCentred)
    {
        var x = call.Input(X);
        int firstAxis = Shapes.Axis(call.Int("axis", -1), x.Rank);
        var normalised = StandardiseFrom(call, x, firstAxis, isCentred);
        return ScaleAndShift(call, normalised, align: parameter => parameter);
    }

    /// <summary>
    /// Standardises each group of channels by itself. InstanceNormalization has one channel in each group. Before opset 21
    /// GroupNormalization has a scale for each group, and since then for each channel.
    /// </summary>
    private static Tensor OverGroups(NodeCall call, long groups)
    {
        var x = call.Input(X);
        int channels = Channels(x);
        if (groups < 1 || channels % groups != 0 || !ParametersFit(call, channels, groups))
        {
            throw Refusal.Malformed("Its groups, scales or biases do not fit its channels.");
        }

        // The axes become [batch, group, channel within the group, spatial axes…].
        int groupCount = (int)groups;
        int[] spatial = x.Shape[2..];
        var grouped = x.Reshape([x.Shape[0], groupCount, channels / groupCount, .. spatial]);
        var normalised = StandardiseFrom(call, grouped, firstAxis: 2, isCentred: true);
        int[] ones = Array.ConvertAll(spatial, _ => 1);
        var result = ScaleAndShift(
            call, normalised, align: parameter => parameter.Reshape([groupCount, parameter.Size / groupCount, .. ones]));
        return result.Reshape(x.Shape);
    }

    private static bool ParametersFit(NodeCall call, int channels, long groups)
    {
        int size = call.Input(Scale).Size;
        return size == call.Input(Bias).Size && (size == channels || size == groups);
    }

    /// <summary>Applies the scale and the bias. <paramref name="align"/> gives each a shape that can be broadcast.</summary>
    private static Tensor ScaleAndShift(NodeCall call, Tensor normalised, Func<Tensor, Tensor> align)
    {
        var scale = align(Linear.RequireWeights(call, Scale, "scale"));
        var exact = Arithmetic.Multiply(call, normalised, call.Rearranger.Broadcast(scale, normalised.Shape));
        var scaled = RoundOnDevice(call, exact);
        if (!call.Has(Bias))
        {
            return scaled;
        }

        var bias = align(Linear.RequireWeights(call, Bias, "B"));
        var biases = call.Rearranger.Broadcast(bias, normalised.Shape);
        if (!call.Circuit.IsOnDevice)
        {
            return Arithmetic.Add(call, scaled, biases);
        }

        // In the form that RoundingsOfCentring describes, the bias is rounded in two sums.
        return Arithmetic.Zip(call, scaled, biases, (a, b) => call.Rounding.Sum(() => call.Circuit.Add(a, b), inType: 2));
    }

    /// <summary>Rounds a product twice: once for the cast of its factor from the stash type, and once for itself.</summary>
    private static Tensor RoundOnDevice(NodeCall call, Tensor product) =>
        call.Circuit.IsOnDevice ? Arithmetic.Map(call, product, element => call.Rounding.Result(element, roundings: 2)) : product;

    /// <summary>Standardises over all axes from the given one on.</summary>
    private static Tensor StandardiseFrom(NodeCall call, Tensor x, int firstAxis, bool isCentred)
    {
        int[] axes = [.. Enumerable.Range(firstAxis, x.Rank - firstAxis)];
        return Reductions.Along(call, x, axes, values => Standardise(call, values, isCentred));
    }

    /// <summary>(x − mean) / √(variance + ε). Without centring, the mean is taken as 0.</summary>
    private static Affine[] Standardise(NodeCall call, Affine[] values, bool isCentred)
    {
        var circuit = call.Circuit;
        var rounding = call.RoundingTo(CoarsestType(call));
        var mean = isCentred ? rounding.Sum(() => Reductions.Mean(circuit, values)) : Affine.Zero;
        var centred = Array.ConvertAll(
            values, value => rounding.Sum(() => circuit.Combine([1, -1], [value, mean]), RoundingsOfCentring));
        var squares = Array.ConvertAll(centred, value => call.Functions.Power(value, 2));
        var epsilon = (Interval)(call.Float("epsilon") ?? DefaultEpsilon);
        var uncentredTerms = circuit.IsOnDevice && isCentred ? UncentredTerms(call, values) : null;
        var variance = rounding.Sum(
            () => circuit.Shift(Reductions.Mean(circuit, squares), epsilon), RoundingsOfVariance, uncentredTerms);

        // A device rounds the root and its reciprocal.
        var inverseDeviation = rounding.Result(call.Functions.Power(variance, -0.5), roundings: 2);
        return Array.ConvertAll(centred, value => rounding.Result(circuit.Multiply(value, inverseDeviation)));
    }

    /// <summary>The term sizes that <see cref="ErrorsOfUncentredVariance"/> explains.</summary>
    private static Affine UncentredTerms(NodeCall call, Affine[] values)
    {
        var squares = Array.ConvertAll(values, value => call.Functions.Power(value, 2));
        return Maps.Absolute(call.Circuit.Scale(ErrorsOfUncentredVariance, Reductions.Mean(call.Circuit, squares)));
    }

    /// <summary>The input's type or the stash type, in which the statistics are computed. Its default is float32.</summary>
    private static DataType CoarsestType(NodeCall call)
    {
        var own = call.Input(X).Type;
        if (!call.Circuit.IsOnDevice)
        {
            return own;
        }

        var stash = (DataType)checked((int)call.Int("stash_type", (int)DataType.Float));
        if (!DataTypes.IsFloat(stash) || !(RoundingRules.Holds(own, stash) || RoundingRules.Holds(stash, own)))
        {
            throw NodeCall.Unknown("stash_type", stash.ToString());
        }

        return DataTypes.Coarser(own, stash);
    }

    private static Tensor LpNormalization(NodeCall call)
    {
        long p = call.Int("p", 2);
        if (p is not (1 or 2))
        {
            throw NodeCall.Unknown("p", $"{p}");
        }

        var input = call.Input(X);
        int axis = Shapes.Axis(call.Int("axis", -1), input.Rank);
        return Reductions.Along(call, input, [axis], values =>
        {
            var norm = p == 1 ? call.Rounding.Sum(() => Reductions.L1Norm(call, values)) : Reductions.L2Norm(call, values);
            return Array.ConvertAll(values, value => call.Rounding.Result(call.Functions.Divide(value, norm)));
        });
    }
}
