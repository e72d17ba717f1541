using System.Collections.Immutable;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces;

/// <summary>A step of one of several runs, both counted from 0.</summary>
internal readonly record struct RunStep(int Run, int Step);

/// <summary>Where the network's inputs lie among the recorded values of one step.</summary>
/// <param name="ValuesPerStep">The number of those values.</param>
/// <param name="Places">For each input, the place of its value.</param>
internal sealed record InputLayout(int ValuesPerStep, ImmutableArray<int> Places);

/// <summary>
/// One recorded run. A bound around it compares it with every run that a disturbance up to a radius makes of it.
/// </summary>
/// <param name="Problem">The network, the gain, the disturbance and the scales.</param>
/// <param name="Start">For each state, an interval that holds its initial value.</param>
/// <param name="Inputs">The recorded values, step after step. A bound holds for all values that round to these.</param>
internal sealed record RecordedRun(TraceProblem Problem, ImmutableArray<Interval> Start, ReadOnlyMemory<double> Inputs)
{
    /// <summary>
    /// The outputs that count before the last step of a call; null for all. A model file may give some outputs at every step of a
    /// call, and the others only at its last.
    /// </summary>
    public ImmutableArray<int>? EarlyOutputs { get; init; }

    /// <summary>
    /// The number of steps in one call, which is one evaluation of the model file; null if the run is one call.
    /// </summary>
    public int? CallLength { get; init; }

    /// <summary>How a step's recorded values become the network's inputs; null if they are the inputs as they stand.</summary>
    public InputLayout? Layout { get; init; }

    public int Steps => Inputs.Length / ValuesPerStep;

    private int ValuesPerStep => Layout?.ValuesPerStep ?? Problem.Network.InputSize;

    /// <summary>The input of a step, counted from 0.</summary>
    public ReadOnlySpan<double> Input(int step)
    {
        var recorded = Inputs.Span.Slice(step * ValuesPerStep, ValuesPerStep);
        if (Layout is null)
        {
            return recorded;
        }

        double[] inputs = new double[Layout.Places.Length];
        for (int input = 0; input < inputs.Length; input++)
        {
            inputs[input] = recorded[Layout.Places[input]];
        }

        return inputs;
    }

    /// <summary>Whether the gain counts any output of a step.</summary>
    public bool Emits(int step)
    {
        if (Problem.Gain == Gain.LastStep)
        {
            return step == Steps - 1;
        }

        bool hasEarlyOutputs = EarlyOutputs is null || EarlyOutputs.Value.Length > 0;
        return hasEarlyOutputs || EndsCall(step);
    }

    /// <summary>Whether the gain at the step <paramref name="last"/> counts any output of a step up to that one.</summary>
    public bool Counts(int step, int last) => Emits(step) && (step == last || Problem.Gain == Gain.Sequence);

    /// <summary>Takes one entry for each output, and returns those of the outputs that count at a step that emits.</summary>
    public T[] Counted<T>(int step, T[] outputs)
    {
        if (EndsCall(step) || EarlyOutputs is not { } early)
        {
            return outputs;
        }

        var counted = new T[early.Length];
        for (int place = 0; place < counted.Length; place++)
        {
            counted[place] = outputs[early[place]];
        }

        return counted;
    }

    /// <summary>Requires that the run has the sizes of a problem's network, and that the same steps count in both.</summary>
    public void RequireSameQuestion(TraceProblem other)
    {
        var (own, others) = (Problem.Network, other.Network);
        bool hasSameSizes =
            (own.StateSize, own.InputSize, own.OutputSize) == (others.StateSize, others.InputSize, others.OutputSize);
        if (!hasSameSizes || Problem.Gain != other.Gain)
        {
            throw new ArgumentException("The run is for another problem.", nameof(other));
        }
    }

    private bool EndsCall(int step) => step == Steps - 1 || (CallLength is { } length && (step + 1) % length == 0);
}
