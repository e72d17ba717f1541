using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>The attributes <c>activations</c>, <c>activation_alpha</c> and <c>activation_beta</c> of a recurrent node.</summary>
internal static class CellActivations
{
    /// <summary>
    /// For each direction, the specification's functions f, g and h, as far as the cell has them. An RNN has only f. In a GRU or
    /// an LSTM, f makes the gates and g the candidate, and an LSTM applies h to its cell state.
    /// </summary>
    public static Func<Affine, Affine>[][] For(NodeCall call, int directions)
    {
        string[] defaults = call.Node.OpType switch
        {
            "RNN" => ["Tanh"],
            "GRU" => ["Sigmoid", "Tanh"],
            "LSTM" => ["Sigmoid", "Tanh", "Tanh"],
            var other => throw new InvalidOperationException($"{other} is not a recurrent node."),
        };
        int needed = defaults.Length * directions;
        string[] names = call.Strings("activations") ?? [];

        // The specification's own default for an RNN has two entries, whatever the direction.
        bool hasSpareEntry = needed == 1 && names.Length == 2;
        if (names.Length > 0 && names.Length != needed && !hasSpareEntry)
        {
            throw Refusal.Malformed($"'activations' must have {needed} entries.");
        }

        var alphas = new ParameterList(call, "activation_alpha");
        var betas = new ParameterList(call, "activation_beta");
        var functions = new Func<Affine, Affine>[needed];
        for (int position = 0; position < needed; position++)
        {
            string name = names.Length > 0 ? names[position] : defaults[position % defaults.Length];
            functions[position] = Parse(call, name, position, alphas, betas);
        }

        alphas.RequireUnambiguous();
        betas.RequireUnambiguous();
        return [.. functions.Chunk(defaults.Length)];
    }

    private static Func<Affine, Affine> Parse(NodeCall call, string name, int position, ParameterList alphas, ParameterList betas)
    {
        var circuit = call.Circuit;
        var rounding = call.Rounding;
        switch (name.ToUpperInvariant())
        {
            case "TANH":
                return x => rounding.BoundedFunction(circuit.Activate(Activation.Tanh, x));
            case "SIGMOID":
                return x => rounding.BoundedFunction(circuit.Activate(Activation.Sigmoid, x));
            case "RELU":
                return x => circuit.Activate(Activation.Relu, x);
            case "SOFTSIGN":
                return x => rounding.Result(circuit.Activate(Activation.Softsign, x), Activations.RoundingsOfSoftsign);
            case "SOFTPLUS":
                return x => rounding.Function(circuit.Activate(Activation.Softplus, x));
            case "LEAKYRELU":
                var leakyRelu = Activation.LeakyRelu(rounding.Factor(alphas.Take(position, Activations.LeakyReluAlpha)));
                return x => rounding.Result(circuit.Activate(leakyRelu, x), Activations.RoundingsOfLeakyRelu);
            case "ELU":
                var elu = Activation.Elu(alphas.Take(position, 1));
                return x => rounding.Function(circuit.Activate(elu, x));
            case "HARDSIGMOID":
                double alpha = rounding.Factor(alphas.Take(position, Activations.HardSigmoidAlpha));
                return Activations.HardSigmoid(call, alpha, betas.Take(position, Activations.HardSigmoidBeta));
            case "AFFINE":
                return Activations.Line(call, rounding.Factor(alphas.Take(position, null)), betas.Take(position, 0));
            case "SCALEDTANH":
                double outerFactor = rounding.Factor(alphas.Take(position, null));
                return ScaledTanh(call, outerFactor, rounding.Factor(betas.Take(position, null)));
            case "THRESHOLDEDRELU":
                return ThresholdedRelu(circuit, alphas.Take(position, 1));
            default:
                throw NodeCall.Unknown("activations", name);
        }
    }

    /// <summary>α · tanh(βx). On a device, each product also allows for its parameter being rounded to the node's type.</summary>
    private static Func<Affine, Affine> ScaledTanh(NodeCall call, double alpha, double beta) => x =>
    {
        var argument = call.Rounding.Result(call.Circuit.Scale(beta, x), roundings: 2);
        var tanh = call.Rounding.BoundedFunction(call.Circuit.Activate(Activation.Tanh, argument));
        return call.Rounding.Result(call.Circuit.Scale(alpha, tanh), roundings: 2);
    };

    /// <summary>x where x &gt; α, and 0 elsewhere. It is continuous only for α = 0, where it is Relu.</summary>
    private static Func<Affine, Affine> ThresholdedRelu(Circuit circuit, double alpha)
    {
        if (alpha != 0)
        {
            throw Refusal.NotLipschitz("ThresholdedRelu jumps");
        }

        return x => circuit.Activate(Activation.Relu, x);
    }

    /// <summary>The alphas or the betas. The functions take them in turn, each only if it has such a parameter.</summary>
    private sealed class ParameterList(NodeCall call, string attribute)
    {
        private readonly float[] values = call.Floats(attribute) ?? [];
        private int taken;

        /// <summary>Whether some function would get another value if the list were indexed by the function's position.</summary>
        private bool differsByPosition;

        /// <param name="position">The function's position in the list of activations.</param>
        /// <param name="otherwise">The value once the list is used up. Null if the parameter has no default.</param>
        public double Take(int position, float? otherwise)
        {
            float? next = taken < values.Length ? values[taken] : otherwise;
            float value = next ?? throw NodeCall.Missing(attribute);
            differsByPosition |= position < values.Length && values[position] != value;
            taken++;
            return Activations.RequireFinite(value);
        }

        /// <summary>Some writers give a value for every function, used or not. Runtimes disagree on such a list.</summary>
        public void RequireUnambiguous()
        {
            if (taken < values.Length && differsByPosition)
            {
                throw Refusal.Unsupported(
                    $"'{attribute}' has more values than the activations take, so it can be read in two ways.",
                    "List values only for the activations that have this parameter.");
            }
        }
    }
}
