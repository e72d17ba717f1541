using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Functions with bounded slopes. Each is one of the network's activations between two affine maps.</summary>
internal static class Activations
{
    public static Handler? Find(string type) => type switch
    {
        "Tanh" => Plain(_ => Activation.Tanh),
        "Sigmoid" => Plain(_ => Activation.Sigmoid),
        "Relu" => Plain(_ => Activation.Relu),
        "Softsign" => Plain(_ => Activation.Softsign),
        "Softplus" => Plain(_ => Activation.Softplus),
        "Mish" => Plain(_ => Activation.Mish),
        "Erf" => Plain(_ => new ErfActivation()),
        "HardSwish" => Plain(_ => new HardSwishActivation()),
        "LeakyRelu" => Plain(call => Activation.LeakyRelu(Parameter(call, "alpha", 0.01f)), "alpha"),
        "Elu" => Plain(call => Activation.Elu(Parameter(call, "alpha", 1)), "alpha"),
        "Gelu" => Plain(Gelu, "approximate"),
        "Selu" => Composed(Selu, "alpha", "gamma"),
        "Celu" =>
            Composed(call => Stretched(call.Circuit, Activation.Elu(1), Functions.Divide(1, PositiveAlpha(call))), "alpha"),
        "Swish" => Composed(call => Stretched(call.Circuit, Activation.Silu, PositiveAlpha(call)), "alpha"),
        "HardSigmoid" => Composed(
            call => HardSigmoid(call.Circuit, Parameter(call, "alpha", 0.2f), Parameter(call, "beta", 0.5f)), "alpha", "beta"),
        "ThresholdedRelu" => Composed(call => ThresholdedRelu(call, Parameter(call, "alpha", 1)), "alpha"),
        "PRelu" => Handler.Layer(PRelu, 2),
        "Clip" => Handler.Layer(Clip, 3, "min", "max"),
        "Softmax" => Handler.Layer(call => Normalise(call, x => Softmaxes.Of(call.Circuit, x)), 1, "axis"),
        "LogSoftmax" => Handler.Layer(call => Normalise(call, x => LogSoftmax(call.Circuit, x)), 1, "axis"),
        _ => null,
    };

    public static Func<Affine, Affine> HardSigmoid(Circuit circuit, double alpha, double beta) =>
        x => circuit.Clip(circuit.Shift(circuit.Scale(alpha, x), beta), 0, 1);

    public static Func<Affine, Affine> ThresholdedRelu(NodeCall call, double alpha) =>
        x => call.Circuit.Multiply(x, call.Functions.Jump(Stairs.Positive, call.Circuit.Shift(x, -alpha)));

    public static double Finite(float parameter) =>
        float.IsFinite(parameter) ? parameter : throw Refusal.NotFinite("An activation's parameter is infinite.");

    private static double Parameter(NodeCall call, string name, float otherwise) => Finite(call.Float(name) ?? otherwise);

    private static double PositiveAlpha(NodeCall call) =>
        Parameter(call, "alpha", 1) is > 0 and var alpha ? alpha : throw Refusal.Unsupported("'alpha' must be positive.");

    private static Handler Composed(Func<NodeCall, Func<Affine, Affine>> function, params string[] attributes) =>
        Handler.Layer(call => Arithmetic.Map(call, call[0], function(call)), 1, attributes);

    private static Handler Plain(Func<NodeCall, Activation> choose, params string[] attributes) =>
        Composed(call => Stretched(call.Circuit, choose(call), 1), attributes);

    /// <summary>φ(k·x) / k.</summary>
    private static Func<Affine, Affine> Stretched(Circuit circuit, Activation function, Interval k)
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

    private static Func<Affine, Affine> Selu(NodeCall call)
    {
        var elu = Activation.Elu(Parameter(call, "alpha", 1.67326319217681884765625f));
        double gamma = Parameter(call, "gamma", 1.05070102214813232421875f);
        return x => call.Circuit.Scale(gamma, call.Circuit.Activate(elu, x));
    }

    private static Tensor PRelu(NodeCall call)
    {
        var circuit = call.Circuit;
        return Arithmetic.Zip(call, call[0], call.Rearranger.Broadcast(call[1], call[0].Shape), (x, slope) =>
            !slope.IsConstant ? throw Refusal.MissingWeights("Its slopes are not constant weights.")
            : slope.Bias is { IsPoint: true, IsFinite: true } ? circuit.Activate(Activation.LeakyRelu(slope.Bias.Lo), x)
            : circuit.Combine([slope.Bias, 1 - slope.Bias], [x, circuit.Activate(Activation.Relu, x)]));
    }

    /// <summary>min(max(x, lo), hi), which also says what lo above hi means. The circuit makes one unit of the two.</summary>
    private static Tensor Clip(NodeCall call)
    {
        var above = Bound(1, "min") is { } lo ? Arithmetic.Max(call, call[0], lo) : call[0];
        return Bound(2, "max") is { } hi ? Arithmetic.Min(call, above, hi) : above;

        Tensor? Bound(int index, string name) =>
            call.Float(name) is not { } stored ? (call.Has(index) ? call[index].Reshape() : null)
            : call.Has(index) || !call[0].IsFloat ? throw Refusal.Malformed($"'{name}' is given twice, or for integers.")
            : new(call[0].Type, [], new Interval[] { stored });
    }

    private static Affine[] LogSoftmax(Circuit circuit, Affine[] logits)
    {
        var total = Softmaxes.LogSumExp(circuit, logits);
        return Array.ConvertAll(logits, logit => circuit.Combine([1, -1], [logit, total]));
    }

    private static Tensor Normalise(NodeCall call, Func<Affine[], Affine[]> function)
    {
        var source = call[0];

        // Before opset 13 it works over all axes from the named one on.
        int axis = Shapes.Axis(call.Int("axis", call.Opset < 13 ? 1 : -1), source.Rank);
        int[] axes = [.. Enumerable.Range(axis, call.Opset < 13 ? source.Rank - axis : 1)];
        return Reductions.Along(call, source, axes, function);
    }
}
