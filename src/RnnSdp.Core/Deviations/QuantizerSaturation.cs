using RnnSdp.Core.Networks;
using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Deviations;

/// <summary>A quantizer whose range is too narrow for the recorded runs.</summary>
/// <param name="Node">The label of the file's node.</param>
/// <param name="First">The first step at which it saturates.</param>
/// <param name="Steps">The number of steps at which it saturates.</param>
/// <param name="Excess">The farthest that its argument lies outside its range, as a fraction of that range.</param>
internal sealed record SaturatedQuantizer(string Node, RunStep First, int Steps, double Excess);

/// <summary>
/// Finds the quantizers that saturate along recorded runs, in plain floating point and without rounding. It explains a bound, and
/// is no part of its proof.
/// </summary>
internal static class QuantizerSaturation
{
    /// <summary>Up to half a level beyond its range, a quantizer errs no more than it does within it.</summary>
    private const double HalfLevel = 0.5;

    /// <summary>The quantizers that saturate, the one that is exceeded farthest first.</summary>
    public static IReadOnlyList<SaturatedQuantizer> Find(
        DeviceStep device, IEnumerable<RecordedRun> runs, CancellationToken cancellation)
    {
        var quantizers = ClipsOfQuantizers(device.Network);
        var found = new Dictionary<string, SaturatedQuantizer>();
        if (quantizers.Count == 0)
        {
            return [];
        }

        foreach (var (number, run) in runs.Index())
        {
            double[] signals = new double[device.Network.SignalCount];
            double[] state = [.. device.StartOf(run).Select(start => start.Centre)];
            for (int step = 0; step < run.Steps; step++)
            {
                cancellation.ThrowIfCancellationRequested();

                // A step replaces the state by the next one, but the quantizers' arguments are maps of the state before it.
                state.CopyTo(signals, 0);
                device.Network.Step(signals, run.Input(step));
                double[] nextState = signals[..state.Length];
                state.CopyTo(signals, 0);
                NoteSaturation(quantizers, signals, new(number, step), found);
                state = nextState;
            }
        }

        return [.. found.Values.OrderByDescending(quantizer => quantizer.Excess)];
    }

    /// <summary>For each quantizer node, the clip of each of its elements. The clips work in levels.</summary>
    private static ILookup<string, ActivationUnit> ClipsOfQuantizers(Network network)
    {
        var clips = new List<(string Node, ActivationUnit Clip)>();
        foreach (var rounding in network.Units.OfType<RoundingUnit>().Where(unit => unit.Rule.QuantizerBits is not null))
        {
            if (rounding.Exact.Signals is [int signal]
                && network.Units[signal - network.FirstUnit] is ActivationUnit { Function: ClipActivation } clip)
            {
                clips.Add((rounding.Rule.Node, clip));
            }
        }

        return clips.ToLookup(entry => entry.Node, entry => entry.Clip);
    }

    private static void NoteSaturation(
        ILookup<string, ActivationUnit> quantizers, double[] signals, RunStep at, Dictionary<string, SaturatedQuantizer> found)
    {
        foreach (var clips in quantizers)
        {
            double excess = clips.Max(clip => Excess(clip, signals));
            if (excess > 0)
            {
                var before = found.GetValueOrDefault(clips.Key) ?? new(clips.Key, at, Steps: 0, Excess: 0);
                found[clips.Key] = before with { Steps = before.Steps + 1, Excess = Math.Max(before.Excess, excess) };
            }
        }
    }

    /// <summary>
    /// How far a clip's argument lies outside its range, as a fraction of that range; 0 if it does not saturate.
    /// </summary>
    private static double Excess(ActivationUnit clip, double[] signals)
    {
        var (lowest, highest) = (ClipActivation)clip.Function;
        double level = clip.Argument.Evaluate(signals);

        // The levels count from the zero point. A range that begins there is how quantizing tools write a Relu, and is meant to
        // clip.
        double below = lowest == 0 ? 0 : lowest - level;
        double beyond = Math.Max(below, level - highest);
        return beyond > HalfLevel ? beyond / (highest - lowest) : 0;
    }
}
