using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// Evaluates one step of a network on eight pairs of runs in plain floating point, and passes adjoints back through it. It holds
/// the values of the current step, so only one thread may use it at a time. The adjoint of a value is the derivative, by that
/// value, of the weighted sum of outputs that is being differentiated. <see cref="LanePair"/> defines lanes and pairs.
/// </summary>
/// <remarks>
/// The signals are the state, the input and the units' values. A row is an affine map of the signals. The rows are the units'
/// operands, then the next state, and then the outputs.
/// </remarks>
internal sealed class LaneNetwork
{
    // These rough overheads of a step, a signal and a row are in the unit of StepCost. They only apportion a search's work.
    private const long CostPerStep = 40;
    private const long CostPerSignal = 40;
    private const long CostPerRow = 10;

    private readonly Unit[] units;
    private readonly int[][] softmaxes;
    private readonly int stateSize;
    private readonly int firstUnit;

    /// <summary>The first row of each unit, followed by the first row of the next state.</summary>
    private readonly int[] firstRows;

    private readonly LanePair[] signals;
    private readonly LanePair[] rows;
    private readonly LanePair[] rowAdjoints;

    /// <summary>The adjoints of the signals, with the last signal first.</summary>
    private readonly LanePair[] signalAdjoints;

    public LaneNetwork(Network network)
    {
        Network = network;
        stateSize = network.StateSize;
        firstUnit = network.FirstUnit;
        units = [.. network.Units];
        softmaxes = [.. network.Softmaxes.Where(group => group.Count > 0).Select(group => group.ToArray())];
        firstRows = new int[units.Length + 1];
        for (int unit = 0; unit < units.Length; unit++)
        {
            Maps.AddRange(units[unit].Operands);
            HasKinks |= units[unit] is ActivationUnit { Function: LeakyReluActivation or ClipActivation };
            firstRows[unit + 1] = Maps.Count;
        }

        Maps.AddRange(network.NextState);
        Maps.AddRange(network.Outputs);
        Forward = LaneMatrix.Of(Maps, (lo, hi) => lo == hi ? lo : (0.5 * lo) + (0.5 * hi));
        Backward = Forward.ReversedTranspose(network.SignalCount);
        signals = new LanePair[network.SignalCount];
        signalAdjoints = new LanePair[network.SignalCount];
        rows = new LanePair[Maps.Count];
        rowAdjoints = new LanePair[Maps.Count];
        StepCost = CostPerStep + (CostPerSignal * network.SignalCount) + Maps.Sum(map => CostPerRow + map.Signals.Length);
    }

    public Network Network { get; }

    /// <summary>The affine map of each row.</summary>
    public List<Affine> Maps { get; } = [];

    /// <summary>Takes the signals to the rows, with the midpoint of each weight's interval.</summary>
    public LaneMatrix Forward { get; }

    /// <summary>Takes the adjoints of the rows to those of the signals, with the last signal first.</summary>
    public LaneMatrix Backward { get; }

    /// <summary>The number of rows that are operands of units, which is also the first row of the next state.</summary>
    public int OperandCount => firstRows[^1];

    /// <summary>The work of one step, forward and backward, where a weight counts 1.</summary>
    public long StepCost { get; }

    /// <summary>
    /// Whether the network has a piecewise linear activation that can be smoothed. A kink is a point at which its slope jumps, as
    /// a Relu's does at zero.
    /// </summary>
    public bool HasKinks { get; }

    /// <summary>The width over which each lane smooths kinks. A lane runs the real network only if this is zero.</summary>
    public Vector8 SmoothingWidth { get; set; }

    /// <summary>The current state. A step replaces it by the next.</summary>
    public Span<LanePair> State => signals.AsSpan(0, stateSize);

    /// <summary>The operand rows that read a signal, and their weights. Only the first Count entries of both belong.</summary>
    public (int[] Rows, double[] Weights, int Count) OperandsThatRead(int signal)
    {
        // The rows that read a signal are in rising order, so those of the next state and the outputs come last.
        int backwardRow = Network.SignalCount - 1 - signal;
        int[] readers = Backward.Columns(backwardRow);
        int count = readers.Length;
        while (count > 0 && readers[count - 1] >= OperandCount)
        {
            count--;
        }

        return (readers, Backward.Weights(backwardRow), count);
    }

    /// <summary>Takes a step, and leaves each unit's derivative by each of its operands in <paramref name="partials"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(ReadOnlySpan<LanePair> input, Span<LanePair> output, Span<LanePair> partials, LaneNoise? noise)
    {
        bool isSmoothed = SmoothingWidth != Vector8.Zero;
        input.CopyTo(signals.AsSpan(stateSize));
        noise?.BeginStep(signals, firstUnit);
        for (int unit = 0; unit < units.Length; unit++)
        {
            int row = firstRows[unit];
            ref var value = ref signals[firstUnit + unit];
            Forward.Apply(row, firstRows[unit + 1], signals, rows);
            noise?.PerturbRows(row, firstRows[unit + 1], rows);
            if (units[unit] is ActivationUnit activation)
            {
                LaneFunctions.Activate(activation.Function, ref rows[row], ref value, ref partials[row]);
                if (isSmoothed)
                {
                    LaneFunctions.Smooth(activation.Function, SmoothingWidth, rows[row], ref value, ref partials[row]);
                }
            }
            else
            {
                EvaluateBilinear(units[unit], row, ref value, partials);
            }

            noise?.PerturbUnit(firstUnit + unit, units[unit], ref value);
        }

        Forward.Apply(OperandCount, rows.Length, signals, rows);
        noise?.PerturbRows(OperandCount, rows.Length, rows);
        rows.AsSpan(OperandCount, stateSize).CopyTo(signals);
        rows.AsSpan(OperandCount + stateSize).CopyTo(output);
        foreach (int[] group in softmaxes)
        {
            LaneFunctions.Softmax(group, output);
            noise?.PerturbSoftmax(group, output);
        }
    }

    /// <summary>
    /// Passes adjoints back through a step, which is one step of backpropagation through time.
    /// </summary>
    /// <param name="output">The output that the step gave.</param>
    /// <param name="partials">The derivatives that the step left.</param>
    /// <param name="outputAdjoint">The adjoint of the output. An empty span stands for zero.</param>
    /// <param name="stateAdjoint">Holds the adjoint of the next state, and receives that of the step's own state.</param>
    /// <param name="inputAdjoint">Receives the adjoint of the input.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void StepBack(
        ReadOnlySpan<LanePair> output, ReadOnlySpan<LanePair> partials,
        ReadOnlySpan<LanePair> outputAdjoint, Span<LanePair> stateAdjoint, Span<LanePair> inputAdjoint)
    {
        stateAdjoint.CopyTo(rowAdjoints.AsSpan(OperandCount));
        var outputRows = rowAdjoints.AsSpan(OperandCount + stateSize);
        outputRows.Clear();
        outputAdjoint.CopyTo(outputRows);
        foreach (int[] group in softmaxes)
        {
            LaneFunctions.SoftmaxAdjoint(group, output, outputRows);
        }

        // The units are taken from the last to the first, so each one's readers have their adjoints already.
        for (int i = 0; i < units.Length; i++)
        {
            Backward.Apply(i, i + 1, rowAdjoints, signalAdjoints);
            int unit = units.Length - 1 - i;
            for (int row = firstRows[unit]; row < firstRows[unit + 1]; row++)
            {
                rowAdjoints[row] = signalAdjoints[i] * partials[row];
            }
        }

        Backward.Apply(units.Length, signals.Length, rowAdjoints, signalAdjoints);
        for (int signal = 0; signal < stateSize; signal++)
        {
            stateAdjoint[signal] = signalAdjoints[signals.Length - 1 - signal];
        }

        for (int signal = stateSize; signal < firstUnit; signal++)
        {
            inputAdjoint[signal - stateSize] = signalAdjoints[signals.Length - 1 - signal];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void EvaluateBilinear(Unit unit, int row, ref LanePair value, Span<LanePair> partials)
    {
        switch (unit)
        {
            case ProductUnit:
                partials[row] = rows[row + 1];
                partials[row + 1] = rows[row];
                value = rows[row] * rows[row + 1];
                break;
            case BlendUnit:
                // The three rows are a gate g and two values a and b, and the blend is (1 − g) · a + g · b.
                partials[row] = rows[row + 2] - rows[row + 1];
                partials[row + 1] = LanePair.All(1) - rows[row];
                partials[row + 2] = rows[row];
                value = (partials[row + 1] * rows[row + 1]) + (rows[row] * rows[row + 2]);
                break;
            default:
                throw new NotSupportedException(unit.GetType().Name);
        }
    }
}
