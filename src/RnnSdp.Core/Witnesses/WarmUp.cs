namespace RnnSdp.Core.Witnesses;

/// <summary>Steps under a constant input that both runs share. They pad a window to the length of the horizon.</summary>
/// <param name="Run">The steps. Once the state repeats, later steps share the arrays of earlier ones.</param>
/// <param name="End">The state after them: as computed in the first lane, and under rounding noise in the others.</param>
internal sealed record WarmUp(Run Run, LanePair[] End)
{
    /// <summary>The most output values that are stored, with what each array costs on top: 256 MB.</summary>
    private const int MemoryLimit = 1 << 25;

    /// <summary>A state must come back after at least this many steps, so that a slow drift is not taken for rest.</summary>
    private const int ShortestPeriod = 120;

    /// <summary>Null if the state overflows, or if time or memory runs out before it repeats.</summary>
    public static WarmUp? Of(SearchSpace space, int length)
    {
        var (lanes, network) = (space.Lanes, space.Problem.Network);
        var (state, input) = (new double[network.StateSize], new double[network.InputSize]);
        var (fed, output, partials) =
            (new LanePair[input.Length], new LanePair[network.OutputSize], new LanePair[lanes.OperandCount]);
        for (int i = 0; i < state.Length; i++)
        {
            lanes.State[i] = LanePair.All(state[i] = space.Channels[i].Nearest(space.Channels[i].Rest));
        }

        for (int i = 0; i < input.Length; i++)
        {
            var channel = space.Channels[state.Length + i];
            fed[i] = LanePair.All(input[i] = channel.Nearest(channel.Lively));
        }

        var (inputs, outputs) = (new double[length][], new double[length][]);
        Array.Fill(inputs, input);

        // Brent's cycle search: each state is compared with the one at the last power of two.
        var (mark, markStep) = (state, 0);
        for (int step = 0, stored = 0; step < length; stored += output.Length + 4)
        {
            // Even a search that is out of time waits for the few steps in which most networks settle.
            if (stored > MemoryLimit || (space.Deadline.HasPassed && step > 4 * ShortestPeriod))
            {
                return null;
            }

            lanes.Step(fed, output, partials, space.DoubleNoise);
            outputs[step++] = LanePair.InFirstLane(output, isFirst: true);
            double[] now = LanePair.InFirstLane(lanes.State, isFirst: true);
            if (!Array.TrueForAll(now, double.IsFinite))
            {
                return null;
            }

            if (step - markStep >= ShortestPeriod && Repeats(now, mark))
            {
                int period = step - markStep;
                for (int end = length - ((length - step) % period); step < end; step++)
                {
                    outputs[step] = outputs[step - period];
                }

                markStep = step;
            }
            else if (int.IsPow2(step))
            {
                (mark, markStep) = (now, step);
            }
        }

        return new(new(state, inputs, outputs), lanes.State.ToArray());
    }

    /// <summary>Rounding keeps the last bits of a large state moving for ever, so they are left out.</summary>
    private static bool Repeats(double[] now, double[] before)
    {
        for (int i = 0; i < now.Length; i++)
        {
            if (!(Math.Abs(now[i] - before[i]) <= 1e-13 * Math.Abs(before[i])))
            {
                return false;
            }
        }

        return true;
    }
}
