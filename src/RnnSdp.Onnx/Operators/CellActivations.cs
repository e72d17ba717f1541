using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>The attributes <c>activations</c>, <c>activation_alpha</c> and <c>activation_beta</c> of a recurrent node.</summary>
internal static class CellActivations
{
    /// <summary>For each direction, the functions f, g and h, as far as the cell has them.</summary>
    public static IEnumerable<Func<Affine, Affine>[]> For(NodeCall call, int directions)
    {
        string[] defaults =
            call.Node.OpType switch { "RNN" => ["Tanh"], "GRU" => ["Sigmoid", "Tanh"], _ => ["Sigmoid", "Tanh", "Tanh"] };
        string[] names = call.Strings("activations") is { Length: > 0 } given ? given
            : [.. Enumerable.Repeat(defaults, directions).SelectMany(d => d)];

        // The specification's own default for an RNN has two entries, whatever the direction.
        int needed = defaults.Length * directions;
        if (names.Length != needed && (needed, names.Length) != (1, 2))
        {
            throw Refusal.Malformed($"'activations' must have {needed} entries.");
        }

        Parameters alphas = new(call, "activation_alpha"), betas = new(call, "activation_beta");
        Func<Affine, Affine>[] functions =
            [.. names.Take(needed).Select((name, at) => Parse(call.Circuit, name, at, alphas, betas))];
        alphas.RequireOneReading();
        betas.RequireOneReading();
        return functions.Chunk(defaults.Length);
    }

    private static Func<Affine, Affine> Parse(Circuit circuit, string name, int at, Parameters alphas, Parameters betas)
    {
        return name.ToUpperInvariant() switch
        {
            "TANH" => Plain(Activation.Tanh),
            "SIGMOID" => Plain(Activation.Sigmoid),
            "RELU" => Plain(Activation.Relu),
            "SOFTSIGN" => Plain(Activation.Softsign),
            "SOFTPLUS" => Plain(Activation.Softplus),
            "LEAKYRELU" => Plain(Activation.LeakyRelu(alphas.Take(at, 0.01f))),
            "ELU" => Plain(Activation.Elu(alphas.Take(at, 1))),
            "HARDSIGMOID" => Activations.HardSigmoid(circuit, alphas.Take(at, 0.2f), betas.Take(at, 0.5f)),
            "AFFINE" => Linear(alphas.Take(at, null), betas.Take(at, 0)),
            "SCALEDTANH" => ScaledTanh(alphas.Take(at, null), betas.Take(at, null)),
            "THRESHOLDEDRELU" =>
                alphas.Take(at, 1) == 0 ? Plain(Activation.Relu) : throw Refusal.NotLipschitz("ThresholdedRelu jumps"),
            _ => throw NodeCall.Unknown("activations", name),
        };

        Func<Affine, Affine> Plain(Activation function) => x => circuit.Activate(function, x);

        Func<Affine, Affine> Linear(double alpha, double beta) => x => circuit.Shift(circuit.Scale(alpha, x), beta);

        Func<Affine, Affine> ScaledTanh(double alpha, double beta) =>
            x => circuit.Scale(alpha, circuit.Activate(Activation.Tanh, circuit.Scale(beta, x)));
    }

    /// <summary>Values that the functions take in turn, each function only if it has such a parameter.</summary>
    private sealed class Parameters(NodeCall call, string attribute)
    {
        private readonly float[] values = call.Floats(attribute) ?? [];
        private int taken;
        private bool differsByPosition;

        public double Take(int position, float? otherwise)
        {
            float value = taken < values.Length ? values[taken] : otherwise ?? throw NodeCall.Missing(attribute);
            differsByPosition |= position < values.Length && values[position] != value;
            taken++;
            return Activations.Finite(value);
        }

        /// <summary>Some writers give a value for every function, used or not. Runtimes disagree on such a list.</summary>
        public void RequireOneReading()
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
