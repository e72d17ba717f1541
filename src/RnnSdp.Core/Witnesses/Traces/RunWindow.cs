using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Traces;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>
/// Eight stretches of recorded runs, one in each lane, each of which ends at the step whose gain is sought. Its entries are the
/// state and then each step's inputs. A direction has one number for each entry, in its scale.
/// </summary>
internal sealed class RunWindow
{
    private readonly LaneNetwork lanes;
    private readonly int stateSize, inputSize, outputSize;

    /// <summary>For each output of each step: one over its scale where it counts, and otherwise 0.</summary>
    private readonly Lanes[] weights;
    private readonly Lanes[] recorded;
    private readonly LanePair[] input, outputs, partials;

    /// <param name="lanes">The network of all the runs.</param>
    /// <param name="ends">For each lane, a run and the stretch's last step.</param>
    /// <param name="memory">A stretch has at least this many steps, unless the run begins later.</param>
    /// <param name="checkpoints">Where the runs' states come from.</param>
    public RunWindow(LaneNetwork lanes, (RecordedRun Run, int Step)[] ends, int memory, Checkpoints checkpoints)
    {
        (this.lanes, stateSize, inputSize, outputSize) =
            (lanes, lanes.Network.StateSize, lanes.Network.InputSize, lanes.Network.OutputSize);
        Firsts = Array.ConvertAll(ends, end => Math.Max(0, end.Step + 1 - memory) / Checkpoints.Spacing * Checkpoints.Spacing);
        Length = ends.Select((end, lane) => end.Step + 1 - Firsts[lane]).Max();
        (recorded, weights) = (new Lanes[stateSize + (Length * inputSize)], new Lanes[Length * outputSize]);
        (input, outputs, partials) =
            (new LanePair[inputSize], new LanePair[weights.Length], new LanePair[Length * lanes.OperandCount]);
        Scales = new Lanes[recorded.Length];
        foreach (var (lane, (run, last)) in ends.Index())
        {
            Fill(lane, run, last, checkpoints.Before(run, Firsts[lane]));
        }
    }

    /// <summary>The step at which each stretch begins.</summary>
    public int[] Firsts { get; }

    public int Length { get; }

    /// <summary>For each entry; 0 where nothing may disturb it.</summary>
    public Lanes[] Scales { get; }

    /// <summary>How far the counted outputs move under a disturbance of amplitude · direction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Lanes Respond(Lanes[] direction, double amplitude)
    {
        for (int i = 0; i < stateSize; i++)
        {
            lanes.State[i] = new(recorded[i], recorded[i] + (amplitude * Scales[i] * direction[i]));
        }

        for (int step = 0, entry = stateSize; step < Length; step++)
        {
            for (int i = 0; i < inputSize; i++, entry++)
            {
                input[i] = new(recorded[entry], recorded[entry] + (amplitude * Scales[entry] * direction[entry]));
            }

            lanes.Step(input, outputs.AsSpan(step * outputSize, outputSize), Partials(step), null);
        }

        var squares = Lanes.Zero;
        for (int i = 0; i < outputs.Length; i++)
        {
            var move = Move(i);
            squares += move * move;
        }

        return Vector512.Sqrt(squares);
    }

    /// <summary>The gradient of the last response by the direction, up to a positive factor in each lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Differentiate(Lanes response, Lanes[] gradient)
    {
        LanePair[] byState = new LanePair[stateSize], byOutput = new LanePair[outputSize];
        for (int step = Length - 1; step >= 0; step--)
        {
            for (int i = 0, at = step * outputSize; i < outputSize; i++, at++)
            {
                byOutput[i].Second = weights[at] * Move(at) / response;
            }

            lanes.StepBack(outputs.AsSpan(step * outputSize, outputSize), Partials(step), byOutput, byState, input);
            for (int i = 0, entry = stateSize + (step * inputSize); i < inputSize; i++, entry++)
            {
                gradient[entry] = Scales[entry] * input[i].Second;
            }
        }

        for (int i = 0; i < stateSize; i++)
        {
            gradient[i] = Scales[i] * byState[i].Second;
        }
    }

    private static void Set(ref Lanes entry, int lane, double value) =>
        Unsafe.Add(ref Unsafe.As<Lanes, double>(ref entry), lane) = value;

    private Span<LanePair> Partials(int step) => partials.AsSpan(step * lanes.OperandCount, lanes.OperandCount);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Lanes Move(int output) => Vector512.ConditionalSelect(
        Vector512.IsZero(weights[output]), Lanes.Zero, weights[output] * (outputs[output].Second - outputs[output].First));

    private void Fill(int lane, RecordedRun run, int last, double[] state)
    {
        var problem = run.Problem;
        for (int i = 0; i < stateSize; i++)
        {
            Set(ref recorded[i], lane, state[i]);
            Set(ref Scales[i], lane, Firsts[lane] == 0 && problem.InitialState == InitialState.Perturbed ? 1 : 0);
        }

        int[] all = [.. Enumerable.Range(0, outputSize)];
        for (int step = Firsts[lane], at = 0; step <= last; step++, at++)
        {
            for (int i = 0; i < inputSize; i++)
            {
                Set(ref recorded[stateSize + (at * inputSize) + i], lane, run.Input(step)[i]);
                Set(ref Scales[stateSize + (at * inputSize) + i], lane, problem.InputScale[i]);
            }

            foreach (int output in run.Counts(step, last) ? run.Counted(step, all) : [])
            {
                Set(ref weights[(at * outputSize) + output], lane, 1 / problem.OutputScale[output]);
            }
        }
    }
}
