using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// Loop and Scan. Along the marked time axis the body runs once, symbolically; otherwise every turn is written out.
/// </summary>
internal static class Loops
{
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
        SymbolicInteger? most = call.Has(0) ? call.Count(0) : null;
        SymbolicInteger goesOn = call.Has(1) ? Logic.Truth(call.Value(1)) : 1;
        var body = new LoopBody(call, firstCarried: 2, Math.Max(0, call.Inputs.Length - 2), firstResult: 1);
        if (call.Interpreter.IsStepping)
        {
            // The condition after turn i must say i + 1 < T, unless the trip count ends the loop there first.
            bool allowsAll = most is not { } limit || Indexing.Covers(limit, call.Length);
            var again = goesOn == 1 && allowsAll ? Turn(SymbolicInteger.Step) : throw NotOncePerStep();
            var spare = again - (call.Length - 1 - SymbolicInteger.Step);
            bool endsOnTime = most == call.Length ? again == 1 || (spare.IsKnown && spare.Offset >= 0) : spare == 0;
            call.Interpreter.States.Record(call, endsOnTime ? 1 : throw NotOncePerStep(), isReversed: false);
            return body.Finish(_ => 0, _ => false);
        }

        if (call.Interpreter.IsProbing && most is { IsKnown: false })
        {
            throw NotAStepException.MixesSteps();
        }

        int turns = 0;
        while (goesOn.Known > 0 && (most is null || turns < most.Value.Known))
        {
            call.Interpreter.States.Record(call, turns + 1, isReversed: false);
            goesOn = Turn(turns++);
        }

        return body.Finish(_ => 0, _ => false);

        SymbolicInteger Turn(SymbolicInteger number)
        {
            var again = Logic.Truth(body.Turn([Tensor.Scalar(DataType.Int64, number), Tensor.Scalar(DataType.Bool, 1)], [])[0]);

            // Without a condition input the specification ignores the body's condition, and ONNX Runtime obeys it.
            return call.Has(1) || again == 1 ? again
                : !again.IsKnown ? throw NotOncePerStep()
                : number + 1 == most ? 0
                : throw Refusal.Unsupported(
                    "Its body ends the loop, but the node has no condition.", "Give the node a condition of true.");
        }
    }

    private static NotAStepException NotOncePerStep() => new("it does not turn once for each step");

    private static Value[] Scan(NodeCall call)
    {
        long count = call.Int("num_scan_inputs");
        if (call.Opset < 9 || count < 1 || count > call.Inputs.Length)
        {
            throw call.Opset < 9
                ? Refusal.Unsupported("The Scan of opset 8 is not read.", "Export the model with opset 9 or later.")
                : Refusal.Malformed("'num_scan_inputs' does not fit its inputs.");
        }

        int carried = call.Inputs.Length - (int)count, emitted = call.Graph("body").Output.Count - carried;
        Tensor[] sources = [.. Enumerable.Range(carried, (int)count).Select(index => call[index])];
        int[] axes =
            [.. List(call, "scan_input_axes", sources.Length).Zip(sources, (axis, source) => Shapes.Axis(axis, source.Rank))];
        bool[] readsBack = Directions(call, "scan_input_directions", sources.Length);
        bool[] writesBack = Directions(call, "scan_output_directions", emitted);
        long[] outputAxes = List(call, "scan_output_axes", emitted);
        int size = sources[0].Shape[axes[0]], steps = Shapes.Stored(size);
        if (sources.Index().FirstOrDefault(source => source.Item.Shape[axes[source.Index]] != size).Item is { } misfit)
        {
            throw Shapes.Mismatch(sources[0].Shape, misfit.Shape);
        }

        if (call.Interpreter.IsStepping ? size != Shapes.Time : size < 0)
        {
            throw new NotAStepException("it does not run along the time axis") { IsMixing = call.Interpreter.IsProbing };
        }

        call.Interpreter.States.Record(call, steps, readsBack.Concat(writesBack).Contains(true));
        var body = new LoopBody(call, firstCarried: 0, carried, firstResult: 0);
        Tensor[] stored = [.. sources.Select((source, k) => source.Reshape(Shapes.With(source.Shape, axes[k], steps)))];
        for (int step = 0; step < steps; step++)
        {
            body.Turn(
                [], [.. stored.Select((source, k) =>
                    call.Rearranger.At(source, axes[k], readsBack[k] ? steps - 1 - step : step))]);
        }

        return body.Finish(k => outputAxes[k], k => writesBack[k]);
    }

    private static long[] List(NodeCall call, string name, int count) =>
        (call.Ints(name) ?? new long[Math.Max(count, 0)]) is var list && list.Length == count ? list
        : throw Refusal.Malformed($"'{name}' does not fit the body's inputs and outputs.");

    private static bool[] Directions(NodeCall call, string name, int count) =>
        Array.ConvertAll(List(call, name, count), direction => direction is 0 or 1 ? direction == 1
            : throw NodeCall.Unknown(name, $"{direction}"));
}
