using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>RNN, GRU and LSTM nodes: their layouts, directions and lengths. <see cref="RecurrentCell"/> has the equations.</summary>
internal static class Recurrent
{
    private const int SequenceLengths = 4, FirstState = 5;

    public static Handler? Find(string type) => type switch
    {
        "RNN" => Node(6),
        "GRU" => Node(6, "linear_before_reset"),
        "LSTM" => Node(8, "input_forget"),
        _ => null,
    };

    private static Handler Node(int inputs, params string[] own) =>
        new(Run, inputs,
            ["activation_alpha", "activation_beta", "activations", "clip", "direction", "hidden_size", "layout", .. own])
        {
            IsLayer = true,
        };

    private static Value[] Run(NodeCall call)
    {
        bool[] isReversed = call.String("direction", "forward") switch
        {
            "forward" => [false],
            "reverse" => [true],
            "bidirectional" => [false, true],
            var other => throw NodeCall.Unknown("direction", other),
        };
        bool isBatchFirst = call.Flag("layout"), isStepping = call.Interpreter.IsStepping;
        var cells = RecurrentCell.For(call, isReversed.Length);
        var x = FromLayout(call[0].Rank == 3 ? call[0] : throw Refusal.Malformed("X must have three axes."));
        bool isProbing = call.Interpreter.IsProbing;
        if (isStepping ? x.Shape[0] != Shapes.Time : x.HasTime && !(isProbing && x.TimeAxis == 1))
        {
            throw new NotAStepException("it does not run along the time axis") { IsMixing = isProbing };
        }

        int steps = Shapes.Stored(x.Shape[0]), rows = x.Shape[1], hidden = cells[0].Hidden;
        call.Interpreter.States.Record(call, steps, isReversed.Contains(true));
        if (x.Size == 0 || x.Shape[2] != cells[0].InputSize)
        {
            throw Refusal.Malformed($"X is empty, or does not have the {cells[0].InputSize} channels that W expects.");
        }

        int[] stateShape = [cells.Length, rows, hidden], sequenceShape = [x.Shape[0], .. stateShape];
        string[] roles = call.Node.OpType == "LSTM" ? ["h", "c"] : ["h"];
        if (isProbing)
        {
            Tensor Blank(int[] shape) => call.Build(x.Type, shape, _ => call.Circuit.Placeholder!);
            return [ToLayout(Blank(sequenceShape)), .. roles.Select((_, k) => Blank(Initial(k).Shape))];
        }

        int[] lengths = Lengths(call, x.Shape[0], rows);
        StatePort[] ports =
            [.. roles.Select((role, k) => call.Interpreter.States.Open(call, role, Initial(k), FirstState + k, 1 + k))];
        Affine[][] states = [.. ports.Select(port => call.Maps(FromLayout(port.Start)).ToArray())];
        call.Budget.Foresee((double)lengths.Sum(n => (long)n) * cells.Length * (hidden + x.Shape[2]) * hidden);
        var sequence = Tensor.Of(x.Type, sequenceShape, Unroll(call, x, cells, isReversed, lengths, states));
        Tensor[] finals =
            [.. states.Select(state => FromLayout(Tensor.Of(x.Type, stateShape, state)) with { IsFinal = isStepping })];
        foreach (var (port, final) in ports.Zip(finals))
        {
            port.End = call.Maps(final);
        }

        return [ToLayout(sequence), .. finals];

        Tensor ToLayout(Tensor all) => isBatchFirst ? call.Rearranger.Transpose(all, [2, 0, 1, 3]) : all;

        // layout=1 swaps the first two axes of X and of the states, so the same swap leads there and back.
        Tensor FromLayout(Tensor tensor) => isBatchFirst ? call.Rearranger.Transpose(tensor, [1, 0, 2]) : tensor;

        Tensor Initial(int k)
        {
            int[] shape = isBatchFirst ? [rows, cells.Length, hidden] : stateShape;
            return !call.Has(FirstState + k) ? call.Build(x.Type, shape, _ => Affine.Zero)
                : call[FirstState + k].Shape.SequenceEqual(shape) ? call[FirstState + k]
                : throw Shapes.Mismatch(call[FirstState + k].Shape, shape);
        }
    }

    /// <summary>
    /// Returns Y as [step, direction, row, unit], which is 0 past a row's length, and leaves the last states in place.
    /// </summary>
    private static Affine[] Unroll(NodeCall call, Tensor x, RecurrentCell[] cells, bool[] isReversed, int[] lengths, Affine[][] states)
    {
        int rows = lengths.Length, hidden = cells[0].Hidden, width = x.Shape[2];
        int size = Shapes.Size([x.Shape[0], cells.Length, rows, hidden]);
        call.Budget.Elements(size);
        Affine[] inputs = call.Maps(x), sequence = [.. Enumerable.Repeat(Affine.Zero, size)];
        for (int lane = 0; lane < cells.Length * rows; lane++)
        {
            int direction = lane / rows, row = lane % rows;
            Affine[][] state = Array.ConvertAll(states, all => all.AsSpan(lane * hidden, hidden).ToArray());
            for (int k = 0; k < lengths[row]; k++)
            {
                int step = isReversed[direction] ? lengths[row] - 1 - k : k;
                state = cells[direction].Step(inputs.AsSpan(((step * rows) + row) * width, width).ToArray(), state);
                state[0].CopyTo(sequence, ((step * cells.Length * rows) + lane) * hidden);
            }

            for (int s = 0; s < states.Length; s++)
            {
                state[s].CopyTo(states[s], lane * hidden);
            }
        }

        return sequence;
    }

    /// <summary>The steps that are stored of each row.</summary>
    private static int[] Lengths(NodeCall call, int timeSize, int rows)
    {
        if (call.Has(SequenceLengths) && call.Value(SequenceLengths) is UnsupportedValue)
        {
            throw Refusal.Unsupported(
                "Its sequence_lens is a graph input, so the file does not say which steps count.",
                "Hold it at a constant with InputValue.");
        }

        SymbolicInteger whole = call.SizeOf(timeSize);
        SymbolicInteger[] lengths = call.Has(SequenceLengths) ? call.Counts(SequenceLengths) : [.. Enumerable.Repeat(whole, rows)];
        return lengths.Length != rows ? throw Refusal.Malformed("sequence_lens must have one entry for each row of the batch.")
            : Array.ConvertAll(lengths, length => length == whole ? Shapes.Stored(timeSize)
                : timeSize == Shapes.Time ? throw new NotAStepException("its sequence_lens is not the length of the input")
                : length.Known > 0 && length.Known < timeSize ? (int)length.Known
                : throw Refusal.Unsupported(
                    $"sequence_lens must lie between 1 and the input's {timeSize} steps.", "Correct it, or Horizon."));
    }
}
