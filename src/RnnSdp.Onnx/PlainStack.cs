using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx;

/// <summary>h' = φ(W_h h + W_x x + b), where x is the input or the layer below. Matrices are arrays of rows.</summary>
internal sealed record PlainLayer(string Activation, double[][] Wx, double[][] Wh, double[] B);

/// <summary>
/// The paper's cell, or a stack of them, with y = W_out h' + b_out on top. For display: folded weights are rounded.
/// </summary>
internal sealed record PlainStack(IReadOnlyList<PlainLayer> Layers, double[][] Wout, double[] Bout)
{
    /// <summary>The network's matrices, or null if it has another shape.</summary>
    public static PlainStack? From(Network network)
    {
        int[] unitOf = [.. network.NextState.Select(next => IsBareUnit(next) ? next.Signals[0] : -1)];
        if (unitOf.Length == 0 || unitOf.Contains(-1) || unitOf.Distinct().Count() != network.Units.Count
            || network.NeedsRanges || network.Softmaxes.Count > 0)
        {
            return null;
        }

        var layers = new List<PlainLayer>();
        int[] below = [.. Enumerable.Range(network.StateSize, network.InputSize)];
        int[] remaining = [.. Enumerable.Range(0, network.StateSize)];
        while (remaining.Length > 0)
        {
            var unplaced = remaining.Select(state => unitOf[state]).ToHashSet();
            int[] states = [.. remaining.Where(state => !UnitOf(state).Argument.Signals.ToArray().Any(unplaced.Contains))];
            Affine[] rows = [.. states.Select(state => UnitOf(state).Argument)];
            var function = UnitOf(states[0]).Function;
            if (!ReadsOnly(rows, [.. below, .. states]) || states.Any(state => UnitOf(state).Function != function))
            {
                return null;
            }

            layers.Add(new(function.Name, Matrix(rows, below), Matrix(rows, states), Biases(rows)));
            below = [.. states.Select(state => unitOf[state])];
            remaining = [.. remaining.Except(states)];
        }

        return ReadsOnly(network.Outputs, [.. below]) ? new(layers, Matrix(network.Outputs, below), Biases(network.Outputs))
            : null;

        bool IsBareUnit(Affine map) => map.Signals is [int s] && s >= network.FirstUnit && map.Weights[0] == 1 && map.Bias.IsZero;

        ActivationUnit UnitOf(int state) => (ActivationUnit)network.Units[unitOf[state] - network.FirstUnit];
    }

    private static bool ReadsOnly(IEnumerable<Affine> rows, HashSet<int> signals) =>
        rows.All(row => signals.IsSupersetOf(row.Signals.ToArray()));

    private static double[] Biases(IEnumerable<Affine> rows) => [.. rows.Select(row => row.Bias.Centre)];

    private static double[][] Matrix(IEnumerable<Affine> rows, int[] columns) =>
        [.. rows.Select(row =>
            Array.ConvertAll(columns, s => row.Signals.BinarySearch(s) is >= 0 and int k ? row.Weights[k].Centre : 0))];
}
