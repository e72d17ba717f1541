using Onnx;
using static Onnx.TensorProto.Types;

namespace RnnSdp.Tests.Devices;

/// <summary>An RNN, GRU or LSTM node of one direction and one batch row, by the equations of the ONNX specification.</summary>
/// <param name="node">The node. It names its activations.</param>
/// <param name="inputs">X, W, R, B, sequence_lens, initial_h, initial_c and P, as far as the node has them.</param>
/// <param name="machine">The arithmetic.</param>
internal sealed class EmulatedRecurrence(NodeProto node, ScalarTensor?[] inputs, Machine machine)
{
    private readonly DataType type = inputs[0].Type;
    private readonly int hidden = inputs[2].Shape[^1];
    private readonly Scalar[][] w = inputs[1].Rows;
    private readonly Scalar[][] r = inputs[2].Rows;
    private readonly Scalar[] biases = inputs[3].Data;
    private readonly Scalar[]? peepholes = inputs.ElementAtOrDefault(7)?.Data;

    /// <summary>Returns Y, Y_h and Y_c.</summary>
    public ScalarTensor[] Run()
    {
        var h = inputs.ElementAtOrDefault(5)?.Data ?? Each(_ => new Scalar(0));
        var c = inputs.ElementAtOrDefault(6)?.Data ?? Each(_ => new Scalar(0));
        var steps = new List<Scalar>();
        foreach (var x in inputs[0].Rows)
        {
            (h, c) = node.OpType switch
            {
                "RNN" => (Gate(0, activation: 0, x, h), c),
                "GRU" => (GruStep(x, h), c),
                _ => LstmStep(x, h, c),
            };
            steps.AddRange(h);
        }

        var y = new ScalarTensor(type, [inputs[0].Shape[0], 1, 1, hidden], [.. steps]);
        return [y, new(type, [1, 1, hidden], h), new(type, [1, 1, hidden], c)];
    }

    /// <summary>The gates are in the order z, r, h.</summary>
    private Scalar[] GruStep(Scalar[] x, Scalar[] h)
    {
        var update = Gate(0, activation: 0, x, h);
        var reset = Gate(1, activation: 0, x, h);
        bool resetsLate = Emulator.Attribute(node, "linear_before_reset")?.I == 1;
        var candidate = resetsLate ? Each(LateCandidate) : Gate(2, activation: 1, x, Each(j => Product(reset[j], h[j])));
        return Each(j =>
        {
            var complement = machine.Round(machine.Subtract(new(1), update[j]), type);
            return machine.Round(machine.Add(Product(complement, candidate[j]), Product(update[j], h[j])), type);
        });

        Scalar LateCandidate(int j)
        {
            int row = (2 * hidden) + j;
            var fromState = Total([Terms(r[row], h), [biases[w.Length + row]]]);
            return Activate(1, Total([Terms(w[row], x), [Product(reset[j], fromState)], [biases[row]]]));
        }
    }

    /// <summary>The gates are in the order i, o, f, c, and the peepholes in the order i, o, f.</summary>
    private (Scalar[] H, Scalar[] C) LstmStep(Scalar[] x, Scalar[] h, Scalar[] c)
    {
        var input = Gate(0, activation: 0, x, h, c);
        var forget = Gate(2, activation: 0, x, h, c);
        var candidate = Gate(3, activation: 1, x, h);
        var nextC = Each(j => machine.Round(machine.Add(Product(forget[j], c[j]), Product(input[j], candidate[j])), type));
        var output = Gate(1, activation: 0, x, h, nextC);
        return (Each(j => Product(output[j], Activate(2, nextC[j]))), nextC);
    }

    private Scalar[] Gate(int gate, int activation, Scalar[] x, Scalar[] h, Scalar[]? c = null) => Each(j =>
    {
        int row = (gate * hidden) + j;
        List<Scalar[]> parts = [Terms(w[row], x), Terms(r[row], h)];
        if (c is not null && peepholes is not null)
        {
            parts.Add([Product(peepholes[row], c[j])]);
        }

        return Activate(activation, Total([.. parts, [biases[row]], [biases[w.Length + row]]]));
    });

    /// <summary>Adds up an equation. Each part is the terms of a matrix product, or a single value of the node's type.</summary>
    private Scalar Total(Scalar[][] parts)
    {
        if (!machine.RoundsWithinGates)
        {
            return Emulator.Narrow(machine, machine.Sum(parts.SelectMany(part => part)), type);
        }

        var results = parts.Select(part => part.Length == 1 ? part[0] : Emulator.Narrow(machine, machine.Sum(part), type));
        return machine.Sum(results, type);
    }

    private Scalar[] Terms(Scalar[] weights, Scalar[] values) => [.. weights.Zip(values, machine.Term)];

    private Scalar Product(Scalar a, Scalar b) => machine.Round(machine.Multiply(a, b), type);

    private Scalar Activate(int activation, Scalar x) =>
        Emulator.Activate(machine, Emulator.Attribute(node, "activations").Strings[activation].ToStringUtf8(), x, type);

    private Scalar[] Each(Func<int, Scalar> element) => [.. Enumerable.Range(0, hidden).Select(element)];
}
