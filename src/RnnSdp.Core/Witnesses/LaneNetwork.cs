using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// One step of a network on eight pairs of runs, forward and backward. Its rows are the units' operands, then the next state,
/// then the outputs.
/// </summary>
internal sealed class LaneNetwork
{
    private readonly Unit[] units;
    private readonly int[][] softmaxes;

    /// <summary>The first row of each unit, and last the first row of the next state.</summary>
    private readonly int[] firstRows;
    private readonly LanePair[] signals, rows, signalAdjoints, rowAdjoints;
    private readonly int stateSize, firstUnit;

    public LaneNetwork(Network network)
    {
        (Network, stateSize, firstUnit) = (network, network.StateSize, network.FirstUnit);
        (units, softmaxes) = ([.. network.Units], [.. network.Softmaxes.Where(group => group.Length > 0)]);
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
        Backward = Forward.Reversed(network.SignalCount);
        (signals, signalAdjoints) = (new LanePair[network.SignalCount], new LanePair[network.SignalCount]);
        (rows, rowAdjoints) = (new LanePair[Maps.Count], new LanePair[Maps.Count]);
        StepCost = 40 + (40L * network.SignalCount) + Maps.Sum(map => 10L + map.Signals.Length);
    }

    public Network Network { get; }

    public List<Affine> Maps { get; } = [];

    public LaneMatrix Forward { get; }

    public LaneMatrix Backward { get; }

    public int OperandCount => firstRows[^1];

    /// <summary>The work of one step there and back, where a weight counts 1.</summary>
    public long StepCost { get; }

    public bool HasKinks { get; }

    /// <summary>The width over which each lane rounds off kinks. Only at zero does it run the real network.</summary>
    public Lanes Softness { get; set; }

    /// <summary>The state before a step, and after it the next.</summary>
    public Span<LanePair> State => signals.AsSpan(0, stateSize);

    /// <summary>Takes a step, and leaves each unit's derivative by each of its operands in <paramref name="partials"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(ReadOnlySpan<LanePair> input, Span<LanePair> output, Span<LanePair> partials, LaneNoise? noise)
    {
        bool isSoft = Softness != Lanes.Zero;
        input.CopyTo(signals.AsSpan(stateSize));
        noise?.Begin(signals, firstUnit);
        for (int unit = 0; unit < units.Length; unit++)
        {
            int row = firstRows[unit];
            ref var value = ref signals[firstUnit + unit];
            Forward.Apply(row, firstRows[unit + 1], signals, rows);
            noise?.SpoilRows(row, firstRows[unit + 1], rows);
            if (units[unit] is ActivationUnit activation)
            {
                LaneFunctions.Activate(activation.Function, ref rows[row], ref value, ref partials[row]);
                if (isSoft)
                {
                    LaneFunctions.Soften(activation.Function, Softness, rows[row], ref value, ref partials[row]);
                }
            }
            else
            {
                Multiply(units[unit], row, ref value, partials);
            }

            noise?.SpoilUnit(firstUnit + unit, units[unit], ref value);
        }

        Forward.Apply(OperandCount, rows.Length, signals, rows);
        noise?.SpoilRows(OperandCount, rows.Length, rows);
        rows.AsSpan(OperandCount, stateSize).CopyTo(signals);
        rows.AsSpan(OperandCount + stateSize).CopyTo(output);
        foreach (int[] group in softmaxes)
        {
            LaneFunctions.Softmax(group, output);
            noise?.SpoilSoftmax(group, output);
        }
    }

    /// <summary>
    /// Takes a step back: from the adjoints of the next state and of the output (empty for zero), to those of the state, in
    /// place, and of the input.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void StepBack(
        ReadOnlySpan<LanePair> output, ReadOnlySpan<LanePair> partials,
        ReadOnlySpan<LanePair> byOutput, Span<LanePair> byState, Span<LanePair> byInput)
    {
        byState.CopyTo(rowAdjoints.AsSpan(OperandCount));
        var outputRows = rowAdjoints.AsSpan(OperandCount + stateSize);
        outputRows.Clear();
        byOutput.CopyTo(outputRows);
        foreach (int[] group in softmaxes)
        {
            LaneFunctions.SoftmaxBack(group, output, outputRows);
        }

        for (int i = 0; i < units.Length; i++)
        {
            Backward.Apply(i, i + 1, rowAdjoints, signalAdjoints);
            for (int row = firstRows[units.Length - 1 - i]; row < firstRows[units.Length - i]; row++)
            {
                rowAdjoints[row] = signalAdjoints[i] * partials[row];
            }
        }

        Backward.Apply(units.Length, signals.Length, rowAdjoints, signalAdjoints);
        for (int signal = 0; signal < firstUnit; signal++)
        {
            ref var adjoint = ref signal < stateSize ? ref byState[signal] : ref byInput[signal - stateSize];
            adjoint = signalAdjoints[signals.Length - 1 - signal];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Multiply(Unit unit, int row, ref LanePair value, Span<LanePair> partials)
    {
        switch (unit)
        {
            case ProductUnit:
                partials[row] = rows[row + 1];
                partials[row + 1] = rows[row];
                value = rows[row] * rows[row + 1];
                break;
            case BlendUnit:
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
