using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>
/// Consecutive steps in which the search is free to choose both runs of a pair. It adds to an <see cref="UnrolledNetwork"/> the
/// domain of each entry of a point, and the response: the Euclidean distance between the two runs' scaled outputs.
/// </summary>
internal sealed class FreeSegment
{
    private readonly UnrolledNetwork unrolled;

    /// <summary>The derivative of the response by each counted output of the second run. Both runs pass it back.</summary>
    private readonly LanePair[] outputAdjoints;

    /// <param name="space">The network and the domains of its signals.</param>
    /// <param name="length">The number of steps.</param>
    /// <param name="countsEveryStep">Whether every step's output counts, or the last alone.</param>
    /// <param name="warmUp">The steps before the segment, if any. They fix the segment's initial state.</param>
    public FreeSegment(SearchSpace space, int length, bool countsEveryStep, WarmUp? warmUp = null)
    {
        var network = space.Problem.Network;
        Space = space;
        WarmUp = warmUp;
        unrolled = new UnrolledNetwork(space.Evaluator, length);
        outputAdjoints = new LanePair[countsEveryStep ? unrolled.Outputs.Length : network.OutputSize];
        Domains = new SignalDomain[unrolled.Points.Length];
        for (int i = 0; i < network.StateSize; i++)
        {
            Domains[i] = warmUp is null ? space.Domains[i] : SignalDomain.Fixed(warmUp.End[i].First[0]);
        }

        for (int step = 0; step < length; step++)
        {
            int firstEntry = network.StateSize + (step * network.InputSize);
            Array.Copy(space.Domains, network.StateSize, Domains, firstEntry, network.InputSize);
        }
    }

    public SearchSpace Space { get; }

    public WarmUp? WarmUp { get; }

    /// <summary>The domain of each entry of a point.</summary>
    public SignalDomain[] Domains { get; }

    public int Length => unrolled.Length;

    /// <summary>The eight pairs of points that <see cref="Respond"/> runs.</summary>
    public LanePair[] Points => unrolled.Points;

    /// <summary>The outputs that the gain is about.</summary>
    public ReadOnlySpan<LanePair> CountedOutputs => unrolled.Outputs.AsSpan(unrolled.Outputs.Length - outputAdjoints.Length);

    /// <summary>The scale of one of the <see cref="CountedOutputs"/>.</summary>
    public double OutputScale(int counted) => Space.OutputScale[counted % Space.OutputScale.Length];

    /// <summary>Runs all pairs, and returns the response of each.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Vector8 Respond(LaneNoise? noise = null)
    {
        unrolled.Forward(noise);
        var outputs = CountedOutputs;
        var squares = Vector8.Zero;
        for (int i = 0; i < outputs.Length; i++)
        {
            double scale = OutputScale(i);
            var difference = (outputs[i].Second - outputs[i].First) / scale;
            outputAdjoints[i].First = difference / scale;
            squares += difference * difference;
        }

        var response = Vector512.Sqrt(squares);
        foreach (ref var adjoint in outputAdjoints.AsSpan())
        {
            adjoint.First /= response;
            adjoint.Second = adjoint.First;
        }

        return response;
    }

    /// <summary>
    /// After <see cref="Respond"/>, finds the response's gradient by the second point, and its negative by the first point.
    /// </summary>
    public void Differentiate(LanePair[] gradient) => unrolled.Backward(outputAdjoints, gradient);

    /// <summary>After <see cref="Respond"/>, writes down the two runs in lane 0, without the warm-up.</summary>
    public PairRecorder Record()
    {
        var recorder = new PairRecorder();
        recorder.SetInitialState(unrolled.InitialState);
        for (int step = 0; step < Length; step++)
        {
            recorder.AddStep(unrolled.InputAt(step), unrolled.OutputAt(step));
        }

        return recorder;
    }
}
