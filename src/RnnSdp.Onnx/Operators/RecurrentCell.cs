using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>One step of an RNN, GRU or LSTM node in one direction, in the notation of the ONNX specification.</summary>
internal sealed class RecurrentCell
{
    private readonly Circuit circuit;
    private readonly int gates;
    private readonly int direction;
    private readonly Interval[] w, r, b, p;
    private readonly Func<Affine, Affine>[] functions;
    private readonly double clip;
    private readonly bool linearBeforeReset, couplesGates;
    private readonly Interval[] row;

    private RecurrentCell(NodeCall call, int direction, int directions, Func<Affine, Affine>[] functions)
    {
        (circuit, this.direction, this.functions) = (call.Circuit, direction, functions);
        gates = call.Node.OpType switch { "RNN" => 1, "GRU" => 3, _ => 4 };
        if (Linear.RequireWeights(call, 1, "W").Shape is not [_, _, > 0 and int inputSize]
            || Linear.RequireWeights(call, 2, "R").Shape is not [_, _, > 0 and int hidden]
            || call.Int("hidden_size", hidden) != hidden)
        {
            throw Refusal.Malformed("W and R must have three axes, and R must fit hidden_size.");
        }

        (InputSize, Hidden) = (inputSize, hidden);
        w = Linear.Weights(call, 1, "W", directions, gates * hidden, inputSize);
        r = Linear.Weights(call, 2, "R", directions, gates * hidden, hidden);
        b = call.Has(3) ? Linear.Weights(call, 3, "B", directions, 2 * gates * hidden)
            : new Interval[directions * 2 * gates * hidden];
        p = call.Has(7) ? Linear.Weights(call, 7, "P", directions, 3 * hidden) : new Interval[directions * 3 * hidden];
        (linearBeforeReset, couplesGates) = (call.Int("linear_before_reset", 0) != 0, call.Flag("input_forget"));
        clip = Threshold(call);
        call.Budget.Elements(inputSize + hidden);
        row = new Interval[inputSize + hidden];
    }

    public int InputSize { get; }

    public int Hidden { get; }

    public static RecurrentCell[] For(NodeCall call, int directions) =>
        [.. CellActivations.For(call, directions)
            .Select((functions, direction) => new RecurrentCell(call, direction, directions, functions))];

    /// <summary>From [h], or an LSTM's [h, c], to the same one step later.</summary>
    public Affine[][] Step(Affine[] x, Affine[][] state) => gates switch
    {
        1 => [Gate(0, [.. x, .. state[0]], 0)],
        3 => [Gru(x, state[0])],
        _ => Lstm([.. x, .. state[0]], state[1]),
    };

    private static double Threshold(NodeCall call)
    {
        float? clip = call.Float("clip");
        string label = Refusal.Label(call.Node);
        if (clip == 0 && !call.Interpreter.ZeroClipNodes.Contains(label))
        {
            call.Interpreter.ZeroClipNodes.Add(label);
        }

        return clip < 0 ? throw Refusal.Unsupported("'clip' is negative.") : clip > 0 ? clip.Value : double.PositiveInfinity;
    }

    /// <summary>The gates are stored as z, r, h.</summary>
    private Affine[] Gru(Affine[] x, Affine[] h)
    {
        Affine[] sources = [.. x, .. h], update = Gate(0, sources, 0), reset = Gate(1, sources, 0);
        var candidate = linearBeforeReset
            ? Each(j => Apply(1, circuit.Combine([1, 1], [FromInput(2, j, x), circuit.Multiply(reset[j], FromState(2, j, h))])))
            : Gate(2, [.. x, .. Each(j => circuit.Multiply(reset[j], h[j]))], 1);
        return Each(j => circuit.Blend(update[j], candidate[j], h[j]));
    }

    /// <summary>
    /// The gates are stored as i, o, f, c, and the peepholes as i, o, f. As in ONNX Runtime, c' is not clipped.
    /// </summary>
    private Affine[][] Lstm(Affine[] sources, Affine[] c)
    {
        Affine[] input = Gate(0, sources, 0, c), candidate = Gate(3, sources, 1);
        Affine[] forget = couplesGates ? [] : Gate(2, sources, 0, c);
        var next = Each(j => couplesGates ? circuit.Blend(input[j], c[j], candidate[j])
            : circuit.Combine([1, 1], [circuit.Multiply(forget[j], c[j]), circuit.Multiply(input[j], candidate[j])]));
        Affine[] output = Gate(1, sources, 0, next), squashed = Each(j => functions[2](next[j]));
        return [Each(j => circuit.Multiply(output[j], squashed[j])), next];
    }

    /// <summary>φ(W x + R h + P ∘ c + Wb + Rb), where the sources are x and then h.</summary>
    private Affine[] Gate(int gate, Affine[] sources, int function, Affine[]? c = null) => Each(j =>
    {
        RowOfW(gate, j).CopyTo(row);
        RowOfR(gate, j).CopyTo(row.AsSpan(InputSize));
        var sum = circuit.Combine(row, sources, Bias(0, gate, j) + Bias(1, gate, j));
        var peephole = c is null ? 0 : p[(((direction * 3) + gate) * Hidden) + j];
        return Apply(function, peephole.IsZero ? sum : circuit.Combine([1, peephole], [sum, c![j]]));
    });

    private Affine Apply(int function, Affine argument) => functions[function](circuit.Clip(argument, -clip, clip));

    private Affine FromInput(int gate, int j, Affine[] x) => circuit.Combine(RowOfW(gate, j), x, Bias(0, gate, j));

    private Affine FromState(int gate, int j, Affine[] h) => circuit.Combine(RowOfR(gate, j), h, Bias(1, gate, j));

    private Span<Interval> RowOfW(int gate, int j) =>
        w.AsSpan(((((direction * gates) + gate) * Hidden) + j) * InputSize, InputSize);

    private Span<Interval> RowOfR(int gate, int j) => r.AsSpan(((((direction * gates) + gate) * Hidden) + j) * Hidden, Hidden);

    /// <summary>B holds all of Wb, then all of Rb.</summary>
    private Interval Bias(int half, int gate, int j) => b[(((((direction * 2) + half) * gates) + gate) * Hidden) + j];

    private Affine[] Each(Func<int, Affine> unit) => [.. Enumerable.Range(0, Hidden).Select(unit)];
}
