using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Lets one row of a fixed batch stand for all. That holds if no signal is shared between rows and every row is the same
/// network: the Jacobian is then block diagonal, and one bound serves each block. Otherwise all rows are kept.
/// </summary>
internal static class RowFolding
{
    private const int Unknown = -1;

    /// <summary>The first row along an axis of an input, or null if it does not stand for the others.</summary>
    public static NetworkDraft? Fold(NetworkDraft draft, InputAxis rows)
    {
        var (input, axis) = rows;
        var first = draft.Execution.Inputs.First(endpoint => endpoint.Name == input);
        int count = first.Shape[axis];
        var rowOf = Rows(draft, first, axis);

        // The rows only propose a split. What proves it is that each part is a network by itself, and all are alike.
        var axes = draft.Inputs.Concat(draft.Outputs).Select(element => element.Endpoint).Distinct()
            .ToDictionary(endpoint => endpoint, endpoint => endpoint == first ? axis : BatchAxis(endpoint, count, rowOf));
        if (axes.ContainsValue(Unknown) || draft.States.Any(state => rowOf(state.Signal) == Unknown))
        {
            return null;
        }

        ILookup<int, Element> inputs = draft.Inputs.ToLookup(RowOfElement), outputs = draft.Outputs.ToLookup(RowOfElement);
        var states = draft.States.ToLookup(state => rowOf(state.Signal));
        var model = Row(0);
        try
        {
            return Alone(model) is { } network
                && Enumerable.Range(1, count - 1).Select(Row).All(row => AreAlike(model, network, row)) ? model : null;
        }
        catch (SoftmaxNotLastException) when (!IsMisplaced(draft))
        {
            // A softmax spans the rows.
            return null;
        }

        int RowOfElement(Element element) => Shapes.Coordinate(element.Endpoint.Shape, axes[element.Endpoint], element.Index);

        NetworkDraft Row(int row) =>
            draft with { States = [.. states[row]], Inputs = [.. inputs[row]], Outputs = [.. outputs[row]], BatchAxes = axes };
    }

    private static bool IsMisplaced(NetworkDraft draft)
    {
        var circuit = draft.Execution.Circuit;
        var last = draft.Outputs.Select(output => Maps.BareSignal(output.Map)).ToHashSet();
        return draft.Needs().Any(signal => circuit[signal] is SoftmaxUnit && !last.Contains(signal));
    }

    /// <summary>A row's network, unless it reads another row's sources, or holds state that only other rows read.</summary>
    private static Network? Alone(NetworkDraft row) => row.Pruned().States.Length == row.States.Length ? row.ToNetwork() : null;

    private static bool AreAlike(NetworkDraft model, Network a, NetworkDraft row) =>
        Alone(row) is { } b && a.InputSize == b.InputSize
        && model.States.Select(state => state.FileValue).SequenceEqual(row.States.Select(state => state.FileValue))
        && Pairwise(a.Units, b.Units, (x, y) => Maps.Match(x, y, Maps.LookAlike))
        && Pairwise(a.NextState, b.NextState, Maps.LookAlike)
        && Pairwise(a.Outputs, b.Outputs, Maps.LookAlike)
        && Pairwise(a.Softmaxes, b.Softmaxes, (x, y) => x.SequenceEqual(y));

    private static bool Pairwise<T>(IReadOnlyList<T> a, IReadOnlyList<T> b, Func<T, T, bool> match) =>
        a.Count == b.Count && a.Zip(b, match).All(matches => matches);

    private static int BatchAxis(Endpoint endpoint, int count, Func<int, int> rowOf) =>
        Enumerable.Range(0, endpoint.Shape.Length).FirstOrDefault(
            axis => endpoint.Shape[axis] == count && endpoint.Elements.All(element => element.Map.IsConstant
                || rowOf(element.Signal) == Unknown
                || rowOf(element.Signal) == Shapes.Coordinate(endpoint.Shape, axis, element.Index)),
            Unknown);

    /// <summary>For each signal, a row of the first input that it is connected to.</summary>
    private static Func<int, int> Rows(NetworkDraft draft, Endpoint first, int axis)
    {
        int[] parent = [.. Enumerable.Range(0, draft.Execution.Circuit.SignalCount)];
        foreach (int signal in draft.Needs())
        {
            foreach (var operand in draft.Execution.Circuit[signal]?.Operands ?? [])
            {
                Join(signal, operand);
            }
        }

        Array.ForEach(draft.States, state => Join(state.Signal, state.Next));
        Array.ForEach(draft.Outputs, output => Join(output.Map.IsConstant ? 0 : output.Signal, output.Map));
        var rows = new Dictionary<int, int>();
        foreach (var element in first.Elements)
        {
            rows[Root(element.Signal)] = Shapes.Coordinate(first.Shape, axis, element.Index);
        }

        return signal => rows.GetValueOrDefault(Root(signal), Unknown);

        int Root(int signal)
        {
            while (parent[signal] != signal)
            {
                signal = parent[signal] = parent[parent[signal]];
            }

            return signal;
        }

        void Join(int signal, Affine map)
        {
            foreach (int other in map.Signals)
            {
                int root = Root(other);
                parent[root] = Root(signal);
            }
        }
    }
}
