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
            functions[position] = Parse(call.Circuit, name, position, alphas, betas);
        }

        alphas.RequireUnambiguous();
        betas.RequireUnambiguous();
        return [.. functions.Chunk(defaults.Length)];
    }

    private static Func<Affine, Affine> Parse(
        Circuit circuit, string name, int position, ParameterList alphas, ParameterList betas) => name.ToUpperInvariant() switch
        {
            "TANH" => Plain(circuit, Activation.Tanh),
            "SIGMOID" => Plain(circuit, Activation.Sigmoid),
            "RELU" => Plain(circuit, Activation.Relu),
            "SOFTSIGN" => Plain(circuit, Activation.Softsign),
            "SOFTPLUS" => Plain(circuit, Activation.Softplus),
            "LEAKYRELU" => Plain(circuit, Activation.LeakyRelu(alphas.Take(position, Activations.LeakyReluAlpha))),
            "ELU" => Plain(circuit, Activation.Elu(alphas.Take(position, 1))),
            "HARDSIGMOID" => Activations.HardSigmoid(
                circuit, alphas.Take(position, Activations.HardSigmoidAlpha), betas.Take(position, Activations.HardSigmoidBeta)),
            "AFFINE" => Line(circuit, alphas.Take(position, null), betas.Take(position, 0)),
            "SCALEDTANH" => ScaledTanh(circuit, alphas.Take(position, null), betas.Take(position, null)),
            "THRESHOLDEDRELU" => ThresholdedRelu(circuit, alphas.Take(position, 1)),
            _ => throw NodeCall.Unknown("activations", name),
        };

    private static Func<Affine, Affine> Plain(Circuit circuit, Activation function) => x => circuit.Activate(function, x);

    private static Func<Affine, Affine> Line(Circuit circuit, double alpha, double beta) =>
        x => circuit.Shift(circuit.Scale(alpha, x), beta);

    private static Func<Affine, Affine> ScaledTanh(Circuit circuit, double alpha, double beta) =>
        x => circuit.Scale(alpha, circuit.Activate(Activation.Tanh, circuit.Scale(beta, x)));

    /// <summary>x where x &gt; α, and 0 elsewhere. It is continuous only for α = 0, where it is Relu.</summary>
    private static Func<Affine, Affine> ThresholdedRelu(Circuit circuit, double alpha)
    {
        if (alpha != 0)
        {
            throw Refusal.NotLipschitz("ThresholdedRelu jumps");
        }

        return Plain(circuit, Activation.Relu);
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
