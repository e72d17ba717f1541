using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core;

/// <summary>
/// What every bound assumes. A bound compares two runs of the network, whose initial states differ by Δh₀, whose inputs at step t
/// differ by Δxₜ, and whose outputs differ by Δy. It limits ‖Δy / OutputScale‖ to a multiple of the disturbance's size. Under
/// Energy, that size is ‖(Δh₀, Δx₁ / InputScale, Δx₂ / InputScale, …)‖. Under Peak, it is the largest of ‖Δh₀‖ and the single
/// scaled input differences.
/// </summary>
/// <remarks>Solvers see the same problem as the checker, so each list is a read-only copy of the one that was given.</remarks>
/// <param name="Network">The step that repeats.</param>
internal abstract record Problem(Network Network)
{
    public Gain Gain { get; init; }

    public InitialState InitialState { get; init; }

    public Disturbance Disturbance { get; init; }

    /// <summary>For each input signal, the difference that counts as 1; or 0 where the two runs agree.</summary>
    public IReadOnlyList<double> InputScale { get; init => field = [.. value]; } = Repeat(1.0, Network.InputSize);

    /// <summary>For each output channel, the difference that counts as 1. It is positive.</summary>
    public IReadOnlyList<double> OutputScale { get; init => field = [.. value]; } = Repeat(1.0, Network.OutputSize);

    protected static IReadOnlyList<T> Repeat<T>(T value, int count) => [.. Enumerable.Repeat(value, count)];
}

/// <summary>A problem about any two runs whose inputs and initial states lie in given ranges.</summary>
/// <param name="Network">The step that repeats.</param>
/// <param name="Horizon">The number of steps, or null for all time, which does not go with <see cref="Gain.LastStep"/>.</param>
internal sealed record AllInputsProblem(Network Network, int? Horizon) : Problem(Network)
{
    /// <summary>The longest horizon that is given as a count.</summary>
    public const int MaxHorizon = 1_000_000;

    public Enclosure Enclosure { get; init; }

    /// <summary>Where each input signal lies at every step.</summary>
    public IReadOnlyList<Interval> InputRange { get; init => field = [.. value]; } =
        Repeat(Interval.Everything, Network.InputSize);

    /// <summary>Where each state signal lies before the first step.</summary>
    public IReadOnlyList<Interval> StateRange { get; init => field = [.. value]; } =
        Repeat(Interval.Everything, Network.StateSize);
}

/// <summary>A problem about a recorded run and the runs near it. The run gives the inputs, the start and the length.</summary>
/// <param name="Network">The step that repeats.</param>
internal sealed record TraceProblem(Network Network) : Problem(Network);
