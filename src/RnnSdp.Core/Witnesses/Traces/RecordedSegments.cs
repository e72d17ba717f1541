using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Traces;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>
/// Eight segments of recorded runs, one in each lane of an <see cref="UnrolledNetwork"/>. Each ends at the step whose gain is
/// sought. The first run of a pair is the recorded one, and the second is disturbed. A direction has one number for each entry
/// of a point, in that entry's scale.
/// </summary>
/// <remarks>All segments begin at step 0 of the unrolled network. A shorter one is followed by steps that do not count.</remarks>
internal sealed class RecordedSegments
{
    private readonly UnrolledNetwork unrolled;

    /// <summary>For each output of each step: one over its scale where it counts, and otherwise 0.</summary>
    private readonly Vector8[] outputWeights;

    /// <summary>Only the disturbed runs are differentiated, so the adjoints of the recorded ones stay 0.</summary>
    private readonly LanePair[] outputAdjoints;

    private readonly LanePair[] pointGradient;

    /// <param name="evaluator">The network of all the runs.</param>
    /// <param name="ends">For each lane, a run and the segment's last step.</param>
    /// <param name="leastLength">A segment has at least this many steps, unless its run begins later.</param>
    /// <param name="checkpoints">Gives the runs' states. Each segment begins at a checkpoint.</param>
    public RecordedSegments(LaneNetwork evaluator, (RecordedRun Run, int Step)[] ends, int leastLength, Checkpoints checkpoints)
    {
        FirstSteps = new int[ends.Length];
        int longest = 0;
        for (int lane = 0; lane < ends.Length; lane++)
        {
            int stepsToEnd = ends[lane].Step + 1;
            FirstSteps[lane] = Checkpoints.LastUpTo(Math.Max(0, stepsToEnd - leastLength));
            longest = Math.Max(longest, stepsToEnd - FirstSteps[lane]);
        }

        unrolled = new UnrolledNetwork(evaluator, longest);
        outputWeights = new Vector8[unrolled.Outputs.Length];
        outputAdjoints = new LanePair[unrolled.Outputs.Length];
        pointGradient = new LanePair[unrolled.Points.Length];
        Scales = new Vector8[unrolled.Points.Length];
        for (int lane = 0; lane < ends.Length; lane++)
        {
            var (run, lastStep) = ends[lane];
            SetState(lane, run.Problem, checkpoints.Before(run, FirstSteps[lane]));
            SetSteps(lane, run, lastStep);
        }
    }

    /// <summary>The step of its run at which each lane's segment begins.</summary>
    public int[] FirstSteps { get; }

    /// <summary>The scale of each entry of a point, which is 0 where nothing may disturb it.</summary>
    public Vector8[] Scales { get; }

    /// <summary>The response, which is how far the counted outputs move under the disturbance amplitude · direction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Vector8 Respond(Vector8[] direction, double amplitude)
    {
        var points = unrolled.Points;
        for (int i = 0; i < points.Length; i++)
        {
            points[i].Second = points[i].First + (amplitude * Scales[i] * direction[i]);
        }

        unrolled.Forward(noise: null);
        var squares = Vector8.Zero;
        for (int i = 0; i < outputWeights.Length; i++)
        {
            var difference = WeightedDifference(i);
            squares += difference * difference;
        }

        return Vector512.Sqrt(squares);
    }

    /// <summary>Finds the gradient of the last response by the direction, up to a positive factor in each lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Differentiate(Vector8 response, Vector8[] gradient)
    {
        for (int i = 0; i < outputAdjoints.Length; i++)
        {
            // A response of 0 gives NaN in its lane, and AlignWith then keeps that lane's direction.
            outputAdjoints[i].Second = outputWeights[i] * WeightedDifference(i) / response;
        }

        unrolled.Backward(outputAdjoints, pointGradient);
        for (int i = 0; i < gradient.Length; i++)
        {
            gradient[i] = Scales[i] * pointGradient[i].Second;
        }
    }

    /// <summary>Writes one lane of a vector in place, without copying the other seven.</summary>
    private static void SetLane(ref Vector8 vector, int lane, double value) =>
        Unsafe.Add(ref Unsafe.As<Vector8, double>(ref vector), lane) = value;

    /// <summary>The difference in one output, in its scale. It is 0 if the output does not count, even for a NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector8 WeightedDifference(int output)
    {
        var weight = outputWeights[output];
        ref var value = ref unrolled.Outputs[output];
        return Vector512.ConditionalSelect(Vector512.IsZero(weight), Vector8.Zero, weight * (value.Second - value.First));
    }

    private void SetState(int lane, TraceProblem problem, double[] state)
    {
        // Only the state at the very start of a run can be disturbed directly.
        bool isDisturbed = FirstSteps[lane] == 0 && problem.InitialState == InitialState.Perturbed;
        for (int i = 0; i < state.Length; i++)
        {
            SetLane(ref unrolled.Points[i].First, lane, state[i]);
            SetLane(ref Scales[i], lane, isDisturbed ? 1 : 0);
        }
    }

    private void SetSteps(int lane, RecordedRun run, int lastStep)
    {
        var problem = run.Problem;
        var network = problem.Network;
        int[] allOutputs = [.. Enumerable.Range(0, network.OutputSize)];
        for (int step = FirstSteps[lane]; step <= lastStep; step++)
        {
            int stepInSegment = step - FirstSteps[lane];
            int firstEntry = network.StateSize + (stepInSegment * network.InputSize);
            var recorded = run.Input(step);
            for (int i = 0; i < network.InputSize; i++)
            {
                SetLane(ref unrolled.Points[firstEntry + i].First, lane, recorded[i]);
                SetLane(ref Scales[firstEntry + i], lane, problem.InputScale[i]);
            }

            if (run.Counts(step, lastStep))
            {
                int firstOutput = stepInSegment * network.OutputSize;
                foreach (int output in run.Counted(step, allOutputs))
                {
                    SetLane(ref outputWeights[firstOutput + output], lane, 1 / problem.OutputScale[output]);
                }
            }
        }
    }
}
