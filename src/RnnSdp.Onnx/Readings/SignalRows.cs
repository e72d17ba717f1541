using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Proposes a row of a batch for each signal. Signals that read each other are joined into connected components, by
/// union-find, and a component takes the row of an input element in it. <see cref="RowFolding"/> checks the proposal.
/// </summary>
internal sealed class SignalRows
{
    /// <summary>The row of a signal that is connected to no element of the input.</summary>
    public const int Unknown = -1;

    /// <summary>For each signal, another in its component that is nearer to the root. A root is its own parent.</summary>
    private readonly int[] parent;
    private readonly Dictionary<int, int> rowOfRoot = [];

    public SignalRows(NetworkDraft draft, GraphTensor input, int batchAxis)
    {
        var circuit = draft.Execution.Circuit;
        parent = [.. Enumerable.Range(0, circuit.SignalCount)];
        foreach (int signal in draft.Needs())
        {
            foreach (var operand in circuit[signal]?.Operands ?? [])
            {
                Join(signal, operand);
            }
        }

        foreach (var state in draft.States)
        {
            Join(state.Signal, state.Next);
        }

        foreach (var output in draft.Outputs.Where(output => !output.Map.IsConstant))
        {
            Join(output.Signal, output.Map);
        }

        foreach (var element in input.Elements)
        {
            rowOfRoot[Root(element.Signal)] = element.Coordinate(batchAxis);
        }
    }

    public int RowOf(int signal) => rowOfRoot.GetValueOrDefault(Root(signal), Unknown);

    private int Root(int signal)
    {
        while (parent[signal] != signal)
        {
            // Path halving keeps later searches short.
            parent[signal] = parent[parent[signal]];
            signal = parent[signal];
        }

        return signal;
    }

    private void Join(int signal, Affine map)
    {
        foreach (int other in map.Signals)
        {
            int root = Root(other);
            parent[root] = Root(signal);
        }
    }
}
