namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>Steps under a constant input that both runs share. They pad a segment to the length of the horizon.</summary>
/// <param name="Run">The steps. Once the state repeats, later steps share the arrays of earlier ones.</param>
/// <param name="End">The state after the steps: as computed in lane 0, and under rounding noise in the other lanes.</param>
internal sealed record WarmUp(Run Run, LanePair[] End)
{
    /// <summary>The most doubles that the stored outputs may take: 256 MB.</summary>
    private const int MostStoredDoubles = 1 << 25;

    /// <summary>An array's header and the reference to it take as much room as this many doubles.</summary>
    private const int DoublesPerArray = 4;

    /// <summary>A state must come back after at least this many steps, so that a slow drift is not taken for a cycle.</summary>
    private const int ShortestPeriod = 120;

    /// <summary>Even after the deadline the search waits for this many steps, in which most states converge.</summary>
    private const int StepsDespiteDeadline = 4 * ShortestPeriod;

    /// <summary>States within this relative distance are equal. Rounding keeps the last bits of a large state moving.</summary>
    private const double RepeatTolerance = 1e-13;

    /// <summary>Simulates so many steps. Returns null if the state overflows, or if time or storage runs out.</summary>
    public static WarmUp? Of(SearchSpace space, int length)
    {
        int stateSize = space.Problem.Network.StateSize;
        double[] state = Array.ConvertAll(space.Domains[..stateSize], domain => domain.Nearest(domain.Nominal));
        double[] input = Array.ConvertAll(space.Domains[stateSize..], domain => domain.Nearest(domain.Unsaturated));
        if (Simulate(space, state, input, length) is not { } outputs)
        {
            return null;
        }

        var inputs = new double[length][];
        Array.Fill(inputs, input);
        return new(new Run(state, inputs, outputs), space.Evaluator.State.ToArray());
    }

    /// <summary>The whole run that consists of the warm-up and then of a run that starts at its end.</summary>
    public Run FollowedBy(Run rest) => new(Run.InitialState, [.. Run.Inputs, .. rest.Inputs], [.. Run.Outputs, .. rest.Outputs]);

    /// <summary>
    /// Returns each step's output, and leaves the last state in the evaluator. Brent's cycle detection compares each state with
    /// the one at the last power of two. Once the state repeats, whole periods are skipped.
    /// </summary>
    private static double[][]? Simulate(SearchSpace space, double[] initialState, double[] input, int length)
    {
        var evaluator = space.Evaluator;
        InAllLanes(initialState).CopyTo(evaluator.State);
        var laneInput = InAllLanes(input);
        var laneOutput = new LanePair[evaluator.Network.OutputSize];
        var partials = new LanePair[evaluator.OperandCount];
        var outputs = new double[length][];
        double[] reference = initialState;
        int referenceStep = 0;
        int storedDoubles = 0;
        int step = 0;
        while (step < length)
        {
            if (storedDoubles > MostStoredDoubles || (space.Deadline.HasPassed && step > StepsDespiteDeadline))
            {
                return null;
            }

            evaluator.Step(laneInput, laneOutput, partials, space.DoubleNoise);
            outputs[step] = LanePair.InFirstLane(laneOutput, ofFirstRun: true);
            storedDoubles += laneOutput.Length + DoublesPerArray;
            step++;
            double[] state = LanePair.InFirstLane(evaluator.State, ofFirstRun: true);
            if (!Array.TrueForAll(state, double.IsFinite))
            {
                return null;
            }

            int period = step - referenceStep;
            if (period >= ShortestPeriod && Repeats(state, reference))
            {
                // The evaluator's state needs no update, since after whole periods it would be the same again.
                step = SkipWholePeriods(outputs, step, period);
                referenceStep = step;
            }
            else if (int.IsPow2(step))
            {
                reference = state;
                referenceStep = step;
            }
        }

        return outputs;
    }

    private static LanePair[] InAllLanes(double[] values)
    {
        var pairs = new LanePair[values.Length];
        for (int i = 0; i < pairs.Length; i++)
        {
            pairs[i] = LanePair.All(values[i]);
        }

        return pairs;
    }

    /// <summary>Repeats the last period's outputs as often as they fit, and returns the step after them.</summary>
    private static int SkipWholePeriods(double[][] outputs, int firstStep, int period)
    {
        int end = outputs.Length - ((outputs.Length - firstStep) % period);
        for (int step = firstStep; step < end; step++)
        {
            outputs[step] = outputs[step - period];
        }

        return end;
    }

    private static bool Repeats(double[] state, double[] reference)
    {
        for (int i = 0; i < state.Length; i++)
        {
            bool isClose = Math.Abs(state[i] - reference[i]) <= RepeatTolerance * Math.Abs(reference[i]);
            if (!isClose)
            {
                return false;
            }
        }

        return true;
    }
}
