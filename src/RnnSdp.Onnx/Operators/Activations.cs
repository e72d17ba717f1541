using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// The activation operators. Most become one of the network's activations between two affine maps. All have bounded slopes,
/// but for ThresholdedRelu, which is a switch.
/// </summary>
internal static class Activations
{
    // These defaults are those of the ONNX specification. Recurrent nodes share the public ones.
    public const float LeakyReluAlpha = 0.01f;
    public const float HardSigmoidAlpha = 0.2f;
    public const float HardSigmoidBeta = 0.5f;
    private const float SeluAlpha = 1.67326319217681884765625f;
    private const float SeluGamma = 1.05070102214813232421875f;

    /// <summary>On a device, x / (1 + |x|) rounds the sum and the quotient, or a reciprocal and a product in its place.</summary>
    public const int RoundingsOfSoftsign = 3;

    /// <summary>A device rounds the slope to the node's type, and then its product.</summary>
    public const int RoundingsOfLeakyRelu = 2;

    /// <summary>In αx + β, a device rounds the parameters to the node's type, the product and the sum.</summary>
    private const int RoundingsOfLine = 3;

    /// <summary>
    /// From this opset on, a softmax works along one axis. Before, it works over all axes from the named one on.
    /// </summary>
    private const int OneAxisSoftmaxOpset = 13;

    public static Handler? Find(string type) => type switch
    {
        "Tanh" => Plain(_ => Activation.Tanh),
        "Sigmoid" => Plain(_ => Activation.Sigmoid),
        "Relu" => Plain(_ => Activation.Relu),
        "Softsign" => Plain(_ => Activation.Softsign),
        "Softplus" => Plain(_ => Activation.Softplus),
        "Mish" => Plain(_ => Activation.Mish),
        "Erf" => Plain(_ => new ErfActivation()),
        "HardSwish" => Elementwise(HardSwish),
        "LeakyRelu" => Plain(call => Activation.LeakyRelu(Factor(call, LeakyReluAlpha)), "alpha"),
        "Elu" => Plain(call => Activation.Elu(Parameter(call, "alpha", 1)), "alpha"),
        "Gelu" => Plain(Gelu, "approximate"),
        "Selu" => Elementwise(Selu, "alpha", "gamma"),
        "Celu" => Elementwise(Celu, "alpha"),
        "Swish" => Elementwise(Swish, "alpha"),
        "HardSigmoid" => Elementwise(HardSigmoid, "alpha", "beta"),
        "ThresholdedRelu" => Elementwise(ThresholdedRelu, "alpha"),
        "PRelu" => Handler.Layer(PRelu, 2),
        "Clip" => Handler.Layer(Clip, 3, "min", "max"),
        "Softmax" => Handler.Layer(call => AlongSoftmaxAxes(call, logits => Softmax(call, logits)), 1, "axis"),
        "LogSoftmax" => Handler.Layer(call => AlongSoftmaxAxes(call, logits => LogSoftmax(call, logits)), 1, "axis"),
        _ => null,
    };

    /// <summary>αx + β, clipped to [0, 1].</summary>
    public static Func<Affine, Affine> HardSigmoid(NodeCall call, Interval alpha, double beta)
    {
        var line = Line(call, alpha, beta);
        return x => call.Circuit.Clip(line(x), 0, 1);
    }

    /// <summary>αx + β.</summary>
    public static Func<Affine, Affine> Line(NodeCall call, Interval alpha, double beta) =>
        x => call.Rounding.Sum(() => call.Circuit.Shift(call.Circuit.Scale(alpha, x), beta), RoundingsOfLine);

    public static double RequireFinite(float parameter)
    {
        if (!float.IsFinite(parameter))
        {
            throw Refusal.NotFinite("An activation's parameter is infinite.");
        }

        return parameter;
    }

    private static double Parameter(NodeCall call, string name, float otherwise) => RequireFinite(call.Float(name) ?? otherwise);

    /// <summary>The attribute alpha, where it multiplies the signal.</summary>
    private static double Factor(NodeCall call, float otherwise) => call.Rounding.Factor(Parameter(call, "alpha", otherwise));

    private static double PositiveAlpha(NodeCall call)
    {
        double alpha = Parameter(call, "alpha", 1);
        if (alpha <= 0)
        {
            throw Refusal.Unsupported("'alpha' must be positive.");
        }

        return alpha;
    }

    /// <summary>An operator that makes a function from its attributes, and applies it to each element of its input X.</summary>
    private static Handler Elementwise(Func<NodeCall, Func<Affine, Affine>> makeFunction, params string[] attributes) =>
        Handler.Layer(call => Arithmetic.Map(call, call.Input(0), makeFunction(call)), 1, attributes);

    /// <summary>An operator that is one of the network's activations as it stands.</summary>
    private static Handler Plain(Func<NodeCall, Activation> choose, params string[] attributes) =>
        Elementwise(call => Rescaled(call.Circuit, choose(call), 1), attributes);

    /// <summary>The function x ↦ φ(k·x) / k, for the given activation φ. With k = 1 it is φ itself.</summary>
    private static Func<Affine, Affine> Rescaled(Circuit circuit, Activation function, Interval k)
    {
        var inverse = Functions.Divide(1, k);
        return x => circuit.Scale(inverse, circuit.Activate(function, circuit.Scale(k, x)));
    }

    private static Activation Gelu(NodeCall call) => call.String("approximate", "none") switch
    {
        "none" => Activation.Gelu,
        "tanh" => Activation.TanhGelu,
        var other => throw NodeCall.Unknown("approximate", other),
    };

    /// <summary>γ · Elu(x), where Elu has the parameter α.</summary>
    private static Func<Affine, Affine> Selu(NodeCall call)
    {
        var elu = Activation.Elu(Parameter(call, "alpha", SeluAlpha));
        double gamma = Parameter(call, "gamma", SeluGamma);
        return x => call.Circuit.Scale(gamma, call.Circuit.Activate(elu, x));
    }

    /// <summary>α · Elu(x / α).</summary>
    private static Func<Affine, Affine> Celu(NodeCall call) =>
        Rescaled(call.Circuit, Activation.Elu(1), Functions.Divide(1, PositiveAlpha(call)));

    /// <summary>x · σ(αx), which is Silu(αx) / α.</summary>
    private static Func<Affine, Affine> Swish(NodeCall call) => Rescaled(call.Circuit, Activation.Silu, PositiveAlpha(call));

    private static Func<Affine, Affine> HardSigmoid(NodeCall call) =>
        HardSigmoid(call, Factor(call, HardSigmoidAlpha), Parameter(call, "beta", HardSigmoidBeta));

    /// <summary>x · HardSigmoid(x), with α = 1/6. In exact arithmetic it is one activation, and on a device it rounds.</summary>
    private static Func<Affine, Affine> HardSwish(NodeCall call)
    {
        if (!call.Circuit.IsOnDevice)
        {
            return Rescaled(call.Circuit, new HardSwishActivation(), 1);
        }

        var gate = HardSigmoid(call, (Interval)1 / 6, HardSigmoidBeta);
        return x => call.Rounding.Result(call.Circuit.Multiply(x, gate(x)));
    }

    /// <summary>x where x &gt; α, and 0 elsewhere.</summary>
    private static Func<Affine, Affine> ThresholdedRelu(NodeCall call)
    {
        var alpha = call.InType(Parameter(call, "alpha", 1), call.Input(0).Type);
        return x => call.Circuit.Multiply(x, call.Functions.Switch(StairKind.Positive, call.Circuit.Shift(x, -alpha)));
    }

    /// <summary>A leaky rectifier whose slope below zero is a stored weight, which may differ for each element.</summary>
    private static Tensor PRelu(NodeCall call)
    {
        var x = call.Input(0);
        var slope = call.Rearranger.Broadcast(call.Input(1), x.Shape);
        return Arithmetic.Zip(call, x, slope, (element, ownSlope) => PRelu(call.Circuit, element, ownSlope));
    }

    private static Affine PRelu(Circuit circuit, Affine x, Affine slope)
    {
        if (!slope.IsConstant)
        {
            throw Refusal.MissingWeights("Its slopes are not constant weights.");
        }

        if (slope.Bias is { IsPoint: true, IsFinite: true })
        {
            return circuit.Activate(Activation.LeakyRelu(slope.Bias.Lo), x);
        }

        // An activation's parameter cannot be an interval, so a folded slope s goes into weights: s·x + (1 − s)·Relu(x).
        return circuit.Combine([slope.Bias, 1 - slope.Bias], [x, circuit.Activate(Activation.Relu, x)]);
    }

    /// <summary>min(max(input, min), max), which also defines min &gt; max. The circuit makes one unit of the two.</summary>
    private static Tensor Clip(NodeCall call)
    {
        var min = ClipBound(call, 1, "min");
        var clipped = call.Input(0);
        if (min is not null)
        {
            clipped = Arithmetic.Max(call, clipped, min);
        }

        var max = ClipBound(call, 2, "max");
        if (max is not null)
        {
            clipped = Arithmetic.Min(call, clipped, max);
        }

        return clipped;
    }

    /// <summary>
    /// A bound of Clip as a scalar, from an input or an older opset's attribute. Null if there is none. <c>Reshape()</c> without
    /// sizes makes the scalar.
    /// </summary>
    private static Tensor? ClipBound(NodeCall call, int index, string name)
    {
        if (call.Float(name) is not { } attribute)
        {
            return call.Has(index) ? call.Input(index).Reshape() : null;
        }

        const int Input = 0;
        if (call.Has(index) || !call.Input(Input).IsFloat)
        {
            throw Refusal.Malformed($"'{name}' is given twice, or for integers.");
        }

        // A limit beyond the type's range rounds to infinity, and clips nothing either way.
        var type = call.Input(Input).Type;
        var limit = call.InType(attribute, type);
        return new(type, [], new Interval[] { limit.IsFinite ? limit : attribute });
    }

    private static Affine[] Softmax(NodeCall call, Affine[] logits)
    {
        var exact = Softmaxes.Of(call.Circuit, logits);

        // A masked logit gives exactly 0, and a single one exactly 1, unless the device's exponential errs. So these round too.
        var probabilities = Array.ConvertAll(exact, probability => call.Rounding.Softmax(probability, logits.Length));
        call.Circuit.SoftmaxOutputs.UnionWith(probabilities.Where(probability => !probability.IsConstant));
        return probabilities;
    }

    private static Affine[] LogSoftmax(NodeCall call, Affine[] logits)
    {
        var logSumExp = Softmaxes.LogSumExp(call.Circuit, logits);
        var exact = Array.ConvertAll(logits, logit => call.Circuit.Combine([1, -1], [logit, logSumExp]));
        return Array.ConvertAll(exact, logarithm => call.Rounding.Softmax(logarithm, logits.Length));
    }

    private static Tensor AlongSoftmaxAxes(NodeCall call, Func<Affine[], Affine[]> function)
    {
        var input = call.Input(0);
        bool hasOneAxis = call.Opset >= OneAxisSoftmaxOpset;
        int axis = Shapes.Axis(call.Int("axis", hasOneAxis ? -1 : 1), input.Rank);
        int axisCount = hasOneAxis ? 1 : input.Rank - axis;
        return Reductions.Along(call, input, [.. Enumerable.Range(axis, axisCount)], function);
    }
}
