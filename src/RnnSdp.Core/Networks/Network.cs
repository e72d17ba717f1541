using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>
/// One step of a recurrence: (state, input) → (next state, output). Signals are numbered state first, then input, then one
/// for each unit. A network over a whole window, or a dense one, is a single step whose next state is never used.
/// </summary>
internal sealed class Network
{
    /// <param name="inputSize">The number of input signals.</param>
    /// <param name="units">In an order in which each reads only signals before its own.</param>
    /// <param name="nextState">One map for each state signal.</param>
    /// <param name="outputs">One map for each output channel.</param>
    /// <param name="softmaxes">Disjoint groups of output channels that pass through a softmax last of all.</param>
    public Network(
        int inputSize,
        IReadOnlyList<Unit> units,
        IReadOnlyList<Affine> nextState,
        IReadOnlyList<Affine> outputs,
        IReadOnlyList<IReadOnlyList<int>>? softmaxes = null)
    {
        InputSize = inputSize;

        // Solvers see the same network as the checker, so each list is a read-only copy.
        Units = [.. units];
        NextState = [.. nextState];
        Outputs = [.. outputs];
        Softmaxes = [.. (softmaxes ?? []).Select(ReadOnlyCopy)];
        if (!MapsReadOnlyEarlierSignals() || !SoftmaxGroupsAreValid())
        {
            throw new ArgumentException("A map reads a signal that is not yet defined, or the softmax groups overlap.");
        }
    }

    public int StateSize => NextState.Count;

    public int InputSize { get; }

    public int OutputSize => Outputs.Count;

    /// <summary>The signal of the first unit.</summary>
    public int FirstUnit => StateSize + InputSize;

    public int SignalCount => FirstUnit + Units.Count;

    public IReadOnlyList<Unit> Units { get; }

    public IReadOnlyList<Affine> NextState { get; }

    /// <summary>One map for each output channel. For a channel of a softmax, the map gives the logit.</summary>
    public IReadOnlyList<Affine> Outputs { get; }

    /// <summary>The output channels of each final softmax.</summary>
    public IReadOnlyList<IReadOnlyList<int>> Softmaxes { get; }

    /// <summary>Whether signals multiply each other, so that the slopes depend on where the state lies.</summary>
    public bool IsGated => Units.Any(unit => unit is not ActivationUnit);

    /// <summary>Whether some slope has no bound unless the signals have one.</summary>
    public bool NeedsRanges => !Units.All(HasGloballyBoundedSlope);

    /// <summary>The rules by which the network was read, and by which its slopes are to be enclosed.</summary>
    public Edition Edition { get; init; }

    /// <summary>Runs the network in plain floating point, and returns the output of each step.</summary>
    public double[][] Run(ReadOnlySpan<double> initialState, IReadOnlyList<double[]> inputs)
    {
        var signals = new double[SignalCount];
        var outputs = new double[inputs.Count][];
        initialState.CopyTo(signals);
        for (int step = 0; step < outputs.Length; step++)
        {
            outputs[step] = Step(signals, inputs[step]);
        }

        return outputs;
    }

    /// <summary>Takes one step in plain floating point, and returns the output.</summary>
    /// <param name="signals">Room for all signals. It begins with the state, which is replaced by the next state.</param>
    /// <param name="input">The step's input.</param>
    public double[] Step(double[] signals, ReadOnlySpan<double> input)
    {
        input.CopyTo(signals.AsSpan(StateSize, InputSize));
        for (int unit = 0; unit < Units.Count; unit++)
        {
            signals[FirstUnit + unit] = Units[unit].Evaluate(signals);
        }

        double[] output = ApplySoftmaxes(Evaluate(Outputs, signals));
        Evaluate(NextState, signals).CopyTo(signals, 0);
        return output;
    }

    private static IReadOnlyList<int> ReadOnlyCopy(IReadOnlyList<int> channels) => [.. channels];

    private static bool HasGloballyBoundedSlope(Unit unit) =>
        unit is ActivationUnit activation && activation.Function.Slopes(Interval.Everything).IsFinite;

    /// <summary>Whether a map's signals all lie from 0 to below a limit. They are sorted, so the first and last decide.</summary>
    private static bool ReadsBelow(Affine map, int limit) => map.IsConstant || (map.Signals[0] >= 0 && map.Signals[^1] < limit);

    private static double[] Evaluate(IReadOnlyList<Affine> maps, double[] signals)
    {
        var values = new double[maps.Count];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = maps[i].Evaluate(signals);
        }

        return values;
    }

    private bool MapsReadOnlyEarlierSignals()
    {
        for (int unit = 0; unit < Units.Count; unit++)
        {
            foreach (var operand in Units[unit].Operands)
            {
                if (!ReadsBelow(operand, FirstUnit + unit))
                {
                    return false;
                }
            }
        }

        return NextState.Concat(Outputs).All(map => ReadsBelow(map, SignalCount));
    }

    /// <summary>Whether each channel of a softmax is an output, and occurs only once in all groups.</summary>
    private bool SoftmaxGroupsAreValid()
    {
        var isTaken = new bool[OutputSize];
        foreach (var group in Softmaxes)
        {
            foreach (int channel in group)
            {
                if (channel < 0 || channel >= OutputSize || isTaken[channel])
                {
                    return false;
                }

                isTaken[channel] = true;
            }
        }

        return true;
    }

    private double[] ApplySoftmaxes(double[] output)
    {
        foreach (var group in Softmaxes)
        {
            // Subtracting the largest logit does not change the result, and keeps the exponentials from overflowing.
            double largest = group.Max(channel => output[channel]);
            double total = group.Sum(channel => Math.Exp(output[channel] - largest));
            foreach (int channel in group)
            {
                output[channel] = Math.Exp(output[channel] - largest) / total;
            }
        }

        return output;
    }
}
