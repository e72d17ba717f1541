using System.Collections.Immutable;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// The linear nodes of one stage, as matrices. They fill consecutive rows of their layer, beginning at a whole tile, and read
/// only the rows before those.
/// </summary>
internal sealed class LinearNodes
{
    /// <param name="firstRow">The row of the first node.</param>
    /// <param name="nodes">The nodes.</param>
    /// <param name="rowOf">Gives the row of an operand.</param>
    /// <param name="gamma">See <see cref="StepProgram.Gamma"/>.</param>
    /// <param name="isOnDevice">
    /// Whether the nodes are a device's. The pass then takes weights and biases at the centres of their intervals, and the rest
    /// of each interval is an error of the device.
    /// </param>
    public LinearNodes(int firstRow, IReadOnlyList<GraphNode> nodes, int[] rowOf, double gamma, bool isOnDevice)
    {
        FirstRow = firstRow;

        // StepGraph gives every linear node a map.
        Biases = [.. nodes.Select(node => isOnDevice ? node.Map!.Bias.Centre : node.Map!.Bias)];
        var weights = new SparseRow[nodes.Count];
        var magnitudes = new SparseRow[nodes.Count];
        var errors = new SparseRow[nodes.Count];
        for (int i = 0; i < nodes.Count; i++)
        {
            var exact = nodes[i].Map!.Weights;
            int[] sources = Array.ConvertAll(nodes[i].Operands[..exact.Length], operand => rowOf[operand]);
            weights[i] = new(sources, new double[sources.Length]);
            magnitudes[i] = new(sources, new double[sources.Length]);
            errors[i] = new(sources, new double[sources.Length]);
            for (int k = 0; k < sources.Length; k++)
            {
                double weight = exact[k].Centre;
                weights[i].Weights[k] = weight;
                magnitudes[i].Weights[k] = Math.Abs(weight);
                errors[i].Weights[k] = Norms.Up((gamma * Math.Abs(weight)) + (isOnDevice ? 0 : exact[k].Radius));
            }
        }

        Weights = new(weights, firstRow);
        Magnitudes = new(magnitudes, firstRow);
        Errors = new(errors, firstRow);
        Transposed = new(Transpose(weights, firstRow), nodes.Count);
        if (isOnDevice)
        {
            DeviceErrors = new([.. nodes.Select(node => DeviceErrorsOf(node, rowOf))], firstRow);
            ConstantDeviceErrors = [.. nodes.Select(node => DeviceError(node, node.Map!.Bias, node.ConstantSize))];
        }
    }

    public int FirstRow { get; }

    public int Count => Biases.Length;

    public ImmutableArray<Interval> Biases { get; }

    /// <summary>For each weight, a double near it. The linearization uses these.</summary>
    public SparseRows Weights { get; }

    /// <summary>
    /// The transpose of <see cref="Weights"/>, with one row for each row of the layer before <see cref="FirstRow"/>.
    /// </summary>
    public SparseRows Transposed { get; }

    /// <summary>The absolute values of <see cref="Weights"/>.</summary>
    public SparseRows Magnitudes { get; }

    /// <summary>For each weight, its distance from the exact weight plus its share of a sum's rounding error.</summary>
    public SparseRows Errors { get; }

    /// <summary>
    /// For each operand, a device's error in the node's sum, per unit of the operand's absolute value. Null without a device.
    /// </summary>
    public SparseRows? DeviceErrors { get; }

    /// <summary>For each node, the same error for its constant terms. Empty without a device.</summary>
    public ImmutableArray<double> ConstantDeviceErrors { get; } = [];

    private static SparseRow DeviceErrorsOf(GraphNode node, int[] rowOf)
    {
        var weights = node.Map!.Weights;
        double[] errors = new double[node.Operands.Length];
        for (int k = 0; k < errors.Length; k++)
        {
            var weight = k < weights.Length ? weights[k] : 0;
            errors[k] = DeviceError(node, weight, node.TermSizes.ElementAtOrDefault(k));
        }

        return new(Array.ConvertAll(node.Operands, operand => rowOf[operand]), errors);
    }

    /// <summary>The distance of the device's weight from the centre of its interval, plus its share of the sum's error.</summary>
    private static double DeviceError(GraphNode node, Interval weight, double termSize) =>
        Norms.Up(weight.Radius + ((node.Rounding?.SumError ?? 0) * termSize));

    private static SparseRow[] Transpose(SparseRow[] rows, int sourceCount)
    {
        int[] readers = new int[sourceCount];
        foreach (var row in rows)
        {
            foreach (int source in row.Sources)
            {
                readers[source]++;
            }
        }

        var empty = new SparseRow([], []);
        var columns = Array.ConvertAll(readers, count => count == 0 ? empty : new(new int[count], new double[count]));
        int[] filled = new int[sourceCount];
        for (int row = 0; row < rows.Length; row++)
        {
            for (int k = 0; k < rows[row].Sources.Length; k++)
            {
                int source = rows[row].Sources[k];
                columns[source].Sources[filled[source]] = row;
                columns[source].Weights[filled[source]] = rows[row].Weights[k];
                filled[source]++;
            }
        }

        return columns;
    }
}
