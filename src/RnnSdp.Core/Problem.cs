using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core;

/// <summary>
/// Everything that a bound assumes. It compares two runs whose inputs and initial states lie in the ranges, and bounds
/// ‖Δy / OutputScale‖ by a multiple of ‖(Δh₀, Δx₁ / InputScale, Δx₂ / InputScale, …)‖. Under Peak, that size is the largest
/// of ‖Δh₀‖ and the single entries.
/// </summary>
/// <param name="Network">The step that repeats.</param>
/// <param name="Horizon">The number of steps, or null for all time, which does not go with <see cref="Gain.LastStep"/>.</param>
internal sealed record Problem(Network Network, int? Horizon)
{
    /// <summary>The longest horizon that is given as a count.</summary>
    public const int MaxHorizon = 1_000_000;

    public Gain Gain { get; init; }

    public InitialState InitialState { get; init; }

    public Disturbance Disturbance { get; init; }

    public Enclosure Enclosure { get; init; }

    /// <summary>One number for each input signal; 0 where the two runs agree.</summary>
    public IReadOnlyList<double> InputScale { get; init; } = Repeat(1.0, Network.InputSize);

    /// <summary>One positive number for each output channel.</summary>
    public IReadOnlyList<double> OutputScale { get; init; } = Repeat(1.0, Network.OutputSize);

    /// <summary>Where each input signal lies at every step.</summary>
    public IReadOnlyList<Interval> InputRange { get; init; } = Repeat(Interval.Everything, Network.InputSize);

    /// <summary>Where each state signal lies before the first step.</summary>
    public IReadOnlyList<Interval> StateRange { get; init; } = Repeat(Interval.Everything, Network.StateSize);

    private static T[] Repeat<T>(T value, int count) => [.. Enumerable.Repeat(value, count)];
}
