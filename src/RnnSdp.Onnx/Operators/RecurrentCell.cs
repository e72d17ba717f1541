using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// One step of an RNN, GRU or LSTM node in one direction, in the notation of the ONNX specification. W weighs the input x, and R
/// the state h. Wb and Rb are their biases, P holds an LSTM's peepholes, and f, g and h are the activations. ∘ multiplies element
/// by element. Units are numbered as they are made, and certificates depend on that order. A peephole is a weight by which a gate
/// also reads the cell state c. A prime, as in h', marks the value one step later.
/// </summary>
internal sealed class RecurrentCell
{
    // These are the positions of the inputs.
    private const int InputW = 1;
    private const int InputR = 2;
    private const int InputB = 3;
    private const int InputP = 7;

    // A GRU stores its gates in the order z, r, h.
    private const int GruUpdate = 0;
    private const int GruReset = 1;
    private const int GruCandidate = 2;

    // An LSTM stores its gates in the order i, o, f, c. The first three have peepholes, in the same order.
    private const int LstmInput = 0;
    private const int LstmOutput = 1;
    private const int LstmForget = 2;
    private const int LstmCandidate = 3;
    private const int PeepholeGates = 3;

    // For each direction, B holds all of Wb and then all of Rb.
    private const int Wb = 0;
    private const int Rb = 1;

    /// <summary>
    /// A device may round after each operation of a gate's equation. A term then meets the rounding of its own product, and of at
    /// most four additions, for X·W + H·R + P∘C + Wb + Rb.
    /// </summary>
    private const int RoundingsOfGate = 5;

    private readonly Circuit circuit;
    private readonly NodeRounding rounding;
    private readonly string opType;
    private readonly int gateCount;
    private readonly int direction;
    private readonly Interval[] w;
    private readonly Interval[] r;
    private readonly Interval[] b;
    private readonly Interval[] p;
    private readonly Func<Affine, Affine>[] activations;

    /// <summary>The gates' arguments are clipped to ±clip. It is infinite if the node does not clip.</summary>
    private readonly double clip;

    private readonly bool linearBeforeReset;
    private readonly bool couplesInputAndForget;

    /// <summary>A buffer for one row of W followed by the same row of R.</summary>
    private readonly Interval[] joinedRow;

    private RecurrentCell(NodeCall call, int direction, int directions, Func<Affine, Affine>[] activations)
    {
        circuit = call.Circuit;
        rounding = call.Rounding;
        opType = call.Node.OpType;
        this.direction = direction;
        this.activations = activations;
        gateCount = opType switch
        {
            "RNN" => 1,
            "GRU" => 3,
            "LSTM" => 4,
            _ => throw NotRecurrent(),
        };

        InputSize = ColumnsOf(Linear.RequireWeights(call, InputW, "W"));
        Hidden = ColumnsOf(Linear.RequireWeights(call, InputR, "R"));
        if (call.Int("hidden_size", Hidden) != Hidden)
        {
            throw MisshapenWeights();
        }

        w = Linear.Weights(call, InputW, "W", directions, gateCount * Hidden, InputSize);
        r = Linear.Weights(call, InputR, "R", directions, gateCount * Hidden, Hidden);
        b = WeightsOrZeros(call, InputB, "B", directions, 2 * gateCount * Hidden);

        // Only an LSTM can have the input P. The other cells get zeros, which they never read.
        p = WeightsOrZeros(call, InputP, "P", directions, PeepholeGates * Hidden);
        linearBeforeReset = call.Int("linear_before_reset", 0) != 0;
        couplesInputAndForget = call.Flag("input_forget");
        clip = ReadClip(call);
        call.Budget.ChargeElements(InputSize + Hidden);
        joinedRow = new Interval[InputSize + Hidden];
    }

    public int InputSize { get; }

    /// <summary>The number of elements of h.</summary>
    public int Hidden { get; }

    private Func<Affine, Affine> F => activations[0];

    private Func<Affine, Affine> G => activations[1];

    private Func<Affine, Affine> H => activations[2];

    /// <summary>The cells of a node, one for each direction.</summary>
    public static RecurrentCell[] For(NodeCall call, int directions)
    {
        var activations = CellActivations.For(call, directions);
        var cells = new RecurrentCell[directions];
        for (int direction = 0; direction < directions; direction++)
        {
            cells[direction] = new(call, direction, directions, activations[direction]);
        }

        return cells;
    }

    /// <summary>From the state [h], or an LSTM's [h, c], to the same one step later.</summary>
    public Affine[][] Step(Affine[] x, Affine[][] state) => opType switch
    {
        "RNN" => [Gate(0, [.. x, .. state[0]], F)],
        "GRU" => [Gru(x, h: state[0])],
        "LSTM" => Lstm(x, h: state[0], c: state[1]),
        _ => throw NotRecurrent(),
    };

    private static ModelException MisshapenWeights() =>
        Refusal.Malformed("W and R must have three axes, and R must fit hidden_size.");

    private static int ColumnsOf(Tensor weights)
    {
        if (weights.Rank != 3 || weights.Shape[2] <= 0)
        {
            throw MisshapenWeights();
        }

        return weights.Shape[2];
    }

    private static Interval[] WeightsOrZeros(NodeCall call, int index, string name, int directions, int size) =>
        call.Has(index) ? Linear.Weights(call, index, name, directions, size) : new Interval[directions * size];

    private static double ReadClip(NodeCall call)
    {
        if (call.Float("clip") is not { } threshold)
        {
            return double.PositiveInfinity;
        }

        if (threshold < 0)
        {
            throw Refusal.Unsupported("'clip' is negative.");
        }

        if (threshold > 0)
        {
            return threshold;
        }

        // Runtimes disagree on clip=0. It is read as no clip, and the node is noted for a warning.
        string label = Refusal.Label(call.Node);
        if (!call.Interpreter.ZeroClipNodes.Contains(label))
        {
            call.Interpreter.ZeroClipNodes.Add(label);
        }

        return double.PositiveInfinity;
    }

    private InvalidOperationException NotRecurrent() => new($"{opType} is not a recurrent node.");

    /// <summary>h' = (1 − update) ∘ candidate + update ∘ h.</summary>
    private Affine[] Gru(Affine[] x, Affine[] h)
    {
        Affine[] xAndH = [.. x, .. h];
        var update = Gate(GruUpdate, xAndH, F);
        var reset = Gate(GruReset, xAndH, F);
        var candidate = linearBeforeReset ? CandidateWithLateReset(x, h, reset) : CandidateWithEarlyReset(x, h, reset);
        return ForEachElement(j => rounding.Blend(update[j], candidate[j], h[j]));
    }

    /// <summary>g(W x + R (reset ∘ h) + Wb + Rb).</summary>
    private Affine[] CandidateWithEarlyReset(Affine[] x, Affine[] h, Affine[] reset)
    {
        var resetState = ForEachElement(j => Multiply(reset[j], h[j]));
        return Gate(GruCandidate, [.. x, .. resetState], G);
    }

    /// <summary>g(W x + Wb + reset ∘ (R h + Rb)).</summary>
    private Affine[] CandidateWithLateReset(Affine[] x, Affine[] h, Affine[] reset) => ForEachElement(j =>
    {
        var fromState = Sum(() => circuit.Combine(RowOfR(GruCandidate, j), h, Bias(Rb, GruCandidate, j)));
        var afterReset = Multiply(reset[j], fromState);
        var argument = Sum(() =>
        {
            var fromInput = circuit.Combine(RowOfW(GruCandidate, j), x, Bias(Wb, GruCandidate, j));
            return circuit.Combine([1, 1], [fromInput, afterReset]);
        });
        return G(Clip(argument));
    });

    /// <summary>
    /// The next h is output ∘ h(c'), with the activation h. As in ONNX Runtime, the next c, c', is not clipped.
    /// </summary>
    private Affine[][] Lstm(Affine[] x, Affine[] h, Affine[] c)
    {
        Affine[] xAndH = [.. x, .. h];
        var nextC = NextCellState(xAndH, c);
        var output = Gate(LstmOutput, xAndH, F, nextC);
        var activatedC = ForEachElement(j => H(nextC[j]));
        var nextH = ForEachElement(j => Multiply(output[j], activatedC[j]));
        return [nextH, nextC];
    }

    /// <summary>c' = forget ∘ c + input ∘ candidate. With input_forget=1, forget is 1 − input.</summary>
    private Affine[] NextCellState(Affine[] xAndH, Affine[] c)
    {
        var input = Gate(LstmInput, xAndH, F, c);
        var candidate = Gate(LstmCandidate, xAndH, G);
        if (couplesInputAndForget)
        {
            return ForEachElement(j => rounding.Blend(input[j], c[j], candidate[j]));
        }

        var forget = Gate(LstmForget, xAndH, F, c);
        return ForEachElement(j =>
        {
            var kept = Multiply(forget[j], c[j]);
            var added = Multiply(input[j], candidate[j]);
            return rounding.Result(circuit.Combine([1, 1], [kept, added]));
        });
    }

    /// <summary>activation(W x + R h + Wb + Rb + P ∘ c). Only a gate with a peephole is given c.</summary>
    private Affine[] Gate(int gate, Affine[] xAndH, Func<Affine, Affine> activation, Affine[]? c = null) => ForEachElement(j =>
    {
        // The two biases are added up beforehand, which would hide it if they cancelled.
        var biasSizes = Affine.Constant((Interval)Bias(Wb, gate, j).Magnitude + Bias(Rb, gate, j).Magnitude);
        var argument = Sum(() => GateArgument(gate, j, xAndH, c), biasSizes);
        return activation(Clip(argument));
    });

    private Affine GateArgument(int gate, int j, Affine[] xAndH, Affine[]? c)
    {
        RowOfW(gate, j).CopyTo(joinedRow);
        RowOfR(gate, j).CopyTo(joinedRow.AsSpan(InputSize));
        var argument = circuit.Combine(joinedRow, xAndH, Bias(Wb, gate, j) + Bias(Rb, gate, j));
        if (c is not null && !Peephole(gate, j).IsZero)
        {
            argument = circuit.Combine([1, Peephole(gate, j)], [argument, c[j]]);
        }

        return argument;
    }

    private Affine Sum(Func<Affine> build, Affine? otherTerms = null) => rounding.Sum(build, RoundingsOfGate, otherTerms);

    private Affine Multiply(Affine left, Affine right) => rounding.Result(circuit.Multiply(left, right));

    /// <summary>The limit is a float32, so a device rounds it, and with it the result, if the node has a narrower type.</summary>
    private Affine Clip(Affine argument)
    {
        var clipped = circuit.Clip(argument, -clip, clip);
        return double.IsFinite(clip) ? rounding.Result(clipped) : clipped;
    }

    /// <summary>The rows of W and R are ordered by direction, then by gate, and then by the element j of h.</summary>
    private int RowNumber(int gate, int j) => (((direction * gateCount) + gate) * Hidden) + j;

    private Span<Interval> RowOfW(int gate, int j) => w.AsSpan(RowNumber(gate, j) * InputSize, InputSize);

    private Span<Interval> RowOfR(int gate, int j) => r.AsSpan(RowNumber(gate, j) * Hidden, Hidden);

    private Interval Bias(int half, int gate, int j)
    {
        int block = (direction * 2) + half;
        return b[(((block * gateCount) + gate) * Hidden) + j];
    }

    private Interval Peephole(int gate, int j) => p[(((direction * PeepholeGates) + gate) * Hidden) + j];

    private Affine[] ForEachElement(Func<int, Affine> element)
    {
        var vector = new Affine[Hidden];
        for (int j = 0; j < vector.Length; j++)
        {
            vector[j] = element(j);
        }

        return vector;
    }
}
