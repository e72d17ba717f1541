using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Loop and Scan. Along the marked time axis the body runs once, symbolically; otherwise every iteration is written out. A Loop
/// runs while its condition holds, and at most as often as its trip count says. A Scan runs once for each entry along an axis of
/// its inputs. T is the length of the time axis, and i numbers the iterations from 0. <see cref="LoopBody"/> says why one
/// symbolic iteration can stand for all.
/// </summary>
internal static class Loops
{
    // These are the positions of a Loop's inputs. The specification calls them M, cond and v_initial.
    private const int TripCount = 0;
    private const int Condition = 1;
    private const int FirstCarried = 2;

    /// <summary>The Scan of opset 8 has a batch axis and other inputs.</summary>
    private const int OldestScanOpset = 9;

    public static Handler? Find(string type) => type switch
    {
        "Loop" => new(Loop, OperatorTable.Many, "body") { IsLayer = true },
        "Scan" => new(
            Scan,
            OperatorTable.Many,
            "body", "num_scan_inputs", "scan_input_axes", "scan_input_directions", "scan_output_axes", "scan_output_directions")
        {
            IsLayer = true,
        },
        _ => null,
    };

    private static Value[] Loop(NodeCall call)
    {
        SymbolicInteger? tripCount = call.Has(TripCount) ? call.IntegerInput(TripCount) : null;
        SymbolicInteger condition = call.Has(Condition) ? Logic.Condition(call.Value(Condition)) : 1;
        int carriedCount = Math.Max(0, call.Inputs.Length - FirstCarried);

        // The body's first output is the condition for the next iteration.
        var body = new LoopBody(call, FirstCarried, carriedCount, firstCarriedOutput: 1);
        if (call.Interpreter.IsStepping)
        {
            IterateSymbolically(call, body, tripCount, condition);
        }
        else
        {
            IterateToEnd(call, body, tripCount, condition);
        }

        return body.Finish(axisOf: _ => 0, isReversed: _ => false);
    }

    /// <summary>Runs iteration i for a general i, and requires that the loop makes exactly T iterations.</summary>
    private static void IterateSymbolically(NodeCall call, LoopBody body, SymbolicInteger? tripCount, SymbolicInteger condition)
    {
        bool allowsAllSteps = tripCount is null || TimeIndexing.Covers(tripCount.Value, call.Length);
        if (condition != 1 || !allowsAllSteps)
        {
            throw NotOncePerStep();
        }

        // A symbolic boolean is true when it is positive, so the condition i + 1 < T is the integer T − 1 − i. If the trip count
        // ends the loop at T anyway, the condition may also be always true, or hold for some iterations more.
        var nextCondition = Iterate(call, body, SymbolicInteger.Step, tripCount);
        var surplus = nextCondition - (call.Length - 1 - SymbolicInteger.Step);
        bool holdsLongEnough = nextCondition == 1 || (surplus.IsKnown && surplus.Offset >= 0);
        bool endsAtLength = tripCount == call.Length ? holdsLongEnough : surplus == 0;
        if (!endsAtLength)
        {
            throw NotOncePerStep();
        }

        call.Interpreter.States.Record(call, steps: 1, isReversed: false);
    }

    /// <summary>Writes out every iteration of a Loop.</summary>
    private static void IterateToEnd(NodeCall call, LoopBody body, SymbolicInteger? tripCount, SymbolicInteger condition)
    {
        // In a probe, an unknown trip count depends on the size of the marked axis. The loop is taken to run along that axis,
        // which is then no batch.
        if (call.Interpreter.IsProbing && tripCount is { IsKnown: false })
        {
            throw NotAStepException.MixesSteps();
        }

        int iteration = 0;
        while (condition.Known > 0 && (tripCount is null || iteration < tripCount.Value.Known))
        {
            // Recording comes first, since its limit on the steps is what stops an endless loop.
            call.Interpreter.States.Record(call, steps: iteration + 1, isReversed: false);
            condition = Iterate(call, body, iteration, tripCount);
            iteration++;
        }
    }

    /// <summary>Runs one iteration of a Loop, and returns the condition for the next.</summary>
    private static SymbolicInteger Iterate(NodeCall call, LoopBody body, SymbolicInteger iteration, SymbolicInteger? tripCount)
    {
        // The body is given the condition true, since an iteration runs only if its condition holds.
        var results = body.Iterate([Tensor.Scalar(DataType.Int64, iteration), Tensor.Scalar(DataType.Bool, 1)], []);
        var condition = Logic.Condition(results[0]);
        if (call.Has(Condition) || condition == 1)
        {
            return condition;
        }

        // Without a condition input the specification ignores the body's condition, and ONNX Runtime obeys it. The two agree
        // on a false one only in the last iteration.
        if (!condition.IsKnown)
        {
            throw NotOncePerStep();
        }

        if (iteration + 1 != tripCount)
        {
            throw Refusal.Unsupported(
                "Its body ends the loop, but the node has no condition.", "Give the node a condition of true.");
        }

        return 0;
    }

    private static NotAStepException NotOncePerStep() => new("it does not turn once for each step");

    /// <summary>
    /// A Scan's inputs are the carried values, and then the scan inputs, of which each iteration reads one entry.
    /// </summary>
    private static Value[] Scan(NodeCall call)
    {
        int inputCount = ScanInputCount(call);
        int carriedCount = call.Inputs.Length - inputCount;
        int outputCount = call.Graph("body").Output.Count - carriedCount;
        Tensor[] scanInputs = [.. Enumerable.Range(carriedCount, inputCount).Select(call.Input)];
        long[] namedAxes = ListAttribute(call, "scan_input_axes", inputCount);
        int[] inputAxes = [.. namedAxes.Select((axis, k) => Shapes.Axis(axis, scanInputs[k].Rank))];
        bool[] inputIsReversed = Directions(call, "scan_input_directions", inputCount);
        bool[] outputIsReversed = Directions(call, "scan_output_directions", outputCount);
        long[] outputAxes = ListAttribute(call, "scan_output_axes", outputCount);

        int steps = StoredSteps(call, scanInputs, inputAxes);
        call.Interpreter.States.Record(call, steps, inputIsReversed.Contains(true) || outputIsReversed.Contains(true));
        var body = new LoopBody(call, firstCarriedInput: 0, carriedCount, firstCarriedOutput: 0);
        Tensor[] unmarked = [.. scanInputs.Select((input, k) => input.Reshape(Shapes.With(input.Shape, inputAxes[k], steps)))];
        for (int step = 0; step < steps; step++)
        {
            var entries = new Value[inputCount];
            for (int k = 0; k < inputCount; k++)
            {
                entries[k] = call.Rearranger.At(unmarked[k], inputAxes[k], inputIsReversed[k] ? steps - 1 - step : step);
            }

            body.Iterate([], entries);
        }

        return body.Finish(k => outputAxes[k], k => outputIsReversed[k]);
    }

    private static int ScanInputCount(NodeCall call)
    {
        long count = call.Int("num_scan_inputs");
        if (call.Opset < OldestScanOpset)
        {
            throw Refusal.Unsupported("The Scan of opset 8 is not read.", "Export the model with opset 9 or later.");
        }

        if (count < 1 || count > call.Inputs.Length)
        {
            throw Refusal.Malformed("'num_scan_inputs' does not fit its inputs.");
        }

        return (int)count;
    }

    /// <summary>The number of entries along the scanned axes, which must agree. Along the time axis it is 1.</summary>
    private static int StoredSteps(NodeCall call, Tensor[] scanInputs, int[] axes)
    {
        int size = scanInputs[0].Shape[axes[0]];
        for (int k = 1; k < scanInputs.Length; k++)
        {
            if (scanInputs[k].Shape[axes[k]] != size)
            {
                throw Shapes.Mismatch(scanInputs[0].Shape, scanInputs[k].Shape);
            }
        }

        // A symbolic step must scan the time axis. Otherwise the axis must be an ordinary one, and not a mark, which is
        // negative.
        bool fitsMode = call.Interpreter.IsStepping ? size == Shapes.Time : size >= 0;
        if (!fitsMode)
        {
            throw new NotAStepException("it does not run along the time axis") { IsMixing = call.Interpreter.IsProbing };
        }

        return Shapes.Stored(size);
    }

    /// <summary>An attribute with one entry for each scan input or output. Its default is all zeros.</summary>
    private static long[] ListAttribute(NodeCall call, string name, int count)
    {
        long[] list = call.Ints(name) ?? new long[Math.Max(count, 0)];
        if (list.Length != count)
        {
            throw Refusal.Malformed($"'{name}' does not fit the body's inputs and outputs.");
        }

        return list;
    }

    /// <summary>For each scan input or output, whether it runs in reverse.</summary>
    private static bool[] Directions(NodeCall call, string name, int count) =>
        Array.ConvertAll(ListAttribute(call, name, count), direction => direction switch
        {
            0 => false,
            1 => true,
            _ => throw NodeCall.Unknown(name, $"{direction}"),
        });
}
