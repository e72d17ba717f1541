using System.Collections.Immutable;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>The choices of the tight pass that hold along a whole run. Any values are sound.</summary>
/// <param name="Radius">The largest disturbance.</param>
/// <param name="Drift">The size of the disturbance that all rounding errors along the run count as.</param>
/// <param name="KeepsSecondOrder">Whether second-order terms are kept with their signs. Otherwise they widen the slopes.</param>
internal sealed record TightPassOptions(double Radius, double Drift, bool KeepsSecondOrder)
{
    /// <summary>
    /// Under <see cref="Gain.Sequence"/>, ρ: the square of the bound that is to be proven. Other gains do not use it, and leave
    /// it at a default that passes <see cref="AreUsable"/>.
    /// </summary>
    public double Rho { get; init; } = double.MaxValue;

    /// <summary>The largest disturbance that the sector bounds must cover, be it a real one or the rounding errors.</summary>
    public double OuterRadius => Math.Max(Radius, Drift);

    /// <summary>Whether the checker can work with these numbers. It is false if any of them is NaN.</summary>
    public bool AreUsable => Radius >= 0 && Drift > 0 && Rho > 0 && double.IsFinite(OuterRadius) && double.IsFinite(Rho);
}

/// <summary>What a certificate stores of a run that the tight pass has proven.</summary>
/// <param name="Options">The options. A check replaces their radius with the one that is asked about.</param>
/// <param name="Multipliers">
/// The multipliers in the order in which the checker asks for them. Each is a bfloat16, the upper half of a float32.
/// </param>
internal sealed record TightProof(TightPassOptions Options, ImmutableArray<ushort> Multipliers) : RunProof(RunPass.Tight)
{
    private const int DroppedBits = 16;

    /// <summary>
    /// Cuts a multiplier down to a bfloat16. The lost digits cannot make a bound false, since the checker trusts no multiplier.
    /// </summary>
    public static ushort Encode(double multiplier) => (ushort)(BitConverter.SingleToUInt32Bits((float)multiplier) >> DroppedBits);

    public static double Decode(ushort code) => BitConverter.UInt32BitsToSingle((uint)code << DroppedBits);
}
