using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>The state of each recorded run at every sixteenth step, worked out when it is first asked for.</summary>
internal sealed class Checkpoints
{
    public const int Spacing = 16;

    private readonly Dictionary<RecordedRun, List<double[]>> known = new(ReferenceEqualityComparer.Instance);

    /// <summary>The state before a step, which is a multiple of the spacing.</summary>
    public double[] Before(RecordedRun run, int step)
    {
        if (!known.TryGetValue(run, out var states))
        {
            known[run] = states = [Array.ConvertAll(run.Start, value => value.Centre)];
        }

        var network = run.Problem.Network;
        while (states.Count <= step / Spacing)
        {
            double[] signals = [.. states[^1], .. new double[network.SignalCount - network.StateSize]];
            for (int i = 0; i < Spacing; i++)
            {
                network.Step(signals, run.Input(((states.Count - 1) * Spacing) + i));
            }

            states.Add(signals[..network.StateSize]);
        }

        return states[step / Spacing];
    }
}
