using System.Runtime.Intrinsics;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>Turns an offset into a witness within the radius, with a gain that rounding cannot have raised.</summary>
internal static class RunMeasurement
{
    /// <summary>
    /// Runs the pair from the run's start in every lane, all but the first under rounding noise, and takes the noise's effect
    /// off. Null if no gain is left.
    /// </summary>
    public static TraceWitness? Confirm(
        RecordedRun run, LaneNetwork lanes, Offset offset, double radius, CancellationToken cancellation)
    {
        var (problem, network, last) = (run.Problem, lanes.Network, offset.End.Step);
        bool isShort = (last + 1.0) * lanes.StepCost <= 1e8 && (last + 1.0) * (network.InputSize + network.OutputSize) <= 2e5;
        int skipped = isShort ? 0 : offset.First;
        var noise = LaneNoise.BeyondDouble(lanes);
        LanePair[] input = new LanePair[network.InputSize], output = new LanePair[network.OutputSize];
        var partials = new LanePair[lanes.OperandCount];
        int[] outputs = [.. Enumerable.Range(0, output.Length)];
        var (moves, pair) = (new double[offset.Offsets.Length], new List<(double[] First, double[] Second)>());
        Lanes squares = Lanes.Zero, firstErrors = Lanes.Zero, secondErrors = Lanes.Zero;
        for (int i = 0; i < network.StateSize; i++)
        {
            lanes.State[i] = Disturbed(run.Start[i].Centre, i, 1);
        }

        for (int step = 0; step <= last; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            for (int i = 0, entry = network.StateSize + ((step - offset.First) * input.Length); i < input.Length; i++, entry++)
            {
                input[i] = step < offset.First
                    ? LanePair.All(run.Input(step)[i])
                    : Disturbed(run.Input(step)[i], entry, problem.InputScale[i]);
            }

            Keep(lanes.State, step == skipped);
            lanes.Step(input, output, partials, noise);
            Keep(input, step >= skipped);
            Keep(output, step >= skipped);
            foreach (int i in step >= offset.First && run.Counts(step, last) ? run.Counted(step, outputs) : [])
            {
                squares += Square(output[i].Second - output[i].First, i);
                firstErrors += Square(output[i].First - Vector512.Create(output[i].First[0]), i);
                secondErrors += Square(output[i].Second - Vector512.Create(output[i].Second[0]), i);
            }
        }

        var errors = Vector512.Sqrt(firstErrors) + Vector512.Sqrt(secondErrors);
        double error = Enumerable.Range(0, LanePair.Pairs).Select(lane => errors[lane]).Aggregate(Math.Max);
        double size = Size(problem, moves);
        bool isFinite = pair.All(row => row.First.Concat(row.Second).All(double.IsFinite));
        if (Measurement.SafeGain(Math.Sqrt(squares[0]), error, size) is not { } gain || !(size <= radius * (1 - 1e-9))
            || !isFinite)
        {
            return null;
        }

        double[] shares = Shares(network.StateSize, network.InputSize, offset.Parts);
        var runs = new Witness(
            gain, ToRun(pair.ConvertAll(row => row.First)), ToRun(pair.ConvertAll(row => row.Second)), shares[0], shares[1..])
        {
            SkippedSteps = skipped,
        };
        return new(runs, offset.End.Run, size);

        LanePair Disturbed(double value, int entry, double scale)
        {
            double other = value + offset.Offsets[entry];
            moves[entry] = other == value ? 0 : (other - value) / scale;
            return new(Vector512.Create(value), Vector512.Create(other));
        }

        Lanes Square(Lanes move, int channel) => move / problem.OutputScale[channel] * (move / problem.OutputScale[channel]);

        void Keep(Span<LanePair> pairs, bool isKept)
        {
            if (isKept)
            {
                pair.Add((LanePair.InFirstLane(pairs, isFirst: true), LanePair.InFirstLane(pairs, isFirst: false)));
            }
        }
    }

    private static double Size(TraceProblem problem, double[] moves) => problem.Disturbance == Disturbance.Peak
        ? moves.Skip(problem.Network.StateSize).Select(Math.Abs).Append(Vectors.Norm(moves.AsSpan(0, problem.Network.StateSize)))
            .Max()
        : Vectors.Norm(moves);

    /// <summary>The state's, and then each input's.</summary>
    private static double[] Shares(int stateSize, int inputSize, double[] parts)
    {
        var shares = new double[1 + inputSize];
        double total = parts.Sum();
        for (int i = 0; i < parts.Length && double.IsNormal(total); i++)
        {
            shares[i < stateSize ? 0 : 1 + ((i - stateSize) % inputSize)] += parts[i] / total;
        }

        return shares;
    }

    /// <summary>From the state, and then each step's input and output in turn.</summary>
    private static Run ToRun(List<double[]> rows) =>
        new(rows[0], [.. rows.Where((_, i) => i % 2 == 1)], [.. rows.Where((_, i) => i > 0 && i % 2 == 0)]);
}
