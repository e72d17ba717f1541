using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// One execution of an RNN, GRU or LSTM node: its layout, directions, lengths and states. <see cref="RecurrentCell"/> has the
/// equations. The work is done time first: X is [step, row, channel], a state is [direction, row, unit], and Y is [step,
/// direction, row, unit], where a row is one sequence of the batch. Along the marked time axis there is one step. In these
/// shapes, "unit" means an element of the hidden state h, and not a unit of the network. X is the input, Y holds h at every step,
/// and Y_h and Y_c are the last states.
/// </summary>
internal sealed class Recurrent
{
    // These are the positions of the inputs. An LSTM's initial_c follows initial_h, as its output Y_c follows Y_h.
    private const int X = 0;
    private const int SequenceLens = 4;
    private const int InitialH = 5;
    private const int OutputYH = 1;

    private readonly NodeCall call;

    /// <summary>For each direction, whether it runs from the last step to the first.</summary>
    private readonly bool[] isReversed;

    private readonly bool isBatchFirst;

    /// <summary>One cell for each direction.</summary>
    private readonly RecurrentCell[] cells;

    private readonly string[] stateNames;
    private readonly Tensor x;

    private Recurrent(NodeCall call)
    {
        this.call = call;
        isReversed = call.String("direction", "forward") switch
        {
            "forward" => [false],
            "reverse" => [true],
            "bidirectional" => [false, true],
            var other => throw NodeCall.Unknown("direction", other),
        };
        isBatchFirst = call.Flag("layout");
        cells = RecurrentCell.For(call, isReversed.Length);
        stateNames = call.Node.OpType == "LSTM" ? ["h", "c"] : ["h"];
        var input = call.Input(X);
        if (input.Rank != 3)
        {
            throw Refusal.Malformed("X must have three axes.");
        }

        x = SwapIfBatchFirst(input);
    }

    private int Rows => x.Shape[1];

    private int Hidden => cells[0].Hidden;

    private int[] StateShape => [cells.Length, Rows, Hidden];

    private int[] YShape => [x.Shape[0], cells.Length, Rows, Hidden];

    public static Handler? Find(string type) => type switch
    {
        "RNN" => HandlerWith(mostInputs: 6),
        "GRU" => HandlerWith(mostInputs: 6, "linear_before_reset"),
        "LSTM" => HandlerWith(mostInputs: 8, "input_forget"),
        _ => null,
    };

    private static Handler HandlerWith(int mostInputs, params string[] ownAttributes)
    {
        string[] shared = ["activation_alpha", "activation_beta", "activations", "clip", "direction", "hidden_size", "layout"];
        return new(call => new Recurrent(call).Run(), mostInputs, [.. shared, .. ownAttributes]) { IsLayer = true };
    }

    /// <summary>Returns Y, then Y_h, and then an LSTM's Y_c.</summary>
    private Value[] Run()
    {
        if (!HasFittingMark())
        {
            throw new NotAStepException("it does not run along the time axis") { IsMixing = call.Interpreter.IsProbing };
        }

        call.Interpreter.States.Record(call, Shapes.Stored(x.Shape[0]), isReversed.Contains(true));
        if (x.Size == 0 || x.Shape[2] != cells[0].InputSize)
        {
            throw Refusal.Malformed($"X is empty, or does not have the {cells[0].InputSize} channels that W expects.");
        }

        return call.Interpreter.IsProbing ? PlaceholderOutputs() : ComputeOutputs();
    }

    /// <summary>
    /// A symbolic step needs the mark on the steps of X. Otherwise only a probe may mark an axis: the batch.
    /// <see cref="Interpreter"/> describes these modes.
    /// </summary>
    private bool HasFittingMark()
    {
        if (call.Interpreter.IsStepping)
        {
            return x.Shape[0] == Shapes.Time;
        }

        return !x.HasTime || (call.Interpreter.IsProbing && x.TimeAxis == 1);
    }

    /// <summary>Outputs of the right shapes, which is all that a probe asks for.</summary>
    private Value[] PlaceholderOutputs()
    {
        List<Value> outputs = [InFileLayout(Placeholders(YShape))];
        for (int s = 0; s < stateNames.Length; s++)
        {
            outputs.Add(Placeholders(InitialState(s).Shape));
        }

        return [.. outputs];
    }

    /// <summary>A tensor filled with <see cref="Circuit.Placeholder"/>, which is set in every probe.</summary>
    private Tensor Placeholders(int[] shape) => call.Build(x.Type, shape, _ => call.Circuit.Placeholder!);

    private Value[] ComputeOutputs()
    {
        int[] lengths = RowLengths();
        var ports = new StatePort[stateNames.Length];
        for (int s = 0; s < ports.Length; s++)
        {
            ports[s] = call.Interpreter.States.Open(call, stateNames[s], InitialState(s), InitialH + s, OutputYH + s);
        }

        // The states are copied, since Unroll overwrites them and a tensor's array is shared.
        var states = Array.ConvertAll(ports, port => call.Maps(SwapIfBatchFirst(port.AsRead)).ToArray());
        double cellSteps = (double)lengths.Sum(length => (long)length) * cells.Length;

        // Each step of a cell has at least one gate, which takes (Hidden + channels) · Hidden multiplications.
        call.Budget.RequireRoomForWork(cellSteps * (Hidden + x.Shape[2]) * Hidden);
        var y = Tensor.Of(x.Type, YShape, Unroll(lengths, states));

        var lastStates = new Tensor[states.Length];
        for (int s = 0; s < states.Length; s++)
        {
            var last = SwapIfBatchFirst(Tensor.Of(x.Type, StateShape, states[s]));

            // After a symbolic step, Y_h and Y_c stand for the last step only, and are marked so that no earlier step reads
            // them.
            lastStates[s] = last with { IsFinal = call.Interpreter.IsStepping };
            ports[s].End = call.Maps(lastStates[s]);
        }

        return [InFileLayout(y), .. lastStates];
    }

    /// <summary>With layout=1, the file has Y as [row, step, direction, unit].</summary>
    private Tensor InFileLayout(Tensor y) => isBatchFirst ? call.Rearranger.Transpose(y, [2, 0, 1, 3]) : y;

    /// <summary>layout=1 swaps the first two axes of X and of the states, so the same swap leads there and back.</summary>
    private Tensor SwapIfBatchFirst(Tensor tensor) => isBatchFirst ? call.Rearranger.Transpose(tensor, [1, 0, 2]) : tensor;

    /// <summary>initial_h for state 0 and initial_c for state 1, in the file's layout. The default is zero.</summary>
    private Tensor InitialState(int state)
    {
        int[] shape = isBatchFirst ? [Rows, cells.Length, Hidden] : StateShape;
        if (!call.Has(InitialH + state))
        {
            return call.Build(x.Type, shape, _ => Affine.Zero);
        }

        var given = call.Input(InitialH + state);
        if (!given.Shape.SequenceEqual(shape))
        {
            throw Shapes.Mismatch(given.Shape, shape);
        }

        return given;
    }

    /// <summary>Returns the elements of Y, which are 0 past a row's length, and replaces the states by the last ones.</summary>
    private Affine[] Unroll(int[] lengths, Affine[][] states)
    {
        int size = Shapes.Size(YShape);
        call.Budget.ChargeElements(size);
        var inputs = call.Maps(x);
        var y = new Affine[size];
        Array.Fill(y, Affine.Zero);
        for (int direction = 0; direction < cells.Length; direction++)
        {
            for (int row = 0; row < Rows; row++)
            {
                UnrollRow(direction, row, lengths[row], inputs, states, y);
            }
        }

        return y;
    }

    private void UnrollRow(int direction, int row, int length, Affine[] inputs, Affine[][] states, Affine[] y)
    {
        int channels = x.Shape[2];
        int stateSize = cells.Length * Rows * Hidden;
        int offset = ((direction * Rows) + row) * Hidden;
        var state = Array.ConvertAll(states, all => all.AsSpan(offset, Hidden).ToArray());
        for (int k = 0; k < length; k++)
        {
            int step = isReversed[direction] ? length - 1 - k : k;
            var input = inputs.AsSpan(((step * Rows) + row) * channels, channels).ToArray();
            state = cells[direction].Step(input, state);
            var h = state[0];
            h.CopyTo(y, (step * stateSize) + offset);
        }

        for (int s = 0; s < states.Length; s++)
        {
            state[s].CopyTo(states[s], offset);
        }
    }

    /// <summary>For each row, the number of stored steps that the cell runs over.</summary>
    private int[] RowLengths()
    {
        bool hasLengths = call.Has(SequenceLens);
        if (hasLengths && call.Value(SequenceLens) is UnsupportedValue)
        {
            throw Refusal.Unsupported(
                "Its sequence_lens is a graph input, so the file does not say which steps count.",
                "Hold it at a constant with InputValue.");
        }

        var fullLength = call.SizeOf(x.Shape[0]);
        SymbolicInteger[] lengths = hasLengths ? call.IntegersInput(SequenceLens) : [.. Enumerable.Repeat(fullLength, Rows)];
        if (lengths.Length != Rows)
        {
            throw Refusal.Malformed("sequence_lens must have one entry for each row of the batch.");
        }

        return Array.ConvertAll(lengths, length => length == fullLength ? Shapes.Stored(x.Shape[0]) : ShorterLength(length));
    }

    private int ShorterLength(SymbolicInteger length)
    {
        int steps = x.Shape[0];
        if (steps == Shapes.Time)
        {
            throw new NotAStepException("its sequence_lens is not the length of the input");
        }

        if (length.Known <= 0 || length.Known >= steps)
        {
            throw Refusal.Unsupported(
                $"sequence_lens must lie between 1 and the input's {steps} steps.", "Correct it, or Horizon.");
        }

        return (int)length.Known;
    }
}
