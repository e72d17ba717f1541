using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>
/// The states of the recorded runs at evenly spaced steps, so that a segment need not be simulated from its run's start. Each
/// is computed when it is first asked for.
/// </summary>
internal sealed class Checkpoints
{
    /// <summary>The steps between checkpoints. A wider spacing stores fewer states, but makes the segments longer.</summary>
    public const int Spacing = 16;

    private readonly Dictionary<RecordedRun, List<double[]>> known = new(ReferenceEqualityComparer.Instance);

    /// <summary>The last step up to this one that has a checkpoint.</summary>
    public static int LastUpTo(int step) => step / Spacing * Spacing;

    /// <summary>The state before a step, which must be a multiple of the spacing.</summary>
    public double[] Before(RecordedRun run, int step)
    {
        if (!known.TryGetValue(run, out var states))
        {
            states = [run.Start.Select(value => value.Centre).ToArray()];
            known[run] = states;
        }

        var network = run.Problem.Network;
        while (states.Count <= step / Spacing)
        {
            var signals = new double[network.SignalCount];
            states[^1].CopyTo(signals, 0);
            int firstStep = (states.Count - 1) * Spacing;
            for (int i = 0; i < Spacing; i++)
            {
                network.Step(signals, run.Input(firstStep + i));
            }

            states.Add(signals[..network.StateSize]);
        }

        return states[step / Spacing];
    }
}
