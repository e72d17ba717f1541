using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;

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
        IReadOnlyList<int[]>? softmaxes = null)
    {
        (InputSize, Units, NextState, Outputs, Softmaxes) = (inputSize, units, nextState, outputs, softmaxes ?? []);
        bool isOrdered = units.Index().All(unit => unit.Item.Operands.All(map => ReadsBelow(map, FirstUnit + unit.Index)))
            && nextState.Concat(outputs).All(map => ReadsBelow(map, SignalCount));
        int[] grouped = [.. Softmaxes.SelectMany(group => group)];
        if (!isOrdered || grouped.Distinct().Count() != grouped.Length || grouped.Any(c => c < 0 || c >= outputs.Count))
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

    public IReadOnlyList<Affine> Outputs { get; }

    public IReadOnlyList<int[]> Softmaxes { get; }

    /// <summary>Whether signals multiply each other, so that the slopes depend on where the state lies.</summary>
    public bool IsGated => Units.Any(unit => unit is not ActivationUnit);

    /// <summary>Whether some slope has no bound unless the signals have one.</summary>
    public bool NeedsRanges =>
        Units.Any(
            unit => unit is not ActivationUnit { Function: var function } || !function.Slopes(Interval.Everything).IsFinite);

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

    /// <summary>Takes the state at the start of the signals one step on, and returns the output.</summary>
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

    private static bool ReadsBelow(Affine map, int limit) => map.IsConstant || (map.Signals[0] >= 0 && map.Signals[^1] < limit);

    private static double[] Evaluate(IReadOnlyList<Affine> maps, double[] signals) => [.. maps.Select(m => m.Evaluate(signals))];

    private double[] ApplySoftmaxes(double[] output)
    {
        foreach (int[] group in Softmaxes)
        {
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
