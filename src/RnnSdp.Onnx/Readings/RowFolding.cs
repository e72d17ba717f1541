using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Lets one row of a fixed batch stand for all. That holds if no signal is shared between rows and every row is the same
/// network with the same start: the Jacobian is then block diagonal, and one bound serves each block. Otherwise all rows are
/// kept.
/// </summary>
/// <remarks>
/// A row is all that lies at one position along the batch axis. Messages call rows that pass this check "alike and apart".
/// </remarks>
internal static class RowFolding
{
    private const int NoAxis = -1;

    /// <summary>The first row along an axis of an input, or null if it does not stand for the others.</summary>
    public static NetworkDraft? Fold(NetworkDraft draft, InputAxis batch)
    {
        var input = draft.Execution.Inputs.First(tensor => tensor.Name == batch.Input);
        int rowCount = input.Shape[batch.Index];

        // SignalRows only proposes a split. What proves it is that each part is a network by itself, and all are alike.
        var rows = new SignalRows(draft, input, batch.Index);
        var batchAxes = new Dictionary<GraphTensor, int>();
        foreach (var tensor in draft.Inputs.Concat(draft.Outputs).Select(element => element.Tensor).Distinct())
        {
            batchAxes[tensor] = tensor == input ? batch.Index : BatchAxis(tensor, rowCount, rows);
        }

        if (batchAxes.ContainsValue(NoAxis) || draft.States.Any(state => rows.RowOf(state.Signal) == SignalRows.Unknown))
        {
            return null;
        }

        var states = draft.States.ToLookup(state => rows.RowOf(state.Signal));
        var inputs = draft.Inputs.ToLookup(element => element.Coordinate(batchAxes[element.Tensor]));
        var outputs = draft.Outputs.ToLookup(element => element.Coordinate(batchAxes[element.Tensor]));
        var firstRow = Row(0);
        try
        {
            var otherRows = Enumerable.Range(1, rowCount - 1).Select(Row);
            return StandsFor(firstRow, otherRows) ? firstRow : null;
        }
        catch (SoftmaxNotLastException) when (!HasInnerSoftmax(draft))
        {
            // Every softmax is last in the whole draft, so the one that a row cannot take spans several rows.
            return null;
        }

        NetworkDraft Row(int row) => draft with
        {
            States = [.. states[row]],
            Inputs = [.. inputs[row]],
            Outputs = [.. outputs[row]],
            BatchAxes = batchAxes,
        };
    }

    private static bool StandsFor(NetworkDraft firstRow, IEnumerable<NetworkDraft> otherRows)
    {
        if (OwnNetwork(firstRow) is not { } network)
        {
            return false;
        }

        var start = firstRow.States.Select(firstRow.StartOf).ToList();
        foreach (var row in otherRows)
        {
            bool isSameNetwork = OwnNetwork(row) is { } other && AreAlike(network, other);
            if (!isSameNetwork || !start.SequenceEqual(row.States.Select(row.StartOf)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Whether the outputs need a value of a softmax that is not itself an output.</summary>
    private static bool HasInnerSoftmax(NetworkDraft draft)
    {
        var circuit = draft.Execution.Circuit;
        var outputSignals = draft.Outputs.Select(output => Maps.BareSignal(output.Map)).ToHashSet();
        return draft.Needs().Any(signal => circuit[signal] is SoftmaxUnit && !outputSignals.Contains(signal));
    }

    /// <summary>A row's network. Null if it reads another row's sources, or holds state that only other rows read.</summary>
    private static Network? OwnNetwork(NetworkDraft row) =>
        row.Pruned().States.Length == row.States.Length ? row.ToNetwork() : null;

    private static bool AreAlike(Network a, Network b) =>
        a.InputSize == b.InputSize
        && Pairwise(a.Units, b.Units, (x, y) => Maps.Match(x, y, AffineEquality.LookAlike))
        && Pairwise(a.NextState, b.NextState, AffineEquality.LookAlike)
        && Pairwise(a.Outputs, b.Outputs, AffineEquality.LookAlike)
        && Pairwise(a.Softmaxes, b.Softmaxes, (x, y) => x.SequenceEqual(y));

    private static bool Pairwise<T>(IReadOnlyList<T> a, IReadOnlyList<T> b, Func<T, T, bool> match) =>
        a.Count == b.Count && a.Zip(b, match).All(matches => matches);

    /// <summary>The first axis of a tensor along which each element lies at the position of its row.</summary>
    private static int BatchAxis(GraphTensor tensor, int rowCount, SignalRows rows)
    {
        for (int axis = 0; axis < tensor.Shape.Length; axis++)
        {
            if (tensor.Shape[axis] == rowCount && tensor.Elements.All(element => LiesInItsRow(element, axis, rows)))
            {
                return axis;
            }
        }

        return NoAxis;
    }

    /// <summary>An element that belongs to no row may lie anywhere.</summary>
    private static bool LiesInItsRow(Element element, int axis, SignalRows rows)
    {
        int row = element.Map.IsConstant ? SignalRows.Unknown : rows.RowOf(element.Signal);
        return row == SignalRows.Unknown || row == element.Coordinate(axis);
    }
}
