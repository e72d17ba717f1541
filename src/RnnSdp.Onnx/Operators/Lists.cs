using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// ONNX sequences of tensors, which PyTorch writes for lists, <c>unbind</c> and <c>chunk</c>. They are called lists here, since
/// a sequence is elsewhere a tensor with a time axis. <see cref="ListKind"/> says how a list stands for all steps.
/// </summary>
internal static class Lists
{
    public static Handler? Find(string type) => type switch
    {
        "SequenceEmpty" => Handler.Of(_ => new TensorList([]), 0, "dtype"),
        "SequenceConstruct" => Handler.Of(call => new TensorList(call.AllInputs()), OperatorTable.Many),
        "SequenceInsert" => Handler.Of(Insert, 3),
        "SequenceAt" => Handler.Of(At, 2),
        "SequenceLength" => Handler.Of(Length, 1),
        "SplitToSequence" => Handler.Of(Split, 2, "axis", "keepdims"),
        "ConcatFromSequence" => Handler.Of(Concat, 1, "axis", "new_axis"),
        _ => null,
    };

    private static TensorList InputSequence(NodeCall call) => call.Value(0) switch
    {
        TensorList list => list,
        UnsupportedValue unsupported => throw unsupported.Refusal,
        _ => throw Refusal.Malformed("Input 0 must be a sequence."),
    };

    /// <summary>The items of a list that is written out in full.</summary>
    private static Tensor[] AllItems(TensorList list)
    {
        if (list.Kind != ListKind.Whole)
        {
            throw NotAStepException.MixesSteps();
        }

        return list.Items;
    }

    private static TensorList Insert(NodeCall call)
    {
        const int Item = 1;
        const int Position = 2;
        var list = InputSequence(call);
        call.Budget.ChargeElements(list.Items.Length);

        // A growing list does not store the items of earlier iterations, so it can only be appended to.
        if (list.Kind == ListKind.Growing && !call.Has(Position))
        {
            return list with { Items = [.. list.Items, call.Input(Item)] };
        }

        var items = AllItems(list);
        bool appends = !call.Has(Position) || call.IntegerInput(Position) == items.Length;
        int at = appends ? items.Length : Indexing.Position(call.IntegerInput(Position).Known, items.Length);
        return new([.. items[..at], call.Input(Item), .. items[at..]]);
    }

    private static Tensor At(NodeCall call)
    {
        var list = InputSequence(call);
        var position = call.IntegerInput(1);
        if (list.Kind == ListKind.PerStep && position == SymbolicInteger.Step)
        {
            return list.Items[0];
        }

        if (list.Kind == ListKind.PerStep && TimeIndexing.IsLastStep(call, position))
        {
            return list.Items[0] with { IsFinal = true };
        }

        var items = AllItems(list);
        return items[Indexing.Position(position.Known, items.Length)];
    }

    private static Tensor Length(NodeCall call)
    {
        var list = InputSequence(call);
        return Tensor.Scalar(DataType.Int64, list.Kind == ListKind.PerStep ? call.Length : AllItems(list).Length);
    }

    /// <summary>
    /// The input <c>split</c> lists the parts' sizes, or is one size for all. Without it, each entry is a part.
    /// </summary>
    private static TensorList Split(NodeCall call)
    {
        const int SplitSizes = 1;
        var input = call.Input(0);
        int axis = Shapes.Axis(call.Int("axis", 0), input.Rank);
        int size = input.Shape[axis];
        bool hasSplit = call.Has(SplitSizes);
        bool dropsAxis = !hasSplit && !call.Flag("keepdims", true);
        bool listsSizes = hasSplit && call.Input(SplitSizes).Rank > 0;
        long chunkSize = hasSplit && !listsSizes ? call.IntegerInput(SplitSizes).Known : 1;
        if (size == Shapes.Time && !listsSizes && chunkSize == 1)
        {
            var step = input.Reshape(Shapes.With(input.Shape, axis, 1));
            return new([AsItem(step)], ListKind.PerStep);
        }

        if (chunkSize <= 0)
        {
            throw NodeCall.Unknown("split", $"{chunkSize}");
        }

        long count = listsSizes ? call.Input(SplitSizes).Size : checked(Shapes.Extent(size) + chunkSize - 1) / chunkSize;
        if (count > Limits.Steps)
        {
            throw StateRegistry.TooManySteps();
        }

        // listsSizes implies that the input is given, so the list is not null.
        long[] sizes = listsSizes
            ? call.KnownInputOrAttribute(SplitSizes, "split")!
            : Indexing.ChunkSizes(size, chunkSize, (int)count);
        return new(Array.ConvertAll(Indexing.Split(call, input, axis, sizes), AsItem));

        Tensor AsItem(Tensor part) => dropsAxis ? call.Rearranger.At(part, axis, 0) : part;
    }

    private static Tensor Concat(NodeCall call)
    {
        var list = InputSequence(call);
        long axis = call.Int("axis");
        bool isNewAxis = call.Flag("new_axis");
        if (list is { Kind: ListKind.PerStep, Items: [var step] })
        {
            return JoinSteps(step, axis, isNewAxis);
        }

        var items = AllItems(list);
        call.Budget.ChargeObjects(items.Length);
        if (items.Length == 0)
        {
            throw Refusal.Malformed("The sequence is empty.");
        }

        return isNewAxis ? call.Rearranger.Stack(items, axis) : call.Rearranger.Concat(items, Shapes.Axis(axis, items[0].Rank));
    }

    /// <summary>Joins one item for each step. The axis along which they are joined becomes the time axis.</summary>
    private static Tensor JoinSteps(Tensor step, long namedAxis, bool isNewAxis)
    {
        if (isNewAxis)
        {
            return Rearranger.Insert(step, namedAxis, Shapes.Time);
        }

        int axis = Shapes.Axis(namedAxis, step.Rank);
        if (step.Shape[axis] != 1)
        {
            throw NotAStepException.MixesSteps();
        }

        return step.Reshape(Shapes.With(step.Shape, axis, Shapes.Time));
    }
}
