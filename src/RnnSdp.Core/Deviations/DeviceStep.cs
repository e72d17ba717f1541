using System.Collections.Immutable;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Deviations;

/// <summary>
/// One step of a model as a device computes it. It has the inputs and outputs of the model's exact network, in the same order. It
/// may have more states, such as one that only enters terms which cancel, since their rounding errors do not cancel.
/// </summary>
/// <param name="Network">
/// The step, with a unit for each result that is rounded. A weight that is an interval may have any value in it on the device.
/// </param>
/// <param name="InputRoundings">For each input, its rounding to the type that the file gives it.</param>
/// <param name="States">How each state starts.</param>
/// <param name="StateRounding">The rounding of a disturbed initial state to the coarsest type that the file has.</param>
internal sealed record DeviceStep(
    Network Network, ImmutableArray<RoundingRule> InputRoundings, ImmutableArray<DeviceState> States, RoundingRule StateRounding)
{
    /// <summary>The device's undisturbed initial state in a run of the exact network.</summary>
    public ImmutableArray<Interval> StartOf(RecordedRun run) => [.. States.Select(state => state.StartIn(run))];
}

/// <summary>One state of a <see cref="DeviceStep"/>.</summary>
/// <param name="FileValue">
/// The initial value that the file gives it, with its rounding. Null where the caller supplies it.
/// </param>
/// <param name="ExactState">Its number in the exact network; null if that has no such state.</param>
internal sealed record DeviceState(Interval? FileValue, int? ExactState)
{
    public Interval StartIn(RecordedRun run)
    {
        if (FileValue is { } fromFile)
        {
            return fromFile;
        }

        // A recorded run starts from zero wherever it gives no value.
        return ExactState is { } state ? run.Start[state] : 0;
    }
}
