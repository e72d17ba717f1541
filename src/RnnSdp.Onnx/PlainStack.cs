using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx;

/// <summary>
/// One layer h' = φ(W_h h + W_x x + b), where h is its state, h' its next state, φ its activation, and x the input or the layer
/// below. Matrices are arrays of rows.
/// </summary>
internal sealed record PlainLayer(string Activation, double[][] Wx, double[][] Wh, double[] B);

/// <summary>
/// A plain (Elman) RNN cell, or a stack of them, with y = W_out h' + b_out on top. It is for display only: folded weights are
/// rounded.
/// </summary>
internal sealed record PlainStack(IReadOnlyList<PlainLayer> Layers, double[][] Wout, double[] Bout)
{
    /// <summary>The network's matrices, or null if it has another structure.</summary>
    public static PlainStack? From(Network network)
    {
        if (NextStateSignals(network) is not { } nextSignals || network.NeedsRanges || network.Softmaxes.Count > 0)
        {
            return null;
        }

        // Layers are peeled off from the bottom. The next one has the states whose units read no unit that is still unplaced.
        var layers = new List<PlainLayer>();
        int[] layerInputs = [.. Enumerable.Range(network.StateSize, network.InputSize)];
        int[] remainingStates = [.. Enumerable.Range(0, network.StateSize)];
        while (remainingStates.Length > 0)
        {
            var unplaced = remainingStates.Select(state => nextSignals[state]).ToHashSet();
            int[] states = [.. remainingStates.Where(state => !ReadsAny(UnitOf(state).Argument, unplaced))];
            Affine[] rows = [.. states.Select(state => UnitOf(state).Argument)];

            // There is always such a state: a unit reads only earlier signals, so the first unplaced unit reads no other.
            var function = UnitOf(states[0]).Function;
            if (!ReadsOnly(rows, [.. layerInputs, .. states]) || states.Any(state => UnitOf(state).Function != function))
            {
                return null;
            }

            layers.Add(new(function.Name, Wx: Matrix(rows, layerInputs), Wh: Matrix(rows, states), B: Biases(rows)));
            layerInputs = [.. states.Select(state => nextSignals[state])];
            remainingStates = [.. remainingStates.Except(states)];
        }

        if (!ReadsOnly(network.Outputs, [.. layerInputs]))
        {
            return null;
        }

        return new(layers, Matrix(network.Outputs, layerInputs), Biases(network.Outputs));

        // The cast holds because a network with a product or a blend needs ranges, and was turned away above.
        ActivationUnit UnitOf(int state) => (ActivationUnit)network.Units[nextSignals[state] - network.FirstUnit];
    }

    /// <summary>
    /// For each state, the signal of the unit that is its next value. Null unless there is state, every next state is exactly
    /// one unit, and every unit is a next state.
    /// </summary>
    private static int[]? NextStateSignals(Network network)
    {
        var signals = new List<int>();
        foreach (var next in network.NextState)
        {
            bool isBareSignal = next.Signals.Length == 1 && next.Weights[0] == 1 && next.Bias.IsZero;
            if (!isBareSignal || next.Signals[0] < network.FirstUnit)
            {
                return null;
            }

            signals.Add(next.Signals[0]);
        }

        if (signals.Count == 0 || signals.Distinct().Count() != network.Units.Count)
        {
            return null;
        }

        return [.. signals];
    }

    private static bool ReadsAny(Affine row, HashSet<int> signals) => signals.Overlaps(row.Signals.ToArray());

    private static bool ReadsOnly(IEnumerable<Affine> rows, HashSet<int> signals) =>
        rows.All(row => signals.IsSupersetOf(row.Signals.ToArray()));

    private static double[] Biases(IEnumerable<Affine> rows) => [.. rows.Select(row => row.Bias.Centre)];

    /// <summary>The dense matrix of the rows' weights on the signals in <paramref name="columns"/>.</summary>
    private static double[][] Matrix(IEnumerable<Affine> rows, int[] columns) =>
        [.. rows.Select(row => Array.ConvertAll(columns, signal => WeightOn(row, signal)))];

    private static double WeightOn(Affine row, int signal)
    {
        int position = row.Signals.BinarySearch(signal);
        return position >= 0 ? row.Weights[position].Centre : 0;
    }
}
