using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// The steps that a search is free to choose. A point of it is one vector: the state before the first step, then each step's
/// input.
/// </summary>
internal sealed class Window
{
    private readonly LanePair[] partials, outputs, adjoints;
    private readonly int stateSize, inputSize, outputSize;

    /// <param name="space">The network and its channels.</param>
    /// <param name="length">The number of steps.</param>
    /// <param name="isStacked">Whether every step's output counts, or the last alone.</param>
    /// <param name="warmUp">The steps before the window, if any; its state is then fixed.</param>
    public Window(SearchSpace space, int length, bool isStacked, WarmUp? warmUp = null)
    {
        var network = space.Problem.Network;
        (Space, Length, WarmUp) = (space, length, warmUp);
        (stateSize, inputSize, outputSize) = (network.StateSize, network.InputSize, network.OutputSize);
        Channels = new Channel[stateSize + (length * inputSize)];
        for (int i = 0; i < Channels.Length; i++)
        {
            Channels[i] = i >= stateSize ? space.Channels[stateSize + ((i - stateSize) % inputSize)]
                : warmUp?.End[i].First[0] is double value ? new(value, value, 0, 1, value, value)
                : space.Channels[i];
        }

        Points = new LanePair[Channels.Length];
        partials = new LanePair[length * space.Lanes.OperandCount];
        outputs = new LanePair[length * outputSize];
        adjoints = new LanePair[isStacked ? outputs.Length : outputSize];
    }

    public SearchSpace Space { get; }

    public int Length { get; }

    public WarmUp? WarmUp { get; }

    /// <summary>The channel of each coordinate of a point.</summary>
    public Channel[] Channels { get; }

    /// <summary>The eight pairs of points that <see cref="Run"/> starts from.</summary>
    public LanePair[] Points { get; }

    /// <summary>The outputs of all steps.</summary>
    public ReadOnlySpan<LanePair> Outputs => outputs;

    /// <summary>The outputs that the gain is about.</summary>
    public ReadOnlySpan<LanePair> Counted => outputs.AsSpan(outputs.Length - adjoints.Length);

    /// <summary>Runs all pairs, and returns how far apart their counted outputs are.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Lanes Run(LaneNoise? noise = null)
    {
        var lanes = Space.Lanes;
        int operands = lanes.OperandCount;
        Points.AsSpan(0, stateSize).CopyTo(lanes.State);
        for (int step = 0; step < Length; step++)
        {
            var input = Points.AsSpan(stateSize + (step * inputSize), inputSize);
            lanes.Step(input, outputs.AsSpan(step * outputSize, outputSize), partials.AsSpan(step * operands), noise);
        }

        var squares = Lanes.Zero;
        for (int i = 0; i < adjoints.Length; i++)
        {
            ref var output = ref outputs[outputs.Length - adjoints.Length + i];
            double scale = Space.OutputScale[i % outputSize];
            var difference = (output.Second - output.First) / scale;
            adjoints[i].First = difference / scale;
            squares += difference * difference;
        }

        var distance = Vector512.Sqrt(squares);
        foreach (ref var adjoint in adjoints.AsSpan())
        {
            adjoint.Second = adjoint.First /= distance;
        }

        return distance;
    }

    /// <summary>After <see cref="Run"/>: each run's gradient of its outputs, along the pair's difference in them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void RunBack(LanePair[] gradient)
    {
        var lanes = Space.Lanes;
        var byState = gradient.AsSpan(0, stateSize);
        byState.Clear();
        for (int step = Length - 1; step >= 0; step--)
        {
            int counted = (step * outputSize) - (outputs.Length - adjoints.Length);
            lanes.StepBack(
                outputs.AsSpan(step * outputSize, outputSize),
                partials.AsSpan(step * lanes.OperandCount),
                counted < 0 ? default : adjoints.AsSpan(counted, outputSize),
                byState,
                gradient.AsSpan(stateSize + (step * inputSize), inputSize));
        }
    }
}
