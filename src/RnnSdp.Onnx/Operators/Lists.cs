using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Sequences of tensors, which PyTorch writes for lists, <c>unbind</c> and <c>chunk</c>.</summary>
internal static class Lists
{
    public static Handler? Find(string type) => type switch
    {
        "SequenceEmpty" => Handler.Of(_ => new TensorList([]), 0, "dtype"),
        "SequenceConstruct" => Handler.Of(call => new TensorList(call.Tensors()), OperatorTable.Many),
        "SequenceInsert" => Handler.Of(Insert, 3),
        "SequenceAt" => Handler.Of(At, 2),
        "SequenceLength" => Handler.Of(Length, 1),
        "SplitToSequence" => Handler.Of(Split, 2, "axis", "keepdims"),
        "ConcatFromSequence" => Handler.Of(Concat, 1, "axis", "new_axis"),
        _ => null,
    };

    private static TensorList List(NodeCall call) =>
        call.Value(0) as TensorList
        ?? throw (call.Value(0) as UnsupportedValue)?.Refusal ?? Refusal.Malformed("Input 0 must be a sequence.");

    private static Tensor[] Items(TensorList list) =>
        list.Kind == ListKind.Whole ? list.Items : throw NotAStepException.MixesSteps();

    private static TensorList Insert(NodeCall call)
    {
        var list = List(call);
        call.Budget.Elements(list.Items.Length);
        if (list.Kind == ListKind.Growing && !call.Has(2))
        {
            return list with { Items = [.. list.Items, call[1]] };
        }

        var items = Items(list);
        int at = call.Has(2) && call.Count(2) != items.Length ? Indexing.Position(call.Count(2).Known, items.Length)
            : items.Length;
        return new([.. items[..at], call[1], .. items[at..]]);
    }

    private static Tensor At(NodeCall call) => (List(call), call.Count(1)) switch
    {
        ({ Kind: ListKind.PerStep } list, var index) when index == SymbolicInteger.Step => list.Items[0],
        ({ Kind: ListKind.PerStep } list, var index) when index == -1 || index == call.Length - 1 =>
            list.Items[0] with { IsFinal = true },
        var (list, index) => Items(list)[Indexing.Position(index.Known, list.Items.Length)],
    };

    private static Tensor Length(NodeCall call) =>
        Tensor.Scalar(DataType.Int64, List(call).Kind == ListKind.PerStep ? call.Length : Items(List(call)).Length);

    private static TensorList Split(NodeCall call)
    {
        var source = call[0];
        int axis = Shapes.Axis(call.Int("axis", 0), source.Rank), size = source.Shape[axis];
        bool dropsAxis = !call.Has(1) && !call.Flag("keepdims", true), isListed = call.Has(1) && call[1].Rank > 0;
        long chunk = call.Has(1) && !isListed ? call.Count(1).Known : 1;
        if (size == Shapes.Time && !isListed && chunk == 1)
        {
            return new([Finish(source.Reshape(Shapes.With(source.Shape, axis, 1)))], ListKind.PerStep);
        }

        long count = isListed ? call[1].Size
            : chunk > 0 ? checked(Shapes.Extent(size) + chunk - 1) / chunk
            : throw NodeCall.Unknown("split", $"{chunk}");
        if (count > Limits.Steps)
        {
            throw StateRegistry.TooManySteps();
        }

        long[] sizes = isListed ? call.Ints(1, "split")! : Indexing.Chunks(size, chunk, (int)count);
        return new([.. Indexing.Split(call, source, axis, sizes).Select(Finish)]);

        Tensor Finish(Tensor part) => dropsAxis ? call.Rearranger.At(part, axis, 0) : part;
    }

    private static Tensor Concat(NodeCall call)
    {
        var list = List(call);
        long axis = call.Int("axis");
        bool stacks = call.Flag("new_axis");
        if (list is { Kind: ListKind.PerStep, Items: [var step] })
        {
            return stacks ? Rearranger.Insert(step, axis, Shapes.Time)
                : step.Shape[Shapes.Axis(axis, step.Rank)] == 1
                    ? step.Reshape(Shapes.With(step.Shape, Shapes.Axis(axis, step.Rank), Shapes.Time))
                : throw NotAStepException.MixesSteps();
        }

        var items = Items(list);
        call.Budget.Objects(items.Length);
        return items.Length == 0 ? throw Refusal.Malformed("The sequence is empty.")
            : stacks ? call.Rearranger.Stack(items, axis)
            : call.Rearranger.Concat(items, Shapes.Axis(axis, items[0].Rank));
    }
}
