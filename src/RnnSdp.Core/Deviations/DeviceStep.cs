using System.Collections.Immutable;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Deviations;

/// <summary>
/// One step of a model as a device computes it. It has the states, inputs and outputs of the model's exact network, in the same
/// order.
/// </summary>
/// <param name="Network">
/// The step, with a unit for each result that is rounded. A weight that is an interval may have any value in it on the device.
/// </param>
/// <param name="InputRoundings">For each input, its rounding to the type that the file gives it.</param>
/// <param name="FileState">
/// For each state, the initial value that the file gives it, with its rounding. Null where the caller supplies it.
/// </param>
/// <param name="StateRounding">The rounding of a disturbed initial state to the coarsest type that the file has.</param>
internal sealed record DeviceStep(
    Network Network,
    ImmutableArray<RoundingRule> InputRoundings,
    ImmutableArray<Interval?> FileState,
    RoundingRule StateRounding);
