using System.Runtime.CompilerServices;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// A network unrolled over a segment of consecutive steps, for eight pairs of runs: a forward pass, and backpropagation
/// through time.
/// </summary>
/// <remarks>
/// A point is one vector that fixes a run over the segment: the state before the first step, and then each step's input. With
/// two states, one input and three steps it is (x₁, x₂, u(0), u(1), u(2)). Disturbances and gradients have the same layout.
/// </remarks>
internal sealed class UnrolledNetwork
{
    private readonly LaneNetwork evaluator;
    private readonly int stateSize;
    private readonly int inputSize;
    private readonly int outputSize;

    /// <summary>For each step, the derivative of each unit by each of its operands.</summary>
    private readonly LanePair[] partials;

    public UnrolledNetwork(LaneNetwork evaluator, int length)
    {
        this.evaluator = evaluator;
        stateSize = evaluator.Network.StateSize;
        inputSize = evaluator.Network.InputSize;
        outputSize = evaluator.Network.OutputSize;
        partials = new LanePair[length * evaluator.OperandCount];
        Length = length;
        Points = new LanePair[stateSize + (length * inputSize)];
        Outputs = new LanePair[length * outputSize];
    }

    /// <summary>The number of steps.</summary>
    public int Length { get; }

    /// <summary>The eight pairs of points, which the caller sets before a forward pass.</summary>
    public LanePair[] Points { get; }

    /// <summary>The outputs of the last forward pass, step after step.</summary>
    public LanePair[] Outputs { get; }

    public Span<LanePair> InitialState => Points.AsSpan(0, stateSize);

    public Span<LanePair> InputAt(int step) => Points.AsSpan(stateSize + (step * inputSize), inputSize);

    public Span<LanePair> OutputAt(int step) => Outputs.AsSpan(step * outputSize, outputSize);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(LaneNoise? noise)
    {
        InitialState.CopyTo(evaluator.State);
        for (int step = 0; step < Length; step++)
        {
            evaluator.Step(InputAt(step), OutputAt(step), PartialsAt(step), noise);
        }
    }

    /// <summary>After a forward pass, finds each run's gradient of a weighted sum of its outputs by its point.</summary>
    /// <param name="outputAdjoints">The weights of the outputs of the last steps. Any earlier steps have the weight zero.</param>
    /// <param name="gradient">Receives the gradients.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(LanePair[] outputAdjoints, LanePair[] gradient)
    {
        int unweightedOutputs = Outputs.Length - outputAdjoints.Length;
        var stateAdjoint = gradient.AsSpan(0, stateSize);
        stateAdjoint.Clear();
        for (int step = Length - 1; step >= 0; step--)
        {
            int firstAdjoint = (step * outputSize) - unweightedOutputs;
            var outputAdjoint = firstAdjoint < 0 ? Span<LanePair>.Empty : outputAdjoints.AsSpan(firstAdjoint, outputSize);
            var inputAdjoint = gradient.AsSpan(stateSize + (step * inputSize), inputSize);
            evaluator.StepBack(OutputAt(step), PartialsAt(step), outputAdjoint, stateAdjoint, inputAdjoint);
        }
    }

    private Span<LanePair> PartialsAt(int step) => partials.AsSpan(step * evaluator.OperandCount, evaluator.OperandCount);
}
